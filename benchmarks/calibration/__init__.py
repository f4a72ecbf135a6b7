"""Calls of the model for one data set: `calibrate` against scipy, DFO-LS and PyVBMC."""

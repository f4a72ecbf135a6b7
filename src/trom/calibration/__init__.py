"""The fit and the posterior of one data set, from rounds of calls of the true model.

Everything here works in the unit cube of the free parameters, on energies: minus the logarithm of
the posterior's density.
"""

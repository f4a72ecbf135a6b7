"""Helpers for every layer: array types, checks, limits, atomic and versioned files, compiling."""

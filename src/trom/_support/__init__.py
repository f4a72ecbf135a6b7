"""Helpers that every layer may use: array types, checks, limits, atomic and versioned files, compilation."""

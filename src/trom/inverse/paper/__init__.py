"""The algorithm as the paper states it: projected Gauss-Newton, started from the best grid point."""

"""`Fit` and `Fits`: standard errors, warnings and profile intervals."""

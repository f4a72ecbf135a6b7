"""From data to parameters: Gauss-Newton, the choice of lambda, grid search, uncertainty and error bounds."""

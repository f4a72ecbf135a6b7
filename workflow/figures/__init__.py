"""One module for each figure. Its function `draw` takes saved data and computes nothing."""

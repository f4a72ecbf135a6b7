"""One module for each figure, with a function `draw` that takes saved data and computes nothing."""

"""From a model to its surrogate: the box, the grid, sampling, building, interpolation and the file."""

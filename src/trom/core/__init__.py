"""From a model to its surrogate: the box, the grid, building, interpolation and the file."""

"""A Gaussian process on scattered samples, and its tensor train. docs/algorithms/building.md has the method."""

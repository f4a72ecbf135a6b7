"""A Gaussian process on scattered samples of the unit cube, and its tensor train. docs/surrogates.md has the method."""

"""Tensor-train surrogates of simulators, and parameter estimation on them."""

from trom.errors import TromError
from trom.inverse.bounds import error_bound, max_fibre_norm
from trom.inverse.fit import Fit, Fits
from trom.inverse.grid_search import grid_search, objective_train
from trom.inverse.invert import invert
from trom.inverse.many import invert_many
from trom.surrogate.box import Box
from trom.surrogate.build import build
from trom.surrogate.grid import Grid
from trom.surrogate.surrogate import Surrogate, load

__version__ = "0.1.0"

__all__ = [
    "Box",
    "Fit",
    "Fits",
    "Grid",
    "Surrogate",
    "TromError",
    "build",
    "error_bound",
    "grid_search",
    "invert",
    "invert_many",
    "load",
    "max_fibre_norm",
    "objective_train",
]

"""Tensor-train surrogates of simulators, and parameter estimation on them."""

from typing import TYPE_CHECKING

from trom._support.lazy import lazy_names

if TYPE_CHECKING:
    from trom.errors import TromError
    from trom.inverse.bounds import error_bound, max_fibre_norm
    from trom.inverse.fit import Fit
    from trom.inverse.fits import Fits
    from trom.inverse.grid_search import grid_search, objective_train
    from trom.inverse.invert import invert
    from trom.inverse.many import invert_many
    from trom.inverse.posterior.result import Posterior
    from trom.inverse.posterior.sample import sample
    from trom.surrogate.box import Box
    from trom.surrogate.build import build
    from trom.surrogate.from_samples import from_samples
    from trom.surrogate.grid import Grid
    from trom.surrogate.surrogate import Surrogate, load

__version__ = "0.2.0"

_HOMES = {
    "Box": "surrogate.box",
    "Fit": "inverse.fit",
    "Fits": "inverse.fits",
    "Grid": "surrogate.grid",
    "Posterior": "inverse.posterior.result",
    "Surrogate": "surrogate.surrogate",
    "TromError": "errors",
    "build": "surrogate.build",
    "error_bound": "inverse.bounds",
    "from_samples": "surrogate.from_samples",
    "grid_search": "inverse.grid_search",
    "invert": "inverse.invert",
    "invert_many": "inverse.many",
    "load": "surrogate.surrogate",
    "max_fibre_norm": "inverse.bounds",
    "objective_train": "inverse.grid_search",
    "sample": "inverse.posterior.sample",
}
__all__ = list(_HOMES)
__getattr__ = lazy_names(globals(), _HOMES | dict.fromkeys(("errors", "models", "problem", "tt"), ""))

from . import errors as errors
from . import models as models
from . import problem as problem
from . import tt as tt
from .api.build import build as build
from .api.calibrate import calibrate as calibrate
from .api.error_bound import error_bound as error_bound
from .api.from_samples import from_samples as from_samples
from .api.grid_search import grid_search as grid_search
from .api.grid_search import objective_train as objective_train
from .api.invert import invert as invert
from .api.many import invert_many as invert_many
from .api.sample import sample as sample
from .calibration.result import Calibration as Calibration
from .core.box import Box as Box
from .core.error_bound import max_fibre_norm as max_fibre_norm
from .core.grid import Grid as Grid
from .core.surrogate import Surrogate as Surrogate
from .core.surrogate import load as load
from .errors import StaleSamplesWarning as StaleSamplesWarning
from .errors import ToleranceWarning as ToleranceWarning
from .errors import TromError as TromError
from .posterior.result import Posterior as Posterior
from .results.fit import Fit as Fit
from .results.fits import Fits as Fits

__version__: str

"""Tensor trains (section 2.1). Nothing here knows of parameters or data.

`train` has the format and its algebra, `svd` TT-SVD, and `cross` the TT-Cross.
"""

from trom.tt.cross import tt_cross
from trom.tt.svd import tt_svd
from trom.tt.train import TensorTrain

__all__ = ["TensorTrain", "tt_cross", "tt_svd"]

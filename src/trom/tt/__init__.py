"""Tensor trains: algebra, rounding, TT-SVD and TT-Cross. Nothing here knows of parameters or data."""

from trom.tt.cross import tt_cross
from trom.tt.svd import tt_svd
from trom.tt.train import TensorTrain

__all__ = ["TensorTrain", "tt_cross", "tt_svd"]

"""The results of many fits."""

from trom.inverse.fit import Fits

__all__ = ["Fits"]

"""Measured data. Users import `read_data` from `trom.problem`, and it lives in `readers`."""

from trom.readers.read import read_data

__all__ = ["read_data"]

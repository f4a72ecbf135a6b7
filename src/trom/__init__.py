from trom.surrogate.box import Box
from trom.surrogate.grid import Grid

__all__ = ["Box", "Grid"]

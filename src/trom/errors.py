"""The errors that trom raises on purpose. Each message says what to change."""


class TromError(Exception):
    """Base of every error below."""


class BoxError(TromError, ValueError):
    """Bounds, names or scales that do not make a parameter box."""


class OutsideBoxError(TromError, ValueError):
    """A point lies outside the parameter box."""


class GridError(TromError, ValueError):
    """Node counts or a mesh size that do not make a usable grid."""


class ShapeError(TromError, ValueError):
    """An array has the wrong shape or is not made of real numbers."""


class OptionError(TromError, ValueError):
    """An option has a value that makes no sense, alone or with the others."""


class MissingLibraryError(OptionError, ModuleNotFoundError):
    """A method needs a library that is not installed."""


class DataError(TromError, ValueError):
    """Measured data that cannot be read or fitted as given."""


class ProblemError(TromError, ValueError):
    """A problem file that does not describe a problem."""


class LimitError(TromError, ValueError):
    """A request beyond a stated limit on size or memory."""


class FileFormatError(TromError, ValueError):
    """A stored file is damaged, of another kind, or written by a newer trom."""


class DamagedFileError(FileFormatError):
    """A stored file cannot be read at all."""


class ModelError(TromError, RuntimeError):
    """The model failed or returned something other than finite observations."""

    printed = ""  # the last lines of a program that failed


class ToleranceWarning(UserWarning):
    """A surrogate was built, but it misses the tolerance."""


class StaleSamplesWarning(UserWarning):
    """The model no longer gives the values that were stored for it."""

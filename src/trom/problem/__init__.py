"""Users' problem files and measured data.

The names load on first use, as a worker needs only the model's modules.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)

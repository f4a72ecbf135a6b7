"""The paper's two models, and adapters for solvers outside Python."""

from typing import TYPE_CHECKING

from trom._support.lazy import lazy_names

if TYPE_CHECKING:
    from trom.models.fitzhugh_nagumo import FitzHughNagumo
    from trom.models.heat.model import Heat
    from trom.sampling.program import Program
    from trom.sampling.umbridge import UMBridge

__all__ = ["FitzHughNagumo", "Heat", "Program", "UMBridge"]
_HOMES = {
    "FitzHughNagumo": "models.fitzhugh_nagumo",
    "Heat": "models.heat.model",
    "Program": "sampling.program",
    "UMBridge": "sampling.umbridge",
}
__getattr__ = lazy_names(globals(), _HOMES)

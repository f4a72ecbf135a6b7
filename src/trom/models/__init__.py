"""The paper's two models, and adapters for solvers outside Python."""

from typing import TYPE_CHECKING

from trom.lazy import lazy_names

if TYPE_CHECKING:
    from trom.models.fitzhugh_nagumo import FitzHughNagumo
    from trom.models.heat.model import Heat
    from trom.models.program import Program
    from trom.models.umbridge import UMBridge

__all__ = ["FitzHughNagumo", "Heat", "Program", "UMBridge"]
__getattr__ = lazy_names(
    globals(), {"FitzHughNagumo": "fitzhugh_nagumo", "Heat": "heat.model", "Program": "program", "UMBridge": "umbridge"}
)

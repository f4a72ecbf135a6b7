"""The paper's two models, and adapters for solvers outside Python."""

from trom.models.fitzhugh_nagumo import FitzHughNagumo
from trom.models.heat.model import Heat
from trom.models.program import Program
from trom.models.umbridge import UMBridge

__all__ = ["FitzHughNagumo", "Heat", "Program", "UMBridge"]

"""The paper's two models."""

from trom.models.fitzhugh_nagumo import FitzHughNagumo
from trom.models.heat.model import Heat

__all__ = ["FitzHughNagumo", "Heat"]

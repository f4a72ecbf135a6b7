from .adapters import Program as Program
from .adapters import UMBridge as UMBridge
from .fitzhugh_nagumo import FitzHughNagumo as FitzHughNagumo
from .heat.model import Heat as Heat

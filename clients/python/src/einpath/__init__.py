"""einpath's contraction orders for opt_einsum, cotengra, quimb and numpy."""

from ._errors import EinpathError
from ._optimizer import Optimizer, Plan
from ._options import Options
from ._server import shutdown

__all__ = ["EinpathError", "Optimizer", "Options", "Plan", "shutdown"]

"""Global solvers. Each returns a policy with its residual, or raises `SolveError`."""

from .collocation import collocate
from .equation import Equation, euler_errors
from .grid import ShockGrid
from .surface import Surface, evaluate

__all__ = ["Equation", "ShockGrid", "Surface", "collocate", "euler_errors", "evaluate"]

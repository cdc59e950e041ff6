"""Solvers, global and local. Each returns a policy with its residual, or raises `SolveError`."""

from .collocation import collocate
from .equation import Equation, euler_errors
from .grid import ShockGrid
from .perturbation import Rules, first_order
from .surface import Surface, evaluate

__all__ = ["Equation", "Rules", "ShockGrid", "Surface", "collocate", "euler_errors", "evaluate", "first_order"]

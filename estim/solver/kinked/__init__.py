"""Solvers for one functional equation in a shock and a state, whose policy may have kinks."""

from .collocation import collocate
from .equation import Equation, euler_errors
from .grid import ShockGrid
from .surface import Surface, evaluate

__all__ = ["Equation", "ShockGrid", "Surface", "collocate", "euler_errors", "evaluate"]

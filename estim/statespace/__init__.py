"""A model, and the state space that it becomes once it is solved."""

from .model import ACCURACIES, Kernel, Model, Observable, Solution

__all__ = ["ACCURACIES", "Kernel", "Model", "Observable", "Solution"]

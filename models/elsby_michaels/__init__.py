"""Elsby and Michaels, "Marginal Jobs, Heterogeneous Firms, and Unemployment Flows". Start at equations.py."""

from .declaration import common, model

__all__ = ["common", "model"]

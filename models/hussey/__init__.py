"""Hussey (2005): search on the job and long-term wage contracts in a real business cycle model."""

from .parameters import RECALIBRATED
from .statespace import common, model

__all__ = ["RECALIBRATED", "common", "model"]

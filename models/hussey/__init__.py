"""Hussey (2005): search on the job and long-term wage contracts in a real business cycle model."""

from .declaration import common, model
from .parameters import RECALIBRATED

__all__ = ["RECALIBRATED", "common", "model"]

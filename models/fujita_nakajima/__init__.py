"""Fujita and Nakajima (2009): large firms with quits and layoffs. Start with equations.py."""

from .declaration import common, model

__all__ = ["common", "model"]

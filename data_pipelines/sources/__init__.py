"""Downloading series from FRED and BLS into the store."""

from ._refresh import Change, Refresh, refresh

__all__ = ["Change", "Refresh", "refresh"]

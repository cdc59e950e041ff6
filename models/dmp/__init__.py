"""The Diamond-Mortensen-Pissarides model. textbook.py is complete in itself."""

from .declaration import model

__all__ = ["model"]

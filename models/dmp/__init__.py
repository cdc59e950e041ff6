"""The Diamond-Mortensen-Pissarides model. textbook.py is complete in itself, and this adds what the reports use."""

from dataclasses import replace

from ..nber import RECESSIONS
from . import textbook
from .replication import paper

model = replace(
    textbook.model,
    units={**dict.fromkeys(("jfr", "jsr", "ur", "u"), "fraction"), "x": "log points"},
    recessions=RECESSIONS,
    replication=paper,
)

__all__ = ["model"]

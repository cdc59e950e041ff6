"""The textbook model, with what the reports use."""

from dataclasses import replace

from ..common.observables import FLOW_UNITS
from ..nber import RECESSIONS
from . import textbook

model = replace(
    textbook.model,
    units={**FLOW_UNITS, "u": "fraction", "finding": "fraction", "x": "log points"},
    recessions=RECESSIONS,
    replication=f"{__package__}.replication:PAPER",
)

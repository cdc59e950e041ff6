"""What all five models of the paper declare alike."""

import math
from typing import Any

from estim.statespace import Observable

POSITIVE, UNIT = (0.0, math.inf), (0.0, 1.0)

# A measured flow can be negative: jfr was −0.22 in March 2020. A month's flows need the next month's survey.
JFR = Observable("jfr", "sigma_jfr", meaning="monthly job-finding probability", bounds=(-1.0, 1.0), delay=1)
JSR = Observable("jsr", "sigma_jsr", meaning="monthly job-separation probability", bounds=(-1.0, 1.0), delay=1)
UR = Observable("ur", "sigma_ur", meaning="unemployment rate", bounds=(-1.0, 1.0))


def paper() -> Any:
    """The replication, which is slow to import."""
    from .replication import PAPER

    return PAPER

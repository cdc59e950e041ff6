"""What a statistician would measure along a path.

The survey comes after matching, so a worker who loses a job and finds one within the month is never counted. The
paper's U counts that worker, and so is higher than `ur`.
"""

from collections.abc import Mapping

import numpy as np

_RARE = 1e-4  # added to the job-to-job rate before its log is taken, since it can be zero


def measured(path: Mapping[str, np.ndarray]) -> dict[str, np.ndarray]:
    """The first row of each series must be the steady state, which stands for all earlier months too."""
    finding, employed = path["finding"], path["N"]
    ur = _lagged(path["U"] * (1 - finding))
    rates = {"jfr": finding, "jsr": path["separations"] * (1 - finding) / (1 - ur), "ur": ur, "vr": path["V"]}
    logged = {
        **rates,
        "ee": path["switches"] / employed + _RARE,
        "output": _quarterly(path["Y"]),
        "wage": _quarterly(path["wage_bill"] / employed),
        "consumption": path["C"],
        "capital": path["K"],
        "z": path["z"],
    }
    paper = {"Y": path["Y"], "N": employed, "U": path["U"], "separation": path["separations"] / employed}
    others = {"ee": path["switches"] / employed, "searching": path["Q"] / employed, "entry": path["L"]}
    return rates | paper | others | {f"log_{name}": np.log(x) for name, x in logged.items()}


def _lagged(x: np.ndarray) -> np.ndarray:
    return np.concatenate([x[:1], x[:-1]])


def _quarterly(x: np.ndarray) -> np.ndarray:
    return np.asarray((x + _lagged(x) + _lagged(_lagged(x))) / 3)

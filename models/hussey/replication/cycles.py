"""The seven quarterly series of the paper's Tables 3 and 4, from data and from the model, and their statistics."""

from collections.abc import Mapping
from itertools import combinations

import numpy as np
import pandas as pd
from scipy.signal import fftconvolve

from estim import InputError
from estim.analysis.replication import cycle_table, hp_cycle, period_means

NAMES = ("Y", "N", "U", "separation", "finding", "V", "V/U")
MONTHS = 660
_SMOOTHING = 1e5
_RELATIVE_TO = {"N": "Y", "U": "Y", "separation": "N", "finding": "N", "V": "Y", "V/U": None}
_SOURCES = {"Y": "Y", "N": "N", "U": "U", "separation": "separation", "finding": "jfr", "V": "vr"}


def statistics(quarters: Mapping[str, np.ndarray], detrend: bool = True) -> dict[str, float]:
    """From levels (quarter, sample), in the order of the tables. Figures that need a missing V are NaN."""
    logs = {name: np.log(x) for name, x in quarters.items()}
    if "V" in logs:
        logs["V/U"] = logs["V"] - logs["U"]
    table = cycle_table({name: hp_cycle(x, _SMOOTHING) if detrend else x for name, x in logs.items()})
    table = table.reindex(index=["sd", *NAMES], columns=list(NAMES))
    found = {
        f"sd of {name}" + (f" over {base}'s" if base else ""): table[name]["sd"] / (table[base]["sd"] if base else 1)
        for name, base in _RELATIVE_TO.items()
    }
    return found | {f"correlation of {x} and {y}": table[x][y] for x, y in combinations(NAMES, 2)}


def simulated(responses: Mapping[str, np.ndarray], surprises: np.ndarray) -> dict[str, np.ndarray]:
    """Quarterly means of the last `MONTHS` months, from first-order responses and surprises (month, sample)."""
    quarters = {}
    for name, source in _SOURCES.items():
        steady, response = responses[source][0], responses[source][1:, None]
        gaps = fftconvolve(surprises, response / steady, axes=0)[len(surprises) - MONTHS : len(surprises)]
        quarters[name] = period_means(steady * np.exp(gaps), 3)
    return quarters


def observed(data: pd.DataFrame) -> pd.DataFrame:
    """Equations (43) to (47) by month, in the paper's sample, from the recipe "job-ladder"."""
    if missing := [name for name in ("log_jfr", "log_jsr", "log_ur", "log_output") if name not in data]:
        raise InputError(f"the data lack {', '.join(missing)}: build them with the recipe 'job-ladder'")
    levels = data.reindex(pd.period_range("1951-01", "2004-09", freq="M")).transform(np.exp)
    jfr, jsr, ur = (levels[f"log_{name}"] for name in ("jfr", "jsr", "ur"))
    if (jfr + jsr + ur).isna().any() or levels["log_output"].iloc[2::3].isna().any():
        raise InputError("the paper's sample is 1951-01 to 2004-09: give data that cover it without gaps")
    later = ur * (1 - jfr) + (1 - ur) * jsr
    finding = -np.log1p(-jfr)
    losing = jsr
    for _ in range(30):
        stays = np.exp(-finding - losing)
        losing = (later - stays * ur) * (finding + losing) / (1 - stays)
    middle = (ur + later) / 2
    searchers = ur + losing * (1 - middle)
    found = {
        "Y": levels["log_output"].bfill(limit=2),
        "N": 1 - searchers,
        "U": searchers,
        "separation": losing * (1 - middle) / (1 - searchers),
        "finding": finding * middle / searchers,
    }
    if "log_vr" in levels and levels["log_vr"].notna().all():
        found["V"] = levels["log_vr"]
    return pd.DataFrame(found)

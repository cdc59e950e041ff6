"""Which shock each row of Tables 4 and 5 shows. Four of the six printed labels name another."""

import numpy as np
import pandas as pd

from estim.analysis.replication import cycle_table

from ..equations import SHOCKS
from . import printed
from .study import ECONOMIES, cycles, responses

# By printed label: the shock that it names, and the one under which its row is computed.
NAMED = dict(
    zip(printed.LABELS, ("tfp", "separation", "discount", "disutility", "recruiting", "matching"), strict=True)
)
SHOWN = dict(zip(printed.LABELS, ("tfp", "separation", "search", "discount", "benefit", "disutility"), strict=True))
_PERSISTENCES = (0.5, 0.8, 0.9, 0.95, 0.98, 0.99)
_COMPARED = ("ur", "vr", "hires", "jfr", "ee", "wage", "productivity")


def _distance(table: pd.DataFrame, ratios: tuple[float, ...], correlations: tuple[float, ...]) -> float:
    """The root mean square of the gaps in log(ratio + 0.1), and in the correlations with unemployment."""
    names, columns = list(_COMPARED), [printed.SERIES.index(name) for name in _COMPARED]
    sd, correlation = (table[names].loc[row].to_numpy() for row in ("sd", "ur"))
    with np.errstate(all="ignore"):
        sizes = np.log((sd / table["output"]["sd"] + 0.1) / (np.take(ratios, columns) + 0.1))
        distance = np.sqrt(np.mean(np.r_[sizes, correlation - np.take(correlations, columns)] ** 2))
    return float(distance) if table["output"]["sd"] > 1e-9 else np.inf  # such a shock has no ratios to output


def audit(normals: np.ndarray) -> pd.DataFrame:
    """Every printed row against all eight shocks, each at the persistence that suits it best."""
    rows = []
    for name, e in ECONOMIES.items():
        tried = [responses(e, dict.fromkeys(SHOCKS, rho)) for rho in _PERSISTENCES]
        tables = {shock: [cycle_table(cycles([paths[shock]], normals)) for paths in tried] for shock in SHOCKS}
        for label, *figures in zip(printed.LABELS, printed.TABLE_4[name], printed.TABLE_5[name], strict=False):
            distances = {shock: min(_distance(table, *figures) for table in tables[shock]) for shock in SHOCKS}
            closest, second = sorted(distances, key=distances.__getitem__)[:2]
            named = NAMED[label]
            rows.append((name, label, named, distances[named], closest, distances[closest], distances[second]))
    columns = ["economy", "label", "named", "distance_named", "closest", "distance_closest", "distance_next"]
    table = pd.DataFrame(rows, columns=columns).replace(np.inf, np.nan)
    return table.assign(mislabelled=table["closest"] != table["named"])

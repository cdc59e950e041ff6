"""How far the two fast solutions are from the Krusell-Smith economy, under the same shocks."""

import numpy as np
import pandas as pd

import estim

from ..declaration import model
from ..equations import WEEKS_A_QUARTER
from ..measurement import Weeks, by_month, by_quarter
from .study import BURN_IN, Study

_MONTHLY = {"finding_rate": "ue", "separation_rate": "eu", "unemployment_rate": "ur", "vacancy_rate": "vr"}
_QUARTERLY = {"creation_rate": "jc", "destruction_rate": "jd"}


def _measured(weeks: Weeks) -> pd.DataFrame:
    monthly, quarterly = by_month(weeks), by_quarter(weeks)
    table = pd.DataFrame({name: np.log(monthly[name]) for name in _MONTHLY})
    return table.assign(**{name: pd.Series(np.log(quarterly[name]), table.index[2::3]) for name in _QUARTERLY})


def _linear(study: Study, z: np.ndarray) -> Weeks:
    """It has no job flows."""
    s, e, logs = study.steady, study.economy, study.linear.along(z)
    return Weeks(
        e, s.employment + s.seekers, s.layoffs / e.finding(e.theta), e.theta * np.exp(logs.theta),
        s.employment * np.exp(np.r_[0, logs.employment]), s.hires * np.exp(logs.hires),
        s.layoffs * np.exp(logs.layoffs), s.output * np.exp(logs.output), np.full(len(z), np.nan),
        np.full(len(z) // WEEKS_A_QUARTER, np.nan),
    )  # fmt: skip


def _reduced(study: Study, z: np.ndarray) -> pd.DataFrame:
    """The state space dates a stock by the month that it opens, and job flows by the month that follows them."""
    e = study.economy
    shocks = (z - e.rho_z * np.r_[0, z[:-1]]) / e.sigma_z
    path = estim.simulate(model, shocks=np.r_[shocks, np.zeros(4)], params=e._asdict(), start="2000-03")
    names = _MONTHLY | _QUARTERLY
    lead = {name: -1 if name == "unemployment_rate" or name in _QUARTERLY else 0 for name in names}
    columns = {name: path[f"log_{short}"].shift(lead[name]).to_numpy()[:-1] for name, short in names.items()}
    return pd.DataFrame(columns)


def paths(study: Study, sample: int) -> dict[str, pd.DataFrame]:
    """Logs by month, under each solution."""
    z = study.z[sample]
    found = {
        "full": _measured(study.samples[sample]),
        "linear": _measured(_linear(study, z)),
        "reduced": _reduced(study, z),
    }
    return {name: table.iloc[3 * BURN_IN :] for name, table in found.items()}


def errors(study: Study) -> pd.DataFrame:
    """By series: its sd in the full model, and each fast solution's root mean square error."""
    samples = [paths(study, sample) for sample in range(len(study.samples))]
    full, linear, reduced = (pd.concat([sample[name] for sample in samples], ignore_index=True) for name in samples[0])
    gaps = {"linear": linear - full, "reduced": reduced - full}
    gaps["reduced, less its mean"] = gaps["reduced"] - gaps["reduced"].mean()
    return pd.DataFrame({"sd": full.std(), **{name: (gap**2).mean() ** 0.5 for name, gap in gaps.items()}})

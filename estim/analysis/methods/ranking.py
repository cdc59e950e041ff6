"""Rank models on the same observations: by evidence, by information criteria, and by one-step log scores."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from .hac import newey_west

# The column, the column of its Monte Carlo error, and the sign that makes more of it better.
CRITERIA = {
    "log evidence": ("log_evidence", "evidence_error", 1),
    "AIC": ("aic", "criterion_error", -1),
    "BIC": ("bic", "criterion_error", -1),
    "log score": ("score", "score_error", 1),
}
_DECISIVE = 2.0  # standard errors


class Candidate(NamedTuple):
    """`logliks` has one value for each pass of the filter, and `terms` one row, over the dates that are scored.

    Information criteria need the likelihood to be `maximized`. `evidence` comes with its error.
    """

    name: str
    model: str
    size: int
    maximized: bool
    evidence: tuple[float, float] | None
    logliks: np.ndarray
    terms: np.ndarray


def _mean(passes: np.ndarray) -> tuple[float, float]:
    return float(passes.mean()), float(passes.std(ddof=1) / math.sqrt(len(passes))) if len(passes) > 1 else 0.0


def standings(candidates: Sequence[Candidate], dates: int) -> pd.DataFrame:
    """A row per candidate, the best score first. `dates` counts those of the sample that hold an observation."""
    best, rows = max((candidate.terms.mean(axis=0) for candidate in candidates), key=np.sum), []
    for candidate in candidates:
        loglik, error = _mean(candidate.logliks)
        deviance = -2 * loglik if candidate.maximized else np.nan
        gaps = best - candidate.terms.mean(axis=0)
        rows.append(
            (
                *(
                    candidate.name,
                    candidate.model,
                    candidate.size,
                    *(candidate.evidence or (np.nan, np.nan)),
                    loglik,
                    error,
                ),
                *(deviance + 2 * candidate.size, deviance + math.log(dates) * candidate.size),
                2 * error if candidate.maximized else np.nan,
                *_mean(candidate.terms.sum(axis=1)),
                gaps.sum(),
                math.sqrt(len(gaps) * newey_west(gaps[:, None])[0, 0]) if np.ptp(gaps) else 0.0,
            )
        )
    columns = "run model parameters log_evidence evidence_error loglik loglik_error aic bic criterion_error"
    table = pd.DataFrame(rows, columns=[*columns.split(), "score", "score_error", "behind", "behind_error"])
    return table.sort_values("score", ascending=False, kind="stable", ignore_index=True)


def ranks(table: pd.DataFrame) -> pd.DataFrame:
    """A row per criterion and run that has it. A run is `tied` if the errors cannot tell it from the first.

    One that they cannot tell from the run above it shares that one's rank.
    """
    parts = []
    for criterion, (column, errors, sign) in CRITERIA.items():
        rows = table.dropna(subset=column).sort_values(column, ascending=sign < 0, kind="stable")
        value, error = rows[column].to_numpy(), rows[errors].to_numpy()
        doubt = np.hypot(np.hypot(error, error[:1]), rows["behind_error"].to_numpy() * (column == "score"))
        place = np.arange(1, len(rows) + 1)
        tied = (np.abs(value - value[:1]) <= _DECISIVE * doubt) & (place > 1)
        apart = np.r_[True, np.abs(np.diff(value)) > _DECISIVE * np.hypot(error[1:], error[:-1])][: len(rows)]
        place = np.maximum.accumulate(np.where(apart, place, 0))
        found = {"criterion": criterion, "rank": place, "run": rows["run"], "value": value, "error": error}
        parts += [pd.DataFrame({**found, "tied": tied})] * (len(rows) > 0)
    return pd.concat(parts, ignore_index=True)


def verdicts(ranked: pd.DataFrame) -> dict[str, str]:
    said = {}
    for criterion, rows in ranked.groupby("criterion", sort=False):
        if len(rows) > 1:
            tied = ", ".join(rows["run"][rows["tied"]])
            order = " > ".join(" ≈ ".join(runs) for _, runs in rows.groupby("rank")["run"])
            said[f"by {criterion}"] = order + f" (within error of the first: {tied})" * bool(tied)
    return said


def through_time(candidates: Sequence[Candidate], base: Candidate, dates: pd.Index) -> pd.DataFrame:
    """Each date's score, its `gain` over the base's, and the sum of the gains so far."""
    parts = []
    for candidate in candidates:
        score = candidate.terms.mean(axis=0)
        gain = score - base.terms.mean(axis=0)
        columns = {"run": candidate.name, "date": dates, "score": score, "gain": gain, "cumulative": gain.cumsum()}
        parts.append(pd.DataFrame(columns))
    return pd.concat(parts, ignore_index=True)


def in_recessions(by_date: pd.DataFrame, recessions: Sequence[tuple[str, str]]) -> pd.DataFrame:
    """Each run's gain from each peak to its trough."""
    months, rows = by_date["date"].dt.asfreq("M", how="E"), []
    for peak, trough in recessions:
        within = by_date[months.between(pd.Period(peak, "M"), pd.Period(trough, "M"))]
        gains = within.groupby("run", sort=False)["gain"].sum()
        rows += [(peak, trough, run, gain, gain == gains.max()) for run, gain in gains.items()]
    return pd.DataFrame(rows, columns=["peak", "trough", "run", "gain", "best"])


def brief(table: pd.DataFrame) -> pd.DataFrame:
    """The standings in words, to fit a screen."""

    def words(column: str, errors: str) -> list[str]:
        pairs = zip(table[column], table[errors], strict=True)
        return ["" if np.isnan(x) else f"{x:.1f}" + f" ± {error:.1f}" * (error > 0) for x, error in pairs]

    shown = {"log-likelihood": words("loglik", "loglik_error")}
    shown |= {criterion: words(column, errors) for criterion, (column, errors, _) in CRITERIA.items()}
    shown["behind"] = words("behind", "behind_error")
    return table[["run", "parameters"]].assign(**{name: cells for name, cells in shown.items() if any(cells)})


def for_a_paper(table: pd.DataFrame) -> pd.DataFrame:
    headings = {
        "run": "Model", "parameters": "Parameters", "log_evidence": "Log evidence", "loglik": "Log-likelihood",
        "bic": "BIC", "score": "Log score", "behind": "Behind the best", "behind_error": "Std. error",
    }  # fmt: skip
    return table[list(headings)].dropna(axis=1, how="all").round(1).rename(columns=headings)

"""Warnings about months that no model of ordinary times can explain."""

import pandas as pd

from ..core import periods

_RECORD_RATIO = 1.5
_HISTORY = {"M": 60, "Q": 20}  # five years must pass before a record means anything


def impossible(name: str, meaning: str, sample: pd.Series, fraction: bool, logs: bool) -> list[str]:
    wrong = sample[((sample <= 0) if logs else (sample < 0)) | ((sample > 1) & fraction)]
    if wrong.empty:
        return []
    fate = " A value with no logarithm is left missing." if logs and (wrong <= 0).any() else ""
    return [f"{_cases(name, meaning, wrong)}, which is impossible.{fate} {_remedy(wrong)}"]


def records(name: str, meaning: str, history: pd.Series, sample: pd.Series) -> list[str]:
    """Values in the sample far above everything before them, in or out of the sample."""
    record = history.expanding(_HISTORY[periods.frequency(history)]).max().shift(1).reindex(sample.index)
    ratios = (sample / record)[sample > _RECORD_RATIO * record]
    if ratios.empty:
        return []
    cases = _cases(name, meaning, sample[ratios.index])
    return [f"{cases}: {ratios.iloc[0]:.1f} times its earlier record. {_remedy(ratios)}"]


def _cases(name: str, meaning: str, values: pd.Series) -> str:
    others = f" (see also {periods.describe(values.index[1:])})" if len(values) > 1 else ""
    return f"The measured {meaning} ({name}) is {values.iloc[0]:.3g} in {values.index[0]}{others}"


def _remedy(values: pd.Series) -> str:
    return f"To keep it out of the trend and the likelihood, add --mask {values.index[0]}, or a range FIRST:LAST."

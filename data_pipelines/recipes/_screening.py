"""Screening a measured column for gaps, and for values that no model of ordinary times can explain."""

import numpy as np
import pandas as pd

from .. import transforms
from ..core import periods
from ._definitions import Measure

_RECORD_RATIO = 1.5  # no US worker flow of 1951 to 2018 gets there; separations in March 2020 reach 2.3
_HISTORY_YEARS = 5  # about a business cycle must pass before a record means anything


def screen(
    column: str,
    measure: Measure,
    history: pd.Series,
    months: pd.PeriodIndex,
    ranges: list[str],
    crisis: list[str],
    logs: bool,
) -> tuple[pd.Series, list[str], str]:
    """A column cut to the sample, masked, and in logs if wanted; warnings of its outliers; and its missing dates."""
    frequency = periods.frequency(history)
    index = months[months.month % 3 == 0].asfreq("Q") if frequency == "Q" else months
    sample = transforms.mask(history.reindex(index), *ranges)

    warnings = []
    usual = transforms.mask(sample, *crisis)
    impossible = usual[
        ((usual <= 0) if logs else (usual < 0) & measure.needs_stocks) | ((usual > 1) & measure.fraction)
    ]
    if len(impossible):
        fate = " A value with no logarithm is left missing." if logs and (impossible <= 0).any() else ""
        warnings.append(_warning(f"{measure.meaning} ({column})", impossible, f", which is impossible.{fate}"))
    record = history.expanding(_HISTORY_YEARS * periods.PER_YEAR[frequency]).max().shift(1).reindex(index)
    extreme = usual[usual > _RECORD_RATIO * record]
    if len(extreme) and (measure.fraction or column == "s"):
        ratio = extreme.iloc[0] / record[extreme.index[0]]
        warnings.append(_warning(f"{measure.meaning} ({column})", extreme, f": {ratio:.1f} times its earlier record."))

    unmasked = transforms.mask(pd.Series(0.0, index), *ranges).notna()
    missing = index[unmasked & sample.isna()]
    if measure.sources:  # these series begin later and end sooner than the stocks, as everybody expects
        missing = missing[missing.isin(periods.gaps(history))]
    return (sample.where(sample > 0).transform(np.log) if logs else sample), warnings, periods.describe(missing)


def _warning(what: str, values: pd.Series, problem: str) -> str:
    first = values.index[0]
    others = f" (see also {periods.describe(values.index[1:])})" if len(values) > 1 else ""
    return (
        f"The measured {what} is {values.iloc[0]:.3g} in {first}{others}{problem} "
        f"To keep it out of the trend and the likelihood, add --mask {first}, or a range FIRST:LAST."
    )

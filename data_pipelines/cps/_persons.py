"""A month of the survey, in the same codes whichever file it came from."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

STATES = "eun"  # employed, unemployed, not in the labour force
EDUCATION = ("no_diploma", "high_school", "some_college", "bachelor")
UNKNOWN = -1


@dataclass
class Month:
    """`persons` has a row for each civilian with a weight and a labour force state, and these columns:

    household, line: together they identify a person from one month to the next; 0 and 0 if nothing does
    rotation: the month in sample, 1 to 8
    age, sex, race: to confirm a link; race is 1 white, 2 black, 3 other
    education, state: positions in EDUCATION and STATES
    weeks: of unemployment so far
    moved: 1 with another employer than last month, 0 with the same
    weight: the persons that the row stands for

    Any but age, state and weight may be UNKNOWN.
    """

    period: pd.Period
    persons: pd.DataFrame
    warnings: list[str]


def recode(codes: np.ndarray, *ranges: tuple[int, int]) -> np.ndarray:
    """The position of the range, ends included, that holds each code."""
    inside = [(codes >= low) & (codes <= high) for low, high in ranges]
    return np.select(inside, range(len(ranges)), UNKNOWN)


def weight(age: np.ndarray, composite: np.ndarray, final: np.ndarray) -> np.ndarray:
    """The composite weight, which gives BLS's totals. It starts at 16, so those aged 15 take the final one."""
    return np.where(age < 16, final, composite) if (composite > 0).any() else final


def table(columns: dict[str, np.ndarray]) -> pd.DataFrame:
    keep = (columns["state"] != UNKNOWN) & (columns["weight"] > 0)
    wide = {"household": np.int64, "line": np.int64, "weight": np.float64}
    return pd.DataFrame({name: values[keep].astype(wide.get(name, np.int16)) for name, values in columns.items()})

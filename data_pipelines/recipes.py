"""Recipes turn published series into a model's observations."""

import hashlib
import json
from pathlib import Path

import pandas as pd

from .errors import DataError
from .filters import hp_trend

__all__ = ["build", "worker_flows"]

_SNAPSHOT = Path(__file__).parent / "snapshot"


def worker_flows(start: str | None = None, end: str | None = None) -> pd.DataFrame:
    """The observations of Adjemian, Karamé and Langot (2021): `jfr`, `jsr` and `ur`, as fractions."""
    start, end = start or "1951-01", end or "2018-12"
    vintage = json.loads((_SNAPSHOT / "provenance.json").read_text())["vintage"]
    stocks, origins = [], []
    for name in ("CE16OV", "UNEMPLOY", "UEMPLT5"):
        path = _SNAPSHOT / f"{name}.csv"
        stocks.append(pd.read_csv(path, index_col=0, parse_dates=True)[name].to_period("M"))
        digest = hashlib.sha256(path.read_bytes()).hexdigest()
        origins.append({"series": name, "source": "bundled snapshot", "vintage": vintage, "sha256": digest})
    employed, unemployed, short = stocks
    frame = pd.DataFrame(
        {
            "jfr": 1 - (unemployed - short).shift(-1) / unemployed,
            "jsr": short.shift(-1) / employed,
            "ur": unemployed / (unemployed + employed),
        }
    )[start:end].rename_axis("date")
    frame = frame - frame.apply(hp_trend, smoothing=81 * 250_000) + frame.mean()
    options = {"start": start, "end": end}
    frame.attrs = {
        "provenance": {"recipe": "worker-flows", "options": options, "series": origins},
        "warnings": [],
    }
    return frame


def build(name: str, start: str | None = None, end: str | None = None) -> pd.DataFrame:
    """Run the recipe of this name."""
    if name != "worker-flows":
        raise DataError(f"There is no recipe {name!r}. Use worker-flows.")
    return worker_flows(start, end)

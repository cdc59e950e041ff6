"""The paper's figures that have the date on their horizontal axis."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from estim.reporting.axes import LOOKS, finish_dates, label
from estim.reporting.style import BLUE, GREEN, GREY, ORANGE, panels, styled, years

from .. import benchmark
from ..details import REGIMES
from .measures import flow_unemployment
from .study import MODELS, Study

_OBSERVED = ("jfr", "jsr", "ur")
_DATA: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "label": "detrended data"}
_MODEL: dict[str, Any] = {"color": ORANGE, "label": "model"}
_SHOWN_ABILITIES = (0.035, 0.04, 0.045, 0.05, 0.055, 0.07, 0.15, 0.3, 0.5)  # above the lowest, as in Figure 17


def _line(ax: Axes, series: pd.Series, **look: Any) -> None:
    seen = series.dropna()
    ax.plot(years(seen.index), seen, **look)


@styled
def regimes(study: Study) -> Figure:
    figure, axes = panels(4, columns=2, sharex=True)
    for ax, name in zip(axes, REGIMES, strict=True):
        _line(ax, study.details()[name] * label(ax, benchmark, name), linewidth=0.8)
    return finish_dates(figure, benchmark)


@styled
def fit(study: Study, with_model: bool = True) -> Figure:
    figure, axes = panels(3, sharex=True)
    for ax, name in zip(axes, _OBSERVED, strict=True):
        scale = label(ax, benchmark, name)
        _line(ax, study.data[name] * scale, **_DATA)
        if with_model:
            _line(ax, study.filtered()[name] * scale, linewidth=0.9, **_MODEL)
    return finish_dates(figure, benchmark)


@styled
def gaps(study: Study) -> Figure:
    figure, axes = panels(9, columns=3, sharex=True)
    for k, name in enumerate(_OBSERVED):
        for ax, model in zip(axes[3 * k :], MODELS[1:], strict=False):
            scale = label(ax, benchmark, name, change=True)
            _line(ax, (study.filtered(model.name) - study.filtered())[name] * scale, linewidth=0.6)
            ax.set_title(f"{name}: {model.name} less akl")
    return finish_dates(figure, benchmark)


@styled
def shock(study: Study) -> Figure:
    figure, (ax,) = panels(1, height=3.2)
    filtered = study.filtered()
    quarterly = filtered.groupby(pd.PeriodIndex(filtered.index).asfreq("Q")).mean()
    logs = quarterly["productivity"].transform(np.log)
    _line(ax, 100 * quarterly["a"], color=ORANGE, label="shock a")
    _line(ax, 100 * (logs - logs.mean()), color=BLUE, linestyle="--", label="output per worker, model")
    if (data := study.data.get("log_productivity")) is not None:
        _line(ax, 100 * (data - data.mean()), color=GREY, linewidth=0.8, label="output per worker, data")
    ax.set(title="The shock and labour productivity, by quarter", ylabel="100 × log")
    return finish_dates(figure, benchmark)


@styled
def shocks_by_model(study: Study) -> Figure:
    figure, axes = panels(3, sharex=True)
    for ax, model, (colour, _) in zip(axes, MODELS[1:], LOOKS, strict=False):
        _line(ax, 100 * study.filtered()["a"], color=GREY, linewidth=0.7, label="akl")
        _line(ax, 100 * study.filtered(model.name)["a"], color=colour, linewidth=0.9, label=model.name)
        ax.set(title=f"The shock a of {model.name}", ylabel="100 × log")
    return finish_dates(figure, benchmark)


@styled
def job_losers(study: Study) -> Figure:
    figure, (ax,) = panels(1, height=3.2)
    if "job_losers" in study.data:
        _line(ax, 100 * study.data["job_losers"], **_DATA)
    _line(ax, 100 * study.details()["job_losers"], **_MODEL)
    ax.set(title="Job losers", ylabel="percent of the labour force")
    return finish_dates(figure, benchmark)


def observed_vacancies(study: Study) -> pd.Series | None:
    """The data's vacancy rate, scaled to the model's mean over the same dates."""
    if (data := study.data.get("vr")) is None:
        return None
    return data * study.details()["vacancies"][data.notna()].mean() / data.mean()


@styled
def vacancies(study: Study) -> Figure:
    figure, axes = panels(2, height=2.3, sharex=True)
    data = observed_vacancies(study)
    for ax, name, per in zip(
        axes, ("vacancies", "tightness"), (pd.Series(1.0, study.data.index), study.data["ur"]), strict=True
    ):
        scale = label(ax, benchmark, name)
        if data is not None:
            _line(ax, data / per * scale, **_DATA)
        _line(ax, study.details()[name] * scale, linewidth=0.9, **_MODEL)
    return finish_dates(figure, benchmark)


@styled
def separations(study: Study) -> Figure:
    figure, (upper, lower) = panels(2, height=2.4, sharex=True)
    jfr, jsr, s = study.filtered()["jfr"], study.filtered()["jsr"], benchmark.published["s"]
    label(upper, benchmark, "jsr")
    cases = {"all separations": (jsr, ORANGE, "-"), "their mean": (jsr.mean(), BLUE, "--"), "s alone": (s, GREEN, "-.")}
    for name, (rate, colour, dashes) in cases.items():
        _line(upper, 100 * pd.Series(rate, jsr.index), color=colour, linestyle=dashes, linewidth=0.9, label=name)
        _line(lower, 100 * flow_unemployment(rate, jfr), color=colour, linestyle=dashes, linewidth=0.9)
    lower.set(title="Unemployment rate at which the flows would balance", ylabel="percent")
    return finish_dates(figure, benchmark)


@styled
def employment(study: Study) -> Figure:
    ability = study.histories[0].policy.ability
    markets = sorted({int(np.abs(ability - benchmark.published["y_min"] - gap).argmin()) for gap in _SHOWN_ABILITIES})
    figure, axes = panels(len(markets), columns=3, sharex=True)
    for ax, market in zip(axes, markets, strict=True):
        _line(ax, 100 * study.employment()[market], linewidth=0.6)
        ax.set(title=f"Ability {ability[market]:.3f}", ylabel="percent employed")
    return finish_dates(figure, benchmark)

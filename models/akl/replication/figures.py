"""The paper's figures, in its order."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from scipy.stats import beta

from estim.analysis.replication import Chart
from estim.reporting.axes import LOOKS, draw_responses, finish_dates, label
from estim.reporting.style import BLUE, GREEN, GREY, ORANGE, legend, panels, styled, years

from ..declaration import benchmark
from ..equations import expected_value, finding_rate, next_employment
from ..measurement import GROUPS, REGIMES
from .printed import BEFORE_PEAKS, MONTHS_AROUND_PEAKS
from .study import (
    EDUCATION,
    GET_EDUCATION,
    GET_VACANCIES,
    MODELS,
    STATES_OF_THE_CYCLE,
    Study,
    flow_unemployment,
    mean_wages,
    sensitivity,
)

_OBSERVED = ("jfr", "jsr", "ur")
_DATA: dict[str, Any] = {"color": GREY, "linewidth": 0.7, "label": "detrended data"}
_MODEL: dict[str, Any] = {"color": ORANGE, "label": "model"}
_SHOWN_ABILITIES = (0.035, 0.04, 0.045, 0.05, 0.055, 0.07, 0.15, 0.3, 0.5)  # above the lowest, as in Figure 17
_RULES_MARKET = 7  # one that visits all four regimes


def charts(study: Study) -> dict[str, Chart]:
    scaled = "The data are scaled to the model's mean." if "vr" in study.data else f"The model alone. {GET_VACANCIES}"
    groups = "Groups of abilities stand for dropouts, high-school graduates and college graduates. "
    if any(column in study.data for column in EDUCATION.values()):
        groups += "BLS publishes unemployment by education, but not these flows."
    else:
        groups += f"The model alone. {GET_EDUCATION}"
    entries: list[tuple[str, str, Callable[[Study], Figure]]] = [
        ("Abilities, home production and wages", "Wages are means over the filtered history.", abilities),
        ("Regimes", "Filtered shares of the labour force, in each survey week.", regimes),
        ("The fit", "The model's values are means given the data up to each date.", fit),
        ("The other models against the benchmark", "Each at its published values.", gaps),
        ("The shock and labour productivity", "Output per worker is in logs, less its mean.", shock),
        ("The shock in the other models", "Each at its published values.", shocks_by_model),
        (
            "Generalized impulse responses",
            "To one week's shock, from two filtered states. Each response is divided by its impulse, sign included, "
            "so that those of a linear model would coincide.",
            impulses,
        ),
        ("Job losers", "In the model, the unemployed in markets that fire or close.", job_losers),
        ("Vacancies and tightness", scaled, vacancies),
        ("The Beveridge curve", scaled, beveridge),
        ("Its loops, 16 months either side of each peak", scaled, loops),
        ("The shock around each peak", "From five quarters before.", shocks_around_peaks),
        ("Sensitivity to the cycle, by group", groups, education),
        ("The data", "Detrended, with their means put back.", partial(fit, with_model=False)),
        ("Slices of the objective", "All other parameters are at their published values.", slices),
        ("Separations and unemployment", "s is the weekly exogenous rate, as in the paper.", separations),
        ("Employment by ability", "The markets nearest to those that the paper shows.", employment),
        ("Decision rules", "A market hires above the grey band, and fires or closes below it.", rules),
    ]
    numbers = [*map(str, range(1, len(entries))), "D"]  # the last is appendix D's
    return {
        f"figure-{number.lower()}": Chart(f"Figure {number}. {title}", caption, partial(draw, study))
        for number, (title, caption, draw) in zip(numbers, entries, strict=True)
    }


def _line(ax: Axes, series: pd.Series, **look: Any) -> None:
    seen = series.dropna()
    ax.plot(years(seen.index), seen, **look)


@styled
def abilities(study: Study) -> Figure:
    figure, (left, *others) = panels(3, columns=3, height=3.0)
    history = study.histories[0]
    x = np.linspace(0, 1, 200)
    params, e, y = history.params, history.policy.economy, history.policy.ability
    left.plot(params["y_min"] + x, beta.pdf(x, params["ability_a"], params["ability_b"]), color=GREY)
    left.set(title="Abilities", xlabel="ability (output a week)", ylabel="density")
    wages = mean_wages(history)
    for ax, title, count in zip(others, ("All markets", "The first decile"), (30, 20), strict=True):
        ax.plot(y[:count], wages[:count], "o-", color=BLUE, markersize=2.5, label="mean wage")
        ax.plot(y[:count], y[:count], ":", color=GREY, label="ability")
        ax.axhline(e.w_min, color=ORANGE, linestyle="--", label="wage floor")
        ax.set(title=title, xlabel="ability (output a week)", ylabel="output a week")
    others[0].plot(y, e.z0 + e.zeta * (y - e.z0), "-.", color=GREEN, label="home production")
    legend(figure)
    return figure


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
def impulses(study: Study) -> Figure:
    figure, axes = panels(8, columns=2, height=1.9, sharex=True, sharey="row")
    for k, (state, table) in enumerate(study.responses.items()):
        for ax, (name, rows) in zip(axes[k::2], table.groupby("variable", sort=False), strict=True):
            draw_responses(ax, rows, label(ax, benchmark, str(name), change=True))
            ax.set_title(f"{ax.get_title('left')}: {state} ({STATES_OF_THE_CYCLE[state]})")
            ax.set_ylabel("" if k else "points per +1 sd")
        axes[k - 2].set_xlabel("months after the impulse")
    legend(figure)
    return figure


@styled
def job_losers(study: Study) -> Figure:
    figure, (ax,) = panels(1, height=3.2)
    if "job_losers" in study.data:
        _line(ax, 100 * study.data["job_losers"], **_DATA)
    _line(ax, 100 * study.details()["job_losers"], **_MODEL)
    ax.set(title="Job losers", ylabel="percent of the labour force")
    return finish_dates(figure, benchmark)


def _observed_vacancies(study: Study) -> pd.Series | None:
    """The data's vacancy rate, scaled to the model's mean over the same dates."""
    if (data := study.data.get("vr")) is None:
        return None
    return data * study.details()["vacancies"][data.notna()].mean() / data.mean()


@styled
def vacancies(study: Study) -> Figure:
    figure, axes = panels(2, height=2.3, sharex=True)
    data = _observed_vacancies(study)
    for ax, name in zip(axes, ("vacancies", "tightness"), strict=True):
        per = study.data["ur"] if name == "tightness" else 1.0
        scale = label(ax, benchmark, name)
        if data is not None:
            _line(ax, data / per * scale, **_DATA)
        _line(ax, study.details()[name] * scale, linewidth=0.9, **_MODEL)
    return finish_dates(figure, benchmark)


def _curves(study: Study) -> list[tuple[str, str, str, pd.DataFrame]]:
    """Unemployment and vacancy rates in percent, with their label, colour and marker."""
    found = [("model", ORANGE, "s", 100 * study.details()[["ur", "vacancies"]])]
    if (data := _observed_vacancies(study)) is not None:
        found.insert(0, ("data", BLUE, "D", 100 * pd.DataFrame({"ur": study.data["ur"], "vacancies": data})))
    return found


@styled
def beveridge(study: Study) -> Figure:
    curves = _curves(study)
    figure, axes = panels(len(curves), columns=2, height=3.6, sharex=True, sharey=True)
    for ax, (name, colour, _, points) in zip(axes, curves, strict=True):
        ax.plot(points["ur"], points["vacancies"], ".", color=colour, markersize=3)
        ax.set(title=f"Beveridge curve: {name}", xlabel="unemployment rate (percent)", ylabel="vacancy rate (percent)")
    return figure


@styled
def loops(study: Study) -> Figure:
    figure, axes = panels(len(BEFORE_PEAKS), columns=3, height=2.3)
    for name, colour, marker, points in _curves(study):
        for ax, text in zip(axes, BEFORE_PEAKS, strict=True):
            peak = points.index.get_indexer(pd.PeriodIndex([text], freq="M"))[0]
            around = points.to_numpy()[peak - MONTHS_AROUND_PEAKS : peak + MONTHS_AROUND_PEAKS + 1]
            ax.plot(*around[: MONTHS_AROUND_PEAKS + 1].T, color=colour, label=f"{name}, before")
            ax.plot(*around[MONTHS_AROUND_PEAKS:].T, ":", color=colour, label=f"{name}, after")
            ax.plot(*around[MONTHS_AROUND_PEAKS], marker, color=colour, markersize=5, label=f"{name}, peak")
            ax.set_title(f"Peak of {text}")
    figure.supxlabel("unemployment rate (percent)", fontsize=9)
    figure.supylabel("vacancy rate (percent)", fontsize=9)
    legend(figure)
    return figure


@styled
def shocks_around_peaks(study: Study) -> Figure:
    figure, axes = panels(len(BEFORE_PEAKS), columns=3, height=1.7, sharex=True, sharey=True)
    a = study.filtered()["a"]
    quarterly = a.groupby(pd.PeriodIndex(a.index).asfreq("Q")).mean()
    steps = np.arange(-5, 6)
    for ax, peak in zip(axes, BEFORE_PEAKS, strict=True):
        path = quarterly.reindex([pd.Period(peak, "Q") + int(step) for step in steps]).to_numpy()
        ax.plot(steps, 100 * (path - path[0]), "o-", markersize=3)
        ax.axhline(0, color=GREY, linewidth=0.5)
        ax.set_title(f"Peak of {peak}")
    figure.supxlabel("quarters from the peak of unemployment", fontsize=9)
    figure.supylabel("change in the shock a (100 × log)", fontsize=9)
    return figure


@styled
def education(study: Study) -> Figure:
    figure, axes = panels(9, columns=3, height=2.1, sharex=True, sharey="row")
    model = study.details()
    for ax, (flow, group) in zip(axes, [(f, g) for f in ("ur", "jfr", "jsr") for g in GROUPS], strict=True):
        sources = [("model", ORANGE, "-", model[f"{flow}_{group}"], model["ur"])]
        if flow == "ur" and EDUCATION[group] in study.data:
            sources.append(("data, by education", BLUE, "--", study.data[EDUCATION[group]], study.data["ur"]))
        for k, (name, colour, dashes, own, aggregate) in enumerate(sources):
            x = 100 * (aggregate - aggregate[own.notna()].mean())
            slope = sensitivity(own, aggregate)
            ax.plot(x, 100 * (own - own.mean()), ".", color=colour, markersize=2, alpha=0.3)
            ax.axline((0, 0), slope=slope, color=colour, linestyle=dashes, label=name)
            place = 0.65 if flow == "jfr" else 0.04
            ax.text(place, 0.9 - 0.11 * k, f"slope {slope:.2f}", color=colour, transform=ax.transAxes)
        ax.set(title=f"{flow}: {GROUPS[group]}", ylabel="gap from mean (points)" if group == "low" else "")
    figure.supxlabel("aggregate unemployment rate less its mean (percentage points)", fontsize=9)
    legend(figure)
    return figure


@styled
def slices(study: Study) -> Figure:
    figure, axes = panels(len(study.slices), columns=4, height=1.7)
    for ax, (name, (gaps, objectives, fit)) in zip(axes, study.slices.items(), strict=True):
        centre = benchmark.published[name]
        fine = np.linspace(gaps[0], gaps[-1], 50)
        ax.plot(centre + gaps, objectives, "o", markersize=3, label="one run")
        ax.plot(centre + fine, np.polyval(fit.coefficients, fine), color=ORANGE, label="parabola")
        ax.axvline(centre, color=GREY, linestyle=":", label="published value")
        ax.set_title(name)
        ax.locator_params(nbins=3)
        ax.set_xticks([centre + gaps[1], centre + gaps[-2]], [f"{centre + gaps[k]:.4g}" for k in (1, -2)])
    figure.supxlabel("value of the parameter", fontsize=9)
    figure.supylabel("log-likelihood less the penalty", fontsize=9)
    legend(figure)
    return figure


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


@styled
def rules(study: Study) -> Figure:
    figure, axes = panels(3, columns=3, height=2.8)
    policy = study.histories[0].policy
    e = policy.economy
    shocks = np.linspace(*policy.a_range, 300)
    for n, colour, dashes in ((0.9, BLUE, "-"), (0.5, ORANGE, "--"), (0.1, GREEN, "-.")):
        values = [expected_value(policy, _RULES_MARKET, n, a) for a in shocks]
        lines = values, [100 * finding_rate(v, e) for v in values], [100 * next_employment(n, v, e) for v in values]
        for ax, line in zip(axes, lines, strict=True):
            ax.plot(100 * shocks, line, color=colour, linestyle=dashes, label=f"{n:.0%} employed")
            ax.set_xlabel("shock a (100 × log)")
    axes[0].axhspan(0, e.kappa, color="#E3E3E3", zorder=0, label="hoarding")
    axes[0].set(title=f"Value of a job, ability {policy.ability[_RULES_MARKET]:.3f}", ylabel="output")
    axes[1].set(title="Weekly job-finding probability", ylabel="percent")
    axes[2].set(title="Employment next week", ylabel="percent")
    legend(figure)
    return figure

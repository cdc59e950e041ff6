"""The paper's other figures: by ability, by state, by horizon and by parameter."""

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from scipy.stats import beta

from estim.reporting.axes import draw_responses, label
from estim.reporting.style import BLUE, GREEN, GREY, ORANGE, legend, panels, styled

from .. import benchmark
from ..details import GROUPS
from ..equations import expected_value, finding_rate, next_employment
from .measures import EDUCATION, mean_wages, sensitivity
from .over_time import observed_vacancies
from .printed import BEFORE_PEAKS, MONTHS_AROUND_PEAKS
from .study import STATES_OF_THE_CYCLE, Study

_RULES_MARKET = 7  # one that visits all four regimes


@styled
def abilities(study: Study) -> Figure:
    figure, (left, *others) = panels(3, columns=3, height=3.0)
    history, x = study.histories[0], np.linspace(0, 1, 200)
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


def _curves(study: Study) -> list[tuple[str, str, str, pd.DataFrame]]:
    """Unemployment and vacancy rates in percent, with their label, colour and marker."""
    found = [("model", ORANGE, "s", 100 * study.details()[["ur", "vacancies"]])]
    if (data := observed_vacancies(study)) is not None:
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
    quarterly, steps = a.groupby(pd.PeriodIndex(a.index).asfreq("Q")).mean(), np.arange(-5, 6)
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
            x, slope = 100 * (aggregate - aggregate[own.notna()].mean()), sensitivity(own, aggregate)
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
        centre, fine = benchmark.published[name], np.linspace(gaps[0], gaps[-1], 50)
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
def rules(study: Study) -> Figure:
    figure, axes = panels(3, columns=3, height=2.8)
    policy = study.histories[0].policy
    e, shocks = policy.economy, np.linspace(*policy.a_range, 300)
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

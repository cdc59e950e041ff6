"""Each published figure beside ours, with what is known about why it could miss."""

from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pandas as pd
from scipy.special import ndtr

import estim
from estim.analysis.replication import TARGET, Row, compare, moments, skewness_test

from ...common.parameters import defaults
from ..declaration import benchmark, linear
from ..equations import opportunity_cost
from ..penalty import productivity_process
from ..solution import economy, linearized
from ..solution.abilities import mean_ability
from ..solution.linearized_step import Policy
from . import printed
from .study import (
    EDUCATION,
    GET_EDUCATION,
    GET_VACANCIES,
    MODELS,
    History,
    Study,
    flow_unemployment,
    mean_wages,
    sensitivity,
)

_REVISED = "Our data agree with the paper's to about three digits. Its own vintage and arithmetic are not known."
_FILTERED = "The paper does not say how its model series are made; ours are filtered means. No other cause is known."
_ROUGHER = " Its flows move about twice as much from month to month as ours, for a reason that we do not know."
_LIKELIHOOD = "Data, rounding and the filter explain little of it. The manual measures what the paper leaves open."
_GRID = "The paper takes this from 1,000 abilities, and we from the 30 of the estimation."
_WEIGHTS = "The paper gives no bandwidth or lag order; ours are Andrews's and BIC's."
_SLICE = "The paper gives no range or degree for its polynomials; ours is a parabola over 4 printed s.e. each way."
_NOT_THE_PEAK = "Our objective does not peak at the published values."
_BY_EDUCATION = "The paper has Lise and Robin's data; ours are BLS's, for ages 25 and over from 1992."
_TEN = "The paper does not say where its ten abilities lie; ours are the middles of equal cells."


def rows(study: Study) -> Iterator[Row]:
    for part in (_moments, _productivity, _peaks, _asymmetry, _slices, _models, _linear, _linear_moments, _text):
        yield from part(study)


def _in(form: str, series: pd.Series) -> np.ndarray:
    return series.to_numpy() if form == "levels" else np.diff(series)


def _moments(study: Study) -> Iterator[Row]:
    for (form, name, source), text in printed.MOMENTS.items():
        frames = [study.data] if source == "data" else [run.filtered for run in study.runs["akl"]]
        found = [{**moments(_in(form, f[name])), "sd of log": np.log(f[name].to_numpy()).std(ddof=1)} for f in frames]
        for moment, figure in zip(found[0], text.split(), strict=False):
            why = _REVISED if source == "data" else _FILTERED + _ROUGHER * (name != "ur")
            yield compare("2", f"{name} {moment}, {form}, {source}", figure, [run[moment] for run in found], why)


def _productivity(study: Study) -> Iterator[Row]:
    for source, text in printed.PRODUCTIVITY.items():
        frames = [run.filtered for run in study.runs.get(source, [])]
        why = _FILTERED
        if source == "data":
            why = "The paper does not name its series; ours is nonfarm business output per worker (PRS85006163)."
            if "log_productivity" in study.data:
                frames = [study.data["log_productivity"].bfill().transform(np.exp).to_frame("productivity")]
        found = [productivity_process(frame) for frame in frames]
        for k, (what, figure) in enumerate(zip(("persistence", "variance"), text.split(), strict=True)):
            table = "3" if source in ("data", "akl") else "9"
            yield compare(table, f"productivity {what}, {source}", figure, [run[k] for run in found], why)


def _peaks(study: Study) -> Iterator[Row]:
    for peak, figure in printed.BEFORE_PEAKS.items():
        earlier = {months: 100 * study.data["ur"][str(pd.Period(peak, "M") - months)] for months in (14, 15, 16)}
        _, nearest = min((abs(ur - float(figure)), months) for months, ur in earlier.items())
        why = _REVISED
        if nearest != printed.MONTHS_AROUND_PEAKS:
            why = f"The paper seems to count {nearest} months back, not 16: the data then have {earlier[nearest]:.4f}."
        yield compare("4", f"ur before the peak of {peak} (%)", figure, [earlier[printed.MONTHS_AROUND_PEAKS]], why)


def _asymmetry(study: Study) -> Iterator[Row]:
    for (form, name), text in printed.ASYMMETRY.items():
        figures = iter(text.split())
        for method in ("NW", "HAC"):
            found = skewness_test(_in(form, study.data[name]), method)
            for what, ours in zip(("skewness test", "p-value"), found, strict=True):
                yield compare("5", f"{name} {what}, {form}, {method}", next(figures), [ours], _WEIGHTS)


def _slices(study: Study) -> Iterator[Row]:
    for name, (_, _, fit) in study.slices.items():
        value = benchmark.published[name]
        flat = "The slice has no clear downward curvature. " if np.isnan(fit.peak) else ""
        why = flat or _NOT_THE_PEAK
        yield compare("7", f"{name}, peak of slice", f"{value:.5f}", [value + fit.peak], why, error=fit.peak_error)
        stderr = printed.SLICES[name].split()[0]
        yield compare("7", f"{name}, s.e. from slice", stderr, [fit.stderr], flat + _SLICE, error=fit.stderr_error)


def _models(study: Study) -> Iterator[Row]:
    for model in MODELS:
        runs = study.runs[model.name]
        e = economy(model.published)
        ability = mean_ability(model.published)
        lost = max(run.by_date["outside"].mean() for run in runs)
        box = f" Up to {lost:.0%} of the filtered weight lies outside the 3x3 solution's box." if lost > 0.01 else ""
        z_ratio = opportunity_cost(ability, e) / ability
        found = {
            "log-likelihood": ([run.value for run in runs], _LIKELIHOOD + box),
            "penalty": ([run.penalty for run in runs], _FILTERED + box),
            "mean z over mean y": ([z_ratio], "The printed figure does not follow from the printed parameters."),
            "z0": ([e.z0], "The printed parameters are rounded."),
        }
        for (what, (ours, why)), figure in zip(found.items(), printed.MODELS[model.name].split(), strict=False):
            held = what.startswith("mean z") and "z0" not in model.published
            yield compare("8", f"{what}, {model.name}", figure, ours, why, apart=TARGET * held)


def _linear_policy(point: Mapping[str, float], markets: int = linearized.MARKETS) -> Policy:
    return linearized.solve({**defaults(linear.parameters), **point}, "paper", markets).policy


def _linear(study: Study) -> Iterator[Row]:
    for ratio, point in study.linear_points.items():
        ours = estim.loglik(linear, study.data, params=point, long_run=False).value
        yield compare("10", f"log-likelihood, z/y {ratio}", printed.LINEAR_LOGLIK[ratio], ours, _TEN)
        estimate, loglik = study.linear_fits.get(ratio, ({}, np.nan))
        why = "A quick run estimates nothing."
        if estimate:
            why = f"Our log-likelihood is {loglik - ours:.0f} higher at our estimate than at the paper's."
        for name, figure in zip(printed.LINEAR_NAMES, printed.LINEAR[ratio].split(), strict=True):
            yield compare("10", f"{name}, z/y {ratio}", figure, [estimate[name]] if estimate else [], why)

        p = _linear_policy(point)
        chances = 100 * ndtr(-p.theta / p.theta_slope * np.sqrt(1 - p.rho**2) / p.sigma)
        spread = dict(zip(("least", "median", "most"), np.quantile(chances, [0, 0.5, 1]), strict=True))
        for (what, found), figure in zip(spread.items(), printed.NEGATIVE_VACANCIES[ratio].split(), strict=True):
            why = f"Ours is the chance that linearized tightness is negative. {_TEN}"
            yield compare("text", f"negative vacancies, {what}, z/y {ratio} (%)", figure, found, why)


def _linear_moments(study: Study) -> Iterator[Row]:
    names = ("mean of ur", "mean of jfr", "mean of jsr", "variance of ur", "variance of jfr")
    for markets, text in printed.LINEAR_MOMENTS.items():
        p = _linear_policy(study.linear_points[0.75], markets)
        spread = np.c_[p.spread, np.zeros(1 + markets)]  # of the state once the month's shock is in
        spread[0] *= p.rho
        spread[0, -1] = p.sigma
        variances = ((p.loadings @ spread) ** 2).sum(axis=1)
        for name, figure, ours in zip(names, text.split(), [*p.steady[[2, 0, 1]], *variances[[2, 0]]], strict=True):
            where, why = ("one market", "Ours has the mean ability.") if markets == 1 else ("ten markets", _TEN)
            yield compare("11", f"{name}, {where}", figure, ours, why)


def _text(study: Study) -> Iterator[Row]:
    """The figures that the paper gives in its running text."""
    data = study.data

    def model(name: str, figure: str, measure: Callable[[History], float], why: str = _GRID, needs: str = "ur") -> Row:
        return compare("text", name, figure, [measure(h) for h in study.histories if needs in data], why)

    def percent(*names: str) -> Callable[[History], float]:
        return lambda h: 100 * h.series[list(names)].sum(axis=1).mean()

    def correlation(name: str, column: str) -> Callable[[History], float]:
        return lambda h: h.series[name].corr(data[column])

    def observed(name: str, figure: str, measure: Callable[[pd.DataFrame], float], why: str, needs: str) -> Row:
        return compare("text", name, figure, [measure(data)] if needs in data else [], why)

    def beveridge(vacancies: pd.Series, ur: pd.Series) -> float:
        return vacancies.transform(np.log).corr(ur.transform(np.log))

    for name, figure in (("jfr", "0.78"), ("jsr", "0.65"), ("ur", "0.99")):
        ours = [run.filtered[name].corr(data[name]) ** 2 for run in study.runs["akl"]]
        yield compare("text", f"R2 of {name}", figure, ours, f"Ours is the squared correlation. {_FILTERED}")

    yield model("hiring markets (%)", "97.51", percent("hiring"))
    yield model("closed markets (%)", "0.94", percent("closed"))
    yield model("hoarding or firing (%)", "1.55", percent("hoarding", "firing"))
    yield model("never employed (%)", "7e-3", lambda h: 100 * h.policy.weight @ (h.employment.max() < 1e-6))
    yield model("floor over mean ability", "0.79", lambda h: h.params["w_min"] / mean_ability(h.params), "")
    name = "mean bargained wage under the floor (%)"
    yield model(name, "1.47", lambda h: 100 * h.policy.weight @ (mean_wages(h, floor=False) < h.params["w_min"]))
    why = "Ours divides the weekly rate s by the monthly jsr, as appendix G does."
    yield model("exogenous share of jsr", "0.3", lambda h: h.params["s"] / h.series["jsr"].mean(), why)
    yield model(
        "ur lost with s alone (points)",
        "4",
        lambda h: 100 * (h.series["ur"] - flow_unemployment(h.params["s"], h.series["jfr"])).mean(),
        _FILTERED,
    )

    why = (
        "Ours are the unemployed in markets that fire or close, a stock like the data's; the monthly flow of "
        f"layoffs averages {study.details()['layoffs'].mean():.4f}."
    )
    yield model("job losers, model", "0.0145", lambda h: h.series["job_losers"].mean(), why)
    yield model("job losers, correlation", "0.65", correlation("job_losers", "job_losers"), why, "job_losers")
    why = "Ours is U2RATE, the paper's series over the labour force, rounded to 0.1 points."
    yield observed("job losers, data", "0.0308", lambda d: d["job_losers"].mean(), why, "job_losers")

    why = GET_VACANCIES
    if "vr" in data:
        why = f"Ours is the vacancy rate from {data['vr'].dropna().index[0]}; the paper rebuilds its own from an index."
    yield model("vacancies, correlation", "0.7", correlation("vacancies", "vr"), why, "vr")
    yield model(
        "R2 of tightness", "0.96", lambda h: h.series["tightness"].corr(data["vr"] / data["ur"]) ** 2, why, "vr"
    )
    yield observed("Beveridge correlation, data", "-0.70", lambda d: beveridge(d["vr"], d["ur"]), why, "vr")
    yield model("Beveridge correlation, model", "-0.73", lambda h: beveridge(h.series["vacancies"], h.series["ur"]))

    yield model("ur of the bottom 25% (%)", "13.6", percent("ur_low"))
    yield model("ur of the top 40% (%)", "2.52", percent("ur_high"))
    for column, slope, mean in zip(EDUCATION.values(), ("1.55", "1.13", "0.47"), ("14.34", "", "3.17"), strict=True):
        groups = [data[column]] if column in data else []
        why = _BY_EDUCATION if groups else GET_EDUCATION
        yield compare("text", f"sensitivity of {column}", slope, [sensitivity(x, data["ur"]) for x in groups], why)
        if mean:
            yield compare("text", f"mean of {column} (%)", mean, [100 * x.mean() for x in groups], why)


def slice_table(study: Study) -> pd.DataFrame:
    """Table 7 whole. Its R² depend on the slices' width and noise, so no tolerance would mean anything for them."""
    found = [(n, *map(float, printed.SLICES[n].split()), s.fit.stderr, s.fit.r2) for n, s in study.slices.items()]
    return pd.DataFrame(found, columns=["parameter", "published_stderr", "published_r2", "stderr", "r2"])

"""Whether an estimate describes its data: the checks that every fit and every posterior makes of itself."""

from typing import NamedTuple

import numpy as np

from ..errors import FilterError, StepError
from ..filters.base import gaussian_filter
from ..statespace.long_run import long_run_means, long_run_paths
from ..statespace.model import STEPS_A_YEAR
from ..statespace.observations import Observations
from ..statespace.space import StateSpace
from .penalties import long_run_gaps

_FALSE_ALARMS = 0.002  # the chance that a true model fails the test of autocorrelation, over all its series
_FEWEST_LAGS = 4
_FAR = 3.0  # standard errors of the data's mean
_VALUES_A_PARAMETER, _FEWEST_DATES = 10, 30  # rules of thumb for the normal approximation to an estimate's distribution


class Failure(NamedTuple):
    check: str
    warning: str


def failed_checks(space: StateSpace, observations: Observations, free: int) -> list[Failure]:
    """`free` is the number of estimated parameters. A model with its own density has no errors or means to check."""
    found = {"too few observations": _too_few(observations, free)}
    if space.model.log_density is None:
        found["long-run means"] = _far_means(space, observations)
        found["autocorrelated errors"] = _autocorrelated(space, observations)
    return [Failure(check, warning) for check, warning in found.items() if warning]


def _too_few(observations: Observations, free: int) -> str:
    seen = observations.frame.notna().to_numpy()
    values, dates = int(seen.sum()), int(seen.any(axis=1).sum())
    if values >= _VALUES_A_PARAMETER * free and dates >= _FEWEST_DATES:
        return ""
    return (
        f"There are too few observations: {values} values at {dates} dates, for {free} free parameter"
        f"{'s' * (free > 1)}. Standard errors need {_VALUES_A_PARAMETER} values a parameter and {_FEWEST_DATES} dates. "
        "Use a longer sample, or fix some parameters."
    )


def _far_means(space: StateSpace, observations: Observations) -> str:
    try:
        gaps, (data, _), model = long_run_gaps(space, observations), observations.means, long_run_means(space)
    except StepError as error:
        return f"The long-run means could not be checked, because {error}"
    far = [
        f"{name} averages {model[j]:.3g} against {data[j]:.3g} ({abs(gaps[j]):.1f} standard errors)"
        for j, name in enumerate(observations.frame.columns)
        if not abs(gaps[j]) <= _FAR
    ]
    if not far:
        return ""
    remedy = "The penalty does not hold them: free more parameters." if space.model.long_run else "Add --long-run."
    return (
        f"The model's long-run means are far from the data's: {'; '.join(far)}. Simulations and long forecasts "
        f"describe another economy. {remedy}"
    )


def _autocorrelated(space: StateSpace, observations: Observations) -> str:
    """Ljung and Box's (1978) test on each series' standardized prediction errors, over a year of lags."""
    from statsmodels.tsa.stattools import acf, q_stat  # here, because every worker imports this file

    model = space.model
    try:
        predictions = gaussian_filter(model).run(space, observations, np.zeros(0)).predictions
    except FilterError:
        return "The prediction errors could not be checked, because a Gaussian filter cannot follow the data."
    assert predictions is not None
    errors = predictions[:, 0] / np.sqrt(predictions[:, 1])
    tested, found = np.isfinite(errors).any(axis=0).sum(), []
    for name, column in zip(observations.frame.columns, errors.T, strict=True):
        x = column[np.isfinite(column)]
        if (lags := min(max(STEPS_A_YEAR[model.frequency], _FEWEST_LAGS), x.size // 5)) == 0:
            continue
        correlations = acf(x, nlags=lags)
        if q_stat(correlations[1:], x.size)[1][-1] < _FALSE_ALARMS / tested:
            worst = 1 + np.abs(correlations[1:]).argmax()
            found.append(f"{name} {correlations[worst]:+.2f} at lag {worst}")
    if not found:
        return ""
    remedy = {"white": "Try --errors ar or --errors var.", "ar": "Try --errors var, or more --error-lags."}
    return (
        f"The prediction errors are autocorrelated ({', '.join(found)}), so the model misses some of the data's "
        f"dynamics, and its parameters may be absorbing them. {remedy.get(model.errors, 'Try more --error-lags.')}"
    )


@np.errstate(invalid="ignore")  # a constant series has no autocorrelation
def moments_beside_data(space: StateSpace, observations: Observations) -> dict[str, dict[str, float]]:
    """By series: the mean, sd and first autocorrelation of the data, and of a long simulation with its errors."""
    from statsmodels.tsa.stattools import acf

    if space.model.log_density is not None:
        return {}
    try:
        paths = long_run_paths(space).transpose(0, 2, 1)
    except StepError:  # the check of the means says so
        return {}
    simulated, found = space.measured(paths, np.random.default_rng(0)), {}
    usual = ~observations.crisis[observations.learning_steps :]
    for j, observable in enumerate(space.model.observables):
        data = observations.frame[observable.name][usual].dropna().to_numpy()
        if data.size > 2:
            own = simulated[:: 3 if observable.quarterly and space.model.frequency == "M" else 1, :, j]
            found[observable.name] = {
                "mean_data": data.mean(),
                "mean_stderr": observations.means[1, j],
                "mean_model": long_run_means(space)[j],
                "sd_data": data.std(),
                "sd_model": own.std(),
                "autocorrelation_data": acf(data, nlags=1)[1],
                "autocorrelation_model": acf(own.T.ravel(), nlags=1)[1],
            }
    return found

"""`morales-jimenez`: the time and the error of each variant's solution, and its likelihood beside statsmodels'."""

import sys
import time
from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import estim
from data_pipelines import recipes
from estim.filters.base import choose_filter
from estim.statespace.observations import prepare
from estim.statespace.space import StateSpace
from models import morales_jimenez as package
from models.morales_jimenez import parameters
from models.morales_jimenez.parameters import PROCESSES
from models.morales_jimenez.replication.study import responses
from models.morales_jimenez.solution.dynamics import linearization_errors
from models.morales_jimenez.solution.steady import steady_state

TURNS, FINE = 9, 64
ESTIMATE = replace(parameters.WAGE_HIRING, unemployment=0.054, finding=0.43, chi=3.2, z_ratio=0.79)  # posterior means
SHOCKS = {"tfp": (0.95, 0.005), "separation": (0.93, 0.032), "recruiting": (0.95, 0.065)}
VARIANTS = (
    (package.model, parameters.WAGE_HIRING),
    (package.wage_vacancy, parameters.WAGE_VACANCY),
    (package.value_hiring, parameters.VALUE_HIRING),
    (package.value_vacancy, parameters.VALUE_VACANCY),
    (package.mpv, parameters.MPV),
)


def seconds(*calls: Callable[[], object]) -> np.ndarray:
    """Median CPU times. The calls take turns."""
    times = np.empty((TURNS, len(calls)))
    for turn, k in np.ndindex(times.shape):
        began = time.process_time()
        calls[k]()
        times[turn, k] = time.process_time() - began
    return np.median(times, axis=0)


def response_error(e: parameters.Economy) -> float:
    """The largest gap from a much finer solution, over all shocks and series, relative to that response's peak."""
    persistence = {shock: rho for shock, (_, rho, _) in PROCESSES.items()}
    ours, fine = (np.array(list(responses(x, persistence).values())) for x in (e, replace(e, nodes=FINE)))
    peaks = np.abs(fine).max(axis=1)
    return float((np.abs(ours - fine).max(axis=1) / np.where(peaks > 1e-7, peaks, 1)).max())


def peer(space: StateSpace, values: np.ndarray) -> float:
    m, count = space.solution.policy, values.shape[1]
    other = KalmanFilter(
        count, len(m.transition), m.impact.shape[1], design=m.loading[:count], obs_intercept=m.mean[:count],
        obs_cov=np.diag(space.errors.sd**2), transition=m.transition, selection=m.impact,
        state_cov=np.eye(m.impact.shape[1]),
    )  # fmt: skip
    other.bind(values)
    other.initialize_known(np.zeros(len(m.transition)), m.first_root @ m.first_root.T)
    return float(other.loglike())


def main() -> None:
    for model, e in VARIANTS:
        (solving,) = seconds(partial(StateSpace, model))
        print(f"{model.name}: {e.nodes} nodes, solved in {solving:.3f} s, error {response_error(e):.1g}")

    # A whole sd can make the smallest firms exit, which the equations do not allow. The error is in proportion.
    for shock, (rho, sd) in SHOCKS.items():
        ss, names = steady_state(ESTIMATE), ["ur", "jfr", "output"]
        found = [linearization_errors(ESTIMATE, ss, shock, rho, size, names) for size in (sd / 10, -sd / 10)]
        print(f"linearization, {shock}:", ", ".join(f"{name} {10 * max(x[name] for x in found):.2%}" for name in names))

    model = estim.get_model("morales-jimenez")
    space, observations = StateSpace(model), prepare(model, recipes.build("job-ladder"))
    ours, theirs = (
        partial(choose_filter(model).one_pass, space, observations, 0),
        partial(peer, space, observations.values),
    )
    if abs(ours().loglik - theirs()) > 1e-4:
        sys.exit("The two filters disagree.")
    mine, other = seconds(ours, theirs)
    print(
        f"Kalman filter, {len(model.states)} states and {len(observations.values)} months: {mine:.3f} s against "
        f"{other:.3f} s for statsmodels, {other / mine:.1f} times its speed"
    )

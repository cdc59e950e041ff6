"""The Kalman filter on a small model, beside the compiled one of statsmodels."""

import timeit

import numpy as np
from statsmodels.tsa.statespace.kalman_filter import KalmanFilter

import estim
from estim.filters.kalman import Kalman
from estim.statespace.observations import prepare
from estim.statespace.space import StateSpace

DATES = 200
TRANSITION, IMPACT, LOADING = np.array([[1.2, -0.4], [1.0, 0.0]]), np.array([[0.5], [0.0]]), np.array([[1.0, 0.3]])

model = estim.linear_model(
    lambda p: estim.Linear(transition=TRANSITION, impact=IMPACT, loading=LOADING),
    name="arma",
    parameters=[estim.Parameter("noise", 0.3)],
    states=["x", "x_before"],
    shocks=["e"],
    observables=[estim.Observable("y", "noise")],
)


def main() -> None:
    data = estim.simulate(model, DATES, noise=True)
    space, observations = StateSpace(model), prepare(model, data)
    peer = KalmanFilter(1, 2, 1, design=LOADING, obs_cov=[[0.09]], transition=TRANSITION, selection=IMPACT, tolerance=0)
    peer["state_cov"] = [[1.0]]
    peer.bind(data.to_numpy().copy())
    peer.initialize_stationary()
    jobs = {"ours": lambda: Kalman(space, observations).run().loglik, "statsmodels": peer.loglike}
    values = [job() for job in jobs.values()]
    ours, theirs = (min(timeit.repeat(job, number=200, repeat=5)) / 200 for job in jobs.values())
    print(
        f"2 states and {DATES} dates: {1e3 * ours:.3f} ms, {theirs / ours:.1f} times as fast as statsmodels; "
        f"log-likelihoods {values[0]:.6f} and {values[1]:.6f}"
    )

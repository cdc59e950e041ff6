"""`elsby-michaels`: its solver, its filter beside NumPy under the `particles` library, and its seven states' error."""

import sys
import time
from collections.abc import Callable

import numpy as np
import particles

import estim
from data_pipelines import recipes
from estim.parameters import resolve
from models.elsby_michaels import model
from models.elsby_michaels.equations import Economy
from models.elsby_michaels.solution import accuracy, economy_at
from models.elsby_michaels.solution.dynamics import Dynamics
from models.elsby_michaels.solution.steady import steady_state
from models.elsby_michaels.solution.step import WEEKS, Rules, terms

COUNT, TURNS = 4096, 3
DEFAULTS = resolve(model.parameters)
CASES = {
    "defaults": {},
    "US estimate": {
        "mu": 0.138, "c": 0.029, "s": 0.0072, "rho_p": 0.981, "sigma_p": 0.0065, "rho_lam": 0.87, "sigma_lam": 0.031,
    },
    "large shocks": {
        "rho_p": 0.983, "rho_mu": 0.97, "rho_lam": 0.95, "sigma_p": 0.012, "sigma_mu": 0.03, "sigma_lam": 0.04,
    },
}  # fmt: skip


class Bootstrap(particles.FeynmanKac):
    """A particle is a row: the seven states, then the logs of f, s and u. It uses our rules and our learning period."""

    def __init__(self, data: np.ndarray, rules: Rules, seed: int) -> None:
        self.data = np.vstack([np.tile(data[0], (model.learning_steps, 1)), data])
        super().__init__(len(self.data))
        self.rules, self.rng = rules, np.random.default_rng(seed)
        self.sd = np.array([DEFAULTS[name] for name in ("sigma_f", "sigma_s", "sigma_ur")])

    def M0(self, count: int) -> np.ndarray:
        states = np.empty((count, 7))
        for state in states:
            model.first_state(self.rng.standard_normal(7), self.rules, state)
        return self.M(0, states)

    def M(self, t: int, before: np.ndarray) -> np.ndarray:
        r, first, past = self.rules, before[:, 0], before[:, 4:7].T
        z, u, staying = (before[:, 1:4] + r.sigma * self.rng.standard_normal((len(first), 3))).T, first, 1.0
        for _ in range(WEEKS):
            log_theta, log_s = np.array([r.for_theta, r.for_s]) @ np.array(terms(np.log(u / r.u), *z, *past))
            f = np.minimum(r.f * np.exp(z[1] + (1 - r.psi) * log_theta), 0.95)
            u, staying = u + r.s * np.exp(log_s) * (1 - u) - f * u, staying * (1 - f)
            past, z = r.memory * past + (1 - r.memory) * z, z * np.array(r.decay)[:, None]
        f = -np.log(staying)
        s = f * (u - staying * first) / ((1 - staying) * (1 - u))
        for _ in range(2):
            left = staying * np.exp(-s)
            s = (f + s) * (u - left * first) / (1 - left)
        return np.column_stack([u, *z, *past, *np.log([f, s, first])])

    def logG(self, t: int, _: np.ndarray, x: np.ndarray) -> np.ndarray:
        return -0.5 * (((self.data[t] - x[:, 7:]) / self.sd) ** 2).sum(axis=1) - np.log(2.506628 * self.sd).sum()


def _seconds(call: Callable[[], object]) -> float:
    """Processor time, after a call that compiles."""
    call()
    began = time.process_time()
    for _ in range(TURNS):
        call()
    return (time.process_time() - began) / TURNS


def _speed() -> None:
    data, params = recipes.build("flow-rates")[["log_f", "log_s", "log_ur"]], DEFAULTS | CASES["US estimate"]
    steady, solving = _seconds(lambda: steady_state(Economy())), _seconds(lambda: model.solve(params, "converged"))
    whole = _seconds(lambda: estim.loglik(model, data, params=params, threads=1))
    print(f"steady state {steady:.4f} s; solve {solving:.3f} s; solve and default likelihood {whole:.2f} s")

    # On simulated data, where the bootstrap filter is precise enough to show that the two agree.
    data = estim.simulate(model, len(data), params=params, noise=True)[data.columns]
    rules, rows = model.solve(params, "converged").policy, []
    np.random.seed(0)  # noqa: NPY002  # `particles` resamples with the global generator
    for seed in range(TURNS + 1):  # the first turn compiles
        began = time.process_time()
        peer = particles.SMC(fk=Bootstrap(data.to_numpy(), rules, seed), N=COUNT, resampling="systematic", ESSrmin=1.0)
        peer.run()
        between = time.process_time()
        ours = estim.loglik(model, data, params=params, filter="bootstrap", particles=COUNT, seed=seed, threads=1)
        theirs = peer.logLt - peer.summaries.logLts[model.learning_steps - 1]
        rows.append((between - began, time.process_time() - between - solving, theirs, ours.value))
    their_time, our_time, their_value, value = np.median(rows[1:], axis=0)
    print(
        f"bootstrap filter, {COUNT:,} particles: {our_time:.2f} s against {their_time:.2f} s, "
        f"{their_time / our_time:.1f} times faster; log-likelihood {value:.1f} against {their_value:.1f}"
    )
    if abs(value - their_value) > 3 * np.std(np.array(rows)[:, 2:], axis=0, ddof=1).max():
        sys.exit("The two filters disagree.")


def _errors() -> None:
    """Four histories of 30 years, against the full model with twice the nodes and half as many weeks again."""
    normals = np.random.default_rng(0).standard_normal((360, 4, 3))
    for name, changes in CASES.items():
        params = DEFAULTS | changes
        economy, rules = economy_at(params, 64), model.solve(params, "paper").policy
        full = accuracy.full_history(Dynamics(steady_state(economy, grid=64), 240), rules, normals)
        errors = 100 * (accuracy.reduced_history(rules, normals) - full)
        typical = ", ".join(f"{error:.2f}" for error in np.sqrt((errors**2).mean(axis=(0, 1))))
        print(
            f"{name}: sd of log u {full[..., 2].std():.0%}; rms error in f, s, u and vacancies {typical}%; "
            f"largest {abs(errors).max():.1f}%"
        )


def main() -> None:
    _speed()
    _errors()

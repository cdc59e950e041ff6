"""The bootstrap filter on `dmp`, beside a hand-written one in JAX that is given the solved policy as a table."""

import sys
import time
from collections.abc import Callable

import numpy as np

import estim
from data_pipelines import recipes
from models.dmp import model

COUNT, TURNS = 10_000, 5


def jax_filter(data: np.ndarray) -> Callable[[int], float]:
    """One `lax.scan` in float32, with systematic resampling by a scatter and a cumulative sum."""
    import jax
    import jax.numpy as jnp

    p, solved = {parameter.name: parameter.default for parameter in model.parameters}, estim.solve(model)
    (low, high), sd = solved.domain["x"], jnp.array([p["sigma_jfr"], p["sigma_jsr"], p["sigma_ur"]])
    table = jnp.array(solved.rules({"x(-1)": np.linspace(low, high, 301) / p["rho"]})["finding"], "float32")

    def month(carried: tuple, given: tuple) -> tuple:
        (x, first), (key, observed) = carried, given
        for_shocks, for_resampling = jax.random.split(key)
        u = still = first
        for shock in jax.random.normal(for_shocks, (4, COUNT)):
            x = p["rho"] * x + p["sigma"] * shock
            position = (x - low) * 300 / (high - low)
            cell = jnp.clip(position.astype(int), 0, 299)
            finding = table[cell] + (position - cell) * (table[cell + 1] - table[cell])
            u, still = u + p["s"] * (1 - u) - finding * u, still * (1 - finding)
        outputs = jnp.stack([1 - still / first, (u - still) / (1 - first), first], axis=1)
        logs = -0.5 * (((observed - outputs) / sd) ** 2).sum(axis=1) - jnp.log(np.sqrt(2 * np.pi) * sd).sum()
        total = jax.scipy.special.logsumexp(logs)
        ends = jnp.floor(jnp.cumsum(jnp.exp(logs - total)) * COUNT + jax.random.uniform(for_resampling)).astype(int)
        ancestors = jnp.minimum(jnp.cumsum(jnp.zeros(COUNT, int).at[ends].add(1, mode="drop")), COUNT - 1)
        return (x[ancestors], u[ancestors]), total - np.log(COUNT)

    @jax.jit
    def terms(key: jax.Array) -> jax.Array:
        keys = jax.random.split(key, len(data) + 1)
        x, u = jax.random.normal(keys[0], (2, COUNT))
        start = p["sigma"] / (1 - p["rho"] ** 2) ** 0.5 * x, 0.06 * jnp.exp(0.3 * u)
        return jax.lax.scan(month, start, (keys[1:], jnp.array(data)))[1]

    return lambda seed: float(np.asarray(terms(jax.random.key(seed)), float).sum())


def timed(function: Callable[[int], float], seed: int) -> tuple[float, float]:
    began = time.process_time()
    return function(seed), time.process_time() - began


def main() -> None:
    data = recipes.worker_flows()
    try:
        peer = jax_filter(data.to_numpy())
    except ImportError:
        print("Skipped: install the extra `jax`.")
        return

    def ours(seed: int) -> float:
        return estim.loglik(model, data, filter="bootstrap", particles=COUNT, repeat=4, seed=seed, threads=1).value

    rows = np.array([[*timed(ours, seed), *timed(peer, seed)] for seed in range(TURNS + 1)])[1:]
    value, seconds, their_value, theirs = np.median(rows, axis=0) / [1, 4, 1, 1]
    print(
        f"{COUNT:,} particles: {seconds:.3f} processor seconds with the solve, against {theirs:.2f} without, "
        f"{theirs / seconds:.1f} times faster; log-likelihood {value:.1f} against {their_value:.1f}"
    )
    if abs(value - their_value) > 3 * rows[:, 2].std():
        sys.exit("The two filters disagree.")

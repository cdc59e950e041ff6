"""The second peer: the same model and bootstrap filter written plainly in JAX, as one `lax.scan` in float32.

It takes our 3×3 solution and our observations, so that the two sides differ in the filter alone.
"""

from collections.abc import Callable

import jax
import jax.numpy as jnp
import numpy as np
from jax.scipy.special import logsumexp

from estim.statespace.observations import Observations
from estim.statespace.space import StateSpace


def build(space: StateSpace, observations: Observations, count: int) -> Callable[[int], float]:
    """The compiled filter, from a seed to the log-likelihood."""
    policy, sd = space.solution.policy, jnp.array(space.errors.sd, "float32")
    e, (low, high) = policy.economy, map(float, policy.a_range)
    weight, coefficients = jnp.array(policy.weight), jnp.array(policy.coefficients[:, 0].transpose(1, 2, 0))
    weeks = jnp.array([space.model.periods_in(season) for season in observations.seasons])

    def week(state: tuple, shock: jax.Array) -> tuple:
        a, n, survivors, _, _ = state
        a = e.rho * a + e.sigma * shock
        t, centred = ((a - low) / (high - low) - 0.5)[:, None], 2 * n - 1
        c0, c1, c2 = (c[0] + t * (c[1] + t * c[2]) for c in coefficients)
        value, u = c0 + centred * (c1 + centred * c2), 1 - n
        p = (1 - (e.kappa / jnp.maximum(value, e.kappa)) ** e.nu) ** (1 / e.nu)
        layoffs = (jnp.maximum(-value, 0) / e.phi) ** (1 / e.eta)
        return a, jnp.maximum((1 - e.s) * n + p * u - layoffs, 0), survivors * (1 - p), u, u * (1 - p)

    def month(carried: tuple, given: tuple) -> tuple:
        (a, n, unmatched), (key, observed, length) = carried, given
        for_shocks, for_resampling = jax.random.split(key)
        shocks = jax.random.normal(for_shocks, (5, count))
        state = a, n, jnp.where(length == 4, unmatched, 1 - n), n, n
        a, n, survivors, u, unmatched = jax.lax.fori_loop(0, length, lambda k, x: week(x, shocks[k]), state)
        ur, long_term = u @ weight, survivors @ weight
        outputs = jnp.stack([1 - long_term / ur, ((1 - n) @ weight - long_term) / (1 - ur), ur], axis=1)
        logs = -0.5 * (((observed - outputs) / sd) ** 2).sum(axis=1) - jnp.log(np.sqrt(2 * np.pi) * sd).sum()
        total = logsumexp(logs)
        # Systematic resampling, by a scatter and a cumulative sum, which beats a search on a processor.
        ends = jnp.floor(jnp.cumsum(jnp.exp(logs - total)) * count + jax.random.uniform(for_resampling)).astype(int)
        ancestors = jnp.minimum(jnp.cumsum(jnp.zeros(count, int).at[ends].add(1, mode="drop")), count - 1)
        return (a[ancestors], n[ancestors], unmatched[ancestors]), total - np.log(count)

    @jax.jit
    def terms(key: jax.Array) -> jax.Array:
        keys = jax.random.split(key, len(weeks) + 2)
        a = e.sigma / (1 - e.rho**2) ** 0.5 * jax.random.normal(keys[0], (count,))
        n = jax.random.uniform(keys[1], (count, weight.size))
        return jax.lax.scan(month, (a, n, 1 - n), (keys[2:], jnp.array(observations.values), weeks))[1]

    compiled = terms.lower(jax.random.key(0)).compile()
    return lambda seed: float(np.asarray(compiled(jax.random.key(seed)), float)[observations.learning_steps :].sum())

"""CMA-ES (Hansen, 2016), the search where no Gaussian filter can guide. It uses only the ranks of noisy values.

A generation shares its random numbers, so that its ranks reflect the parameters. The answer is the centre of the
search distribution, never the best value seen, which is only the luckiest draw.
"""

import warnings
from typing import NamedTuple

import numpy as np

from ..likelihood.evaluator import Evaluator

_FALLBACKS = 8
_RETREAT = 0.3  # of the steps, after a generation that was all impossible
_GROWTH = 3.0  # more than chance changes the steps of a settled search
_ANCHOR_EVERY = 8  # generations that share a guide


class Search(NamedTuple):
    """`history` has a row per generation: evaluations so far, the median value and the best."""

    point: np.ndarray
    covariance: np.ndarray
    history: np.ndarray
    settled: bool


def population(dimension: int) -> int:
    return max(8, dimension + dimension % 2)


def search(
    evaluator: Evaluator,
    start: np.ndarray,
    particles: int,
    generations: int,
    patience: int,
    axes: np.ndarray | None = None,
    gain: float = 0.1,
) -> Search:
    """Stop when `patience` generations bring less than `gain`, or than the noise, or else after `generations`.

    The search moves along the columns of `axes`, which are also its first steps: by default each parameter's scale.
    """
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # about optional plotting libraries
        import cma

    axes = np.diag(evaluator.objective.transform.scales(start)) if axes is None else axes
    size = axes.shape[1]
    options = {
        "popsize": population(size),
        "randn": lambda *shape: evaluator.rng.standard_normal(shape),
        "seed": np.nan,  # leave NumPy's global generator alone
        "verbose": -9,
        "CMA_mirrors": 0,
    }
    # cma needs two dimensions, so a lone parameter gets a companion that the objective ignores.
    strategy = cma.CMAEvolutionStrategy(np.zeros(max(size, 2)), 1.0, options)
    history: list[tuple[int, float, float]] = []
    reaches: list[float] = []
    centres, anchor, settled = [start], start, False
    survivor, last_failure = np.zeros(max(size, 2)), -patience  # the best step of the last possible generation
    while len(history) < generations and not settled:
        if len(history) % _ANCHOR_EVERY == 0:
            anchor = centres[-1]
        steps = strategy.ask()
        values = evaluator(start + np.array(steps)[:, :size] @ axes.T, particles, anchor, shared=True)
        possible = np.isfinite(values)
        if possible.any():
            survivor = steps[values.argmax()]
            # Among impossible points, the nearest to the survivor is the least bad.
            distances = np.linalg.norm(np.array(steps) - survivor, axis=1)
            strategy.tell(steps, np.where(possible, -values, 1e6 * (1 + distances) - values[possible].min()).tolist())
        else:  # there is nothing to rank, so go back with shorter steps
            spread = strategy.sigma * np.sqrt(np.diagonal(strategy.sm.covariance_matrix))
            strategy = cma.CMAEvolutionStrategy(survivor, _RETREAT * float(np.median(spread)), options)

        centres.append(start + axes @ strategy.mean[:size])
        median, best = (np.median(values[possible]), values.max()) if possible.any() else (np.nan, np.nan)
        median = median if possible.sum() > 1 else np.nan  # one survivor is no sign that a generation is bunched
        history.append((evaluator.evaluations, median, best))
        evaluator.level = median
        if not possible.all():
            last_failure = len(history)
        # Steps that are still growing, as they do after a retreat, have not found the surface's scale yet.
        reaches.append(strategy.sigma * np.sqrt(np.diagonal(strategy.sm.covariance_matrix)[:size].max()))
        settled = reaches[-1] < _GROWTH * min(reaches[-patience:]) and _settled(np.array(history), patience, gain)

    covariance = axes @ (strategy.sigma**2 * strategy.sm.covariance_matrix)[:size, :size] @ axes.T
    point = np.mean(centres[-max(1, min(len(centres) // 10, patience // 4)) :], axis=0)
    if len(history) - last_failure < patience:  # the centre of possible points need not be possible itself
        nearby = np.array([point, *centres[:-_FALLBACKS:-1], start + axes @ survivor[:size]])
        point = nearby[np.isfinite(evaluator(nearby, particles, anchor)).argmax()]
    return Search(point, covariance, np.array(history), settled)


def _settled(history: np.ndarray, patience: int, gain: float) -> bool:
    """The generations are tightly bunched, and neither their medians nor their best values are still rising."""
    spread = history[:, 2] - history[:, 1]
    if len(history) >= 3 and (spread[-3:] < 1e-4 * gain).all():  # only an exact likelihood gets here
        return True
    if len(history) < 2 * patience or np.isnan(spread[-2 * patience :]).any():
        return False
    # The best values are the steadier, so they alone measure the noise. Wild medians must not excuse a climb.
    noise = np.median(np.abs(np.diff(history[-patience:, 2])))
    recent, earlier = history[-patience:, 1:], history[-2 * patience : -patience, 1:]
    first, second = np.array_split(recent[:, 1], 2)
    return bool(
        np.median(spread[-patience:]) < 2 + 3 * noise
        and (recent.mean(axis=0) - earlier.mean(axis=0) < max(gain, noise / np.sqrt(patience))).all()
        and second.mean() - first.mean() < max(gain, 2 * noise / np.sqrt(patience))
    )

"""Compiled operations on a particles' weights. Weights live in logs, and every sum is in float64."""

import math

import numpy as np

from ..numerics.caching import cached_njit
from ..numerics.draws import BLOCK
from ..numerics.elementary import LOG2_E, exp2
from ..numerics.lanes import load, store, where
from ..numerics.threads import PORTION
from .loop import ESS, MEANS, NOISE, OUTSIDE, TERM

SUMS = {"reassoc", "contract"}  # lets a sum use vectors; NaN and infinity keep their meaning


@cached_njit(nogil=True, fastmath=SUMS, error_model="numpy")
def normalize(log_weights: np.ndarray, count: int, weights: np.ndarray) -> tuple[float, float]:
    """Write the normalized weights of the first `count` particles, and zero up to the end of their last block.

    Returns the log of the sum before normalizing, and the effective sample size. A NaN has no weight.
    """
    end = -(-count // BLOCK) * BLOCK
    tops = np.full(BLOCK, -np.inf)
    for block in range(0, count, BLOCK):
        part = log_weights[block : min(block + BLOCK, count)]
        for k in range(part.size):
            tops[k] = part[k] if part[k] > tops[k] else tops[k]
    top = tops.max()
    if not math.isfinite(top):
        weights[:end] = 0
        return -np.inf, 0.0
    for i in range(count):
        weights[i] = (log_weights[i] - top) * LOG2_E
    weights[count:end] = -np.inf
    for block in range(0, end, BLOCK):
        power = load(weights, block, BLOCK)
        store(weights, block, where(power > -60, exp2(power), 0))
    total = squares = 0.0
    for i in range(end):
        total += weights[i]
        squares += weights[i] ** 2
    scale = 1 / total
    for i in range(end):
        weights[i] *= scale
    return top + math.log(total), total**2 / squares


@cached_njit(nogil=True, fastmath=SUMS, error_model="numpy")
def _weigh_portion(
    log_weights: np.ndarray,
    log_densities: np.ndarray,
    outputs: np.ndarray,
    domain: np.ndarray,
    weights: np.ndarray,
    reports: np.ndarray,
    first: int,
    last: int,
) -> None:
    """Bayes' rule for one portion of the particles, as if it were the whole, with a report in its row of `reports`."""
    logs, densities = log_weights[first:last], log_densities[first:last]
    mine, report = weights[first:], reports[first // PORTION]
    for i in range(logs.size):
        logs[i] += densities[i]
    report[:] = 0
    report[TERM], report[ESS] = normalize(logs, logs.size, mine)
    for j in range(len(outputs)):
        values, (low, high) = outputs[j, first:last], domain[j]
        mean = outside = 0.0
        for i in range(values.size):
            mean += mine[i] * values[i] if mine[i] > 0 else 0.0
        if low > -np.inf or high < np.inf:
            for i in range(values.size):
                outside += mine[i] if (values[i] < low) | (values[i] > high) else 0.0
        report[MEANS + j], report[OUTSIDE] = mean, max(report[OUTSIDE], outside)


@cached_njit(nogil=True)
def weigh_portions(
    log_weights: np.ndarray,
    log_densities: np.ndarray,
    outputs: np.ndarray,
    domain: np.ndarray,
    weights: np.ndarray,
    reports: np.ndarray,
    first: int,
    last: int,
) -> None:
    for start in range(first, last, PORTION):
        _weigh_portion(log_weights, log_densities, outputs, domain, weights, reports, start, min(start + PORTION, last))


@cached_njit(nogil=True, error_model="numpy")
def combine_portions(reports: np.ndarray, count: int, weights: np.ndarray, report: np.ndarray) -> None:
    """Normalize the weights over the whole system, and report on it."""
    parts = reports[: -(-count // PORTION)]
    top, total, squares = parts[:, TERM].max(), 0.0, 0.0
    for part in parts:
        total += math.exp(part[TERM] - top)
    report[:] = 0
    report[TERM] = top + math.log(total)
    for k, part in enumerate(parts):
        share, mine = math.exp(part[TERM] - top) / total, weights[k * PORTION : min((k + 1) * PORTION, count)]
        for i in range(mine.size):
            mine[i] *= share
        if share > 0:
            squares += share**2 / part[ESS]
            for j in range(OUTSIDE, report.size):
                report[j] += share * part[j]
    report[ESS], report[NOISE] = 1 / squares, max(squares - 1 / count, 0.0)


@cached_njit(nogil=True)
def systematic(weights: np.ndarray, order: np.ndarray, offset: float, ancestors: np.ndarray) -> None:
    """Fill `ancestors` by systematic resampling, going through the particles in the given order.

    Each particle writes itself at its first offspring's place, where a later one overwrites it if it has none.
    The gaps are then filled from the left. Neither loop has a branch that depends on the weights.
    """
    count = ancestors.size
    ancestors[:] = 0
    reached, final = 1 - offset, order.size - 1
    while final > 0 and weights[order[final]] == 0:  # rounding must not give the last place to a dead particle
        final -= 1
    for rank in range(final + 1):
        place = np.uint32(reached - 1e-12)
        if place < count:
            ancestors[place] = rank
        reached += count * weights[np.uint32(order[rank])]
    rank = 0
    for i in range(count):
        rank = max(rank, ancestors[i])
        ancestors[i] = order[np.uint32(rank)]

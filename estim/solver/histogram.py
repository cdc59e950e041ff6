"""A distribution as masses on a grid, whose nodes run along the last axis. Leading axes are other states."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.sparse.linalg import LinearOperator, gmres

from ..errors import InputError, SolveError


class Lottery(NamedTuple):
    """A move between nodes: each sends a `share` of its mass to the node `below`, and the rest to the next one.

    `below` indexes the flattened distribution.
    """

    below: np.ndarray
    share: np.ndarray

    def push(self, mass: np.ndarray) -> np.ndarray:
        """The masses after the move."""
        lower, below = mass * self.share, self.below.ravel()
        moved = np.bincount(below, lower.ravel(), mass.size) + np.bincount(below + 1, (mass - lower).ravel(), mass.size)
        return moved.reshape(mass.shape)

    def pull(self, values: np.ndarray) -> np.ndarray:
        """From each node, the expected value after the move. It is the transpose of `push`."""
        flat = values.ravel()
        return self.share * flat[self.below] + (1 - self.share) * flat[self.below + 1]


def lottery(grid: np.ndarray, targets: np.ndarray) -> Lottery:
    """The move of each node to its target, split between the two nodes around it so that the mean is kept.

    A target beyond the grid goes to the end node.
    """
    if len(grid) < 2 or not np.all(np.diff(grid) > 0):
        raise InputError("a histogram needs an increasing grid of at least two nodes")
    if targets.shape[-1:] != grid.shape:
        raise InputError(f"targets of shape {targets.shape} do not end in the grid's {len(grid)} nodes")
    if np.isnan(targets).any():
        raise SolveError("the distribution cannot be moved: a target is not a number")
    below = np.clip(np.searchsorted(grid, targets, side="right") - 1, 0, len(grid) - 2)
    share = np.clip((grid[below + 1] - targets) / (grid[below + 1] - grid[below]), 0, 1)
    rows = np.arange(0, targets.size, len(grid)).reshape(*targets.shape[:-1], 1)
    return Lottery(rows + below, share)


def stationary(move: Callable[[np.ndarray], np.ndarray], start: np.ndarray, tolerance: float = 1e-10) -> np.ndarray:
    """The masses, summing to one, that a linear `move` leaves unchanged.

    GMRES needs far fewer moves than iteration does when firms are slow to change. `start` is a guess, and
    `tolerance` bounds the total mass by which one more move changes the answer.
    """
    guess = (start / start.sum()).ravel()

    def system(x: np.ndarray) -> np.ndarray:
        """The last term makes the system regular, and the solution's sum one."""
        return x - move(x.reshape(start.shape)).ravel() + guess * x.sum()

    operator = LinearOperator((guess.size, guess.size), system, dtype=float)
    accuracy = 0.1 * tolerance / np.sqrt(guess.size)
    found, _ = gmres(operator, guess, guess, rtol=0, atol=accuracy, restart=40, maxiter=100)
    mass = np.maximum(found, 0).reshape(start.shape)
    mass /= mass.sum()
    change = np.abs(move(mass) - mass).sum()
    if not change <= tolerance:
        raise SolveError(f"found no stationary distribution: a move still changes a mass of {change:.1e}")
    return mass

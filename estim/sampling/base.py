"""What a sampler is given, what it must do, and the form of its results."""

from collections.abc import Mapping
from typing import Any, ClassVar, NamedTuple

import numpy as np

from .adaptation.target import Target
from .convergence import FIRST_CHECK, draws_wanted

BATCH = 25  # iterations of each chain between two checkpoints


class Draws(NamedTuple):
    """`points` is (chain, draw, parameter) on the unbounded scale, and each of `stats` is (chain, draw).

    With `ensembles`, the chains are the walkers of so many, and only walkers of different ones are independent.
    """

    points: np.ndarray
    stats: dict[str, np.ndarray]
    ensembles: int | None = None


class Sampler:
    """A subclass needs `init` and `step`. `settings` are the run's."""

    fewest_chains: ClassVar[int] = 1
    takes_screen: ClassVar[bool] = False
    extends: ClassVar[bool] = True  # whether a longer run begins with the draws of a shorter one
    ensembles: ClassVar[int | None] = None

    def __init__(self, target: Target, settings: Mapping[str, Any]) -> None:
        self.target, self.settings = target, settings
        self.chains = self.count_chains(settings["chains"], target.size)
        self.burn_in = BATCH * target.size

    @classmethod
    def count_chains(cls, asked: int, parameters: int) -> int:
        return asked

    def init(self) -> Any:
        """The state of all the chains."""
        raise NotImplementedError

    def step(self, state: Any) -> tuple[Any, np.ndarray]:
        """The next state, and some rows (chain, iteration, number): the point, its estimate, and if it was accepted."""
        raise NotImplementedError

    def modes_of(self, draws: Draws) -> np.ndarray:
        """(chain, draw)"""
        return self.target.mixture.modes_of(np.concatenate(draws.points)).reshape(draws.points.shape[:2])

    def run(self) -> Draws:
        """As many draws as were asked for, or else until the chains have converged."""
        state, evaluator, asked = self.init(), self.target.evaluator, self.settings["draws"]
        evaluator.stage = "sampling"
        wanted = asked or FIRST_CHECK
        batches, length = [], -self.burn_in
        while True:
            while length < wanted:
                evaluator.planned = evaluator.evaluations + self.chains * (wanted - length)
                state, rows = self.step(state)
                evaluator.level = float(np.median(rows[:, -1, -2]))
                batches.append(rows)
                length += rows.shape[1]
            rows = np.concatenate(batches, axis=1)[:, self.burn_in : self.burn_in + wanted]
            draws = Draws(rows[..., :-2], {"lp": rows[..., -2], "accepted": rows[..., -1] > 0}, self.ensembles)
            if asked or (wanted := draws_wanted(draws.points, self.modes_of(draws), self.ensembles)) == rows.shape[1]:
                return draws

"""A search in one file: compass search, with common random numbers."""

from collections import namedtuple

import numpy as np

from estim.optimize.base import SETTLED, Search

State = namedtuple("State", "point value length")


class Compass(Search):
    def init(self, point):
        return State(point, self.evaluator.mean_at(point, self.particles)[0], 4.0)

    def step(self, state):
        steps = state.length * np.diag(self.evaluator.objective.transform.scales(state.point))
        points = state.point + np.vstack([0 * state.point, steps, -steps])
        values = self.evaluator(points, self.particles, state.point, shared=True)
        return State(points[values.argmax()], values.max(), state.length / (1 if values.argmax() else 2))

    def fate(self, states, known):
        return SETTLED if states[-1].length < 0.05 else ""

"""A filter in one file: the bootstrap filter with multinomial resampling, in plain NumPy, for white errors."""

import numpy as np

from estim.filters.base import Filter
from estim.filters.loop import ESS, MEANS, TERM


class MultinomialFilter(Filter):
    default_particles = 1000
    unbiased = True

    def start(self, space, observations, keys, guide=None):
        return State(space, self.particles, np.random.default_rng(keys))


class State:
    predictions = None

    def __init__(self, space, count, rng):
        self.space, self.rng = space, rng
        self.states = space.plain.start(rng.standard_normal((len(space.states), count)))

    def assimilate(self, step, season, observed, report):
        space, count = self.space, len(self.states)
        shocks = self.rng.standard_normal((count, space.shock_count(season)))
        outputs, states = np.hsplit(space.step_points(np.c_[self.states, shocks], season), [len(space.model.outputs)])
        logs = np.empty(count)
        space.log_densities(space.errors, observed, outputs.T.copy(), logs, 0, count)
        report[TERM] = np.logaddexp.reduce(logs) - np.log(count)
        weights = np.exp(logs - report[TERM]) / count
        report[ESS], report[MEANS:] = 1 / (weights @ weights), weights @ outputs
        self.states = states[self.rng.choice(count, count, p=weights)]

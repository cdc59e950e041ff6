"""A sampler in one file: random-walk Metropolis, with no adaptation."""

import numpy as np

from estim.sampling.base import Sampler


class RandomWalk(Sampler):
    def init(self):
        points = np.tile(self.target.modes[0].point, (self.chains, 1))
        return points, self.target(points)

    def step(self, state):
        (points, values), rng = state, self.target.rng
        trials = points + rng.multivariate_normal(0 * points[0], 2 * self.target.modes[0].covariance, self.chains)
        trial_values = self.target(trials)
        accepted = values - trial_values < rng.standard_exponential(self.chains)
        points, values = np.where(accepted[:, None], trials, points), np.where(accepted, trial_values, values)
        return (points, values), np.c_[points, values, accepted][:, None]

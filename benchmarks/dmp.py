"""`dmp` from its one-particle step, beside the same model vectorized in NumPy under the `particles` library."""

import sys
import time

import numpy as np
import particles

import estim
from data_pipelines import recipes
from models.dmp import model

COUNT, TURNS = 10_000, 7


class Bootstrap(particles.FeynmanKac):
    """A particle is a row: x, u, then jfr, jsr and ur. It uses our solution, and looks it up without a search."""

    def __init__(self, data: np.ndarray, seed: int) -> None:
        super().__init__(len(data))
        self.data, self.p, self.rng = data, estim.solve(model).policy, np.random.default_rng(seed)
        self.sd = np.array([self.p.sigma_jfr, self.p.sigma_jsr, self.p.sigma_ur])
        self.slopes = np.diff(self.p.finding.values)

    def M0(self, count: int) -> np.ndarray:
        p, normals = self.p, self.rng.standard_normal((count, 2))
        return self.M(0, np.c_[p.sigma / np.sqrt(1 - p.rho**2) * normals[:, 0], 0.06 * np.exp(0.3 * normals[:, 1])])

    def M(self, t: int, before: np.ndarray) -> np.ndarray:
        p, table, x, first = self.p, self.p.finding, before[:, 0], before[:, 1]
        u = still = first
        for shock in self.rng.standard_normal((4, len(x))):
            x = p.rho * x + p.sigma * shock
            position = (x - table.low[0]) * table.density[0]
            cell = position.astype(int).clip(0, len(self.slopes) - 1)
            finding = (table.values[cell] + (position - cell) * self.slopes[cell]).clip(0, 1)
            u, still = u + p.s * (1 - u) - finding * u, still * (1 - finding)
        return np.column_stack([x, u, 1 - still / first, (u - still) / (1 - first), first])

    def logG(self, t: int, _: np.ndarray, x: np.ndarray) -> np.ndarray:
        squares = sum(((self.data[t, j] - x[:, 2 + j]) / self.sd[j]) ** 2 for j in range(3))
        return -0.5 * squares - np.log(np.sqrt(2 * np.pi) * self.sd).sum()


def main() -> None:
    data, rows = recipes.worker_flows(), []
    np.random.seed(0)  # noqa: NPY002  # `particles` resamples with the global generator
    particles.SMC(fk=Bootstrap(data.to_numpy()[:3], 0), N=100, resampling="systematic", ESSrmin=1.0).run()
    for seed in range(TURNS):
        began = time.perf_counter()
        peer = particles.SMC(fk=Bootstrap(data.to_numpy(), seed), N=COUNT, resampling="systematic", ESSrmin=1.0)
        solved = time.perf_counter() - began
        peer.run()
        seconds = time.perf_counter() - began - solved
        ours = estim.loglik(model, data, filter="bootstrap", particles=COUNT, seed=seed, threads=2)
        rows.append((seconds, ours.seconds, estim.solve(model).seconds, peer.logLt, ours.value))
    theirs, whole, solving, their_value, value = np.median(rows, axis=0)
    print(
        f"{COUNT:,} particles: {whole - solving:.3f} s against {theirs:.2f} s, {theirs / (whole - solving):.1f} times "
        f"faster; log-likelihood {value:.1f} against {their_value:.1f}. The solve (left out) takes {solving:.3f} s"
    )
    if abs(value - their_value) > 3 * np.std(np.array(rows)[:, 3:], axis=0).max():
        sys.exit("The two filters disagree.")

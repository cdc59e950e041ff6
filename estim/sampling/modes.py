"""Find the posterior's modes, by searches from many starts."""

import numpy as np
from scipy.stats import qmc

from ..likelihood.evaluator import Evaluator
from ..likelihood.priors import Priors
from ..optimize.base import BEHIND, FULL, QUICK
from ..optimize.driver import search_modes
from ..optimize.starts import with_usual_errors
from .adaptation.target import Start

_SEARCH = FULL._replace(momentum_steps=0, rounds=0, generations=QUICK.generations, patience=20)
_BEST_STARTS = 3  # chosen as a fit chooses them. The others are spread evenly over the priors
_NEGLIGIBLE = 9.0  # log points of mass below the heaviest mode, by Laplace's approximation, which can err by 4


def usual_starts(parameters: int) -> int:
    """Many where a search is cheap."""
    return int(np.clip(64 // parameters, 4, 32))


def find_modes(evaluator: Evaluator, priors: Priors, particles: int, starts: int) -> tuple[list[Start], bool]:
    """Those that may have some weight, the heaviest first. Also whether a Gaussian filter guided the search."""
    objective, best = evaluator.objective, min(starts, _BEST_STARTS)
    shares = qmc.Halton(len(objective.start), seed=0).random(starts - best)
    spread = {f"prior {k + 1}": with_usual_errors(objective, point) for k, point in enumerate(priors.quantiles(shares))}
    found = search_modes(evaluator, _SEARCH, max(particles, QUICK.particles), best, spread)
    modes = [Start(m.state.point, m.height, m.covariance, m.starts) for m in found.modes if m.fate != BEHIND]
    masses = np.array([mode.height + np.linalg.slogdet(mode.covariance)[1] / 2 for mode in modes])
    if not found.search.measures_width:
        masses = np.array([mode.height for mode in modes])
    order = [k for k in np.argsort(-masses, kind="stable") if masses[k] > masses.max() - _NEGLIGIBLE]
    return [modes[k] for k in order], found.search.measures_width

"""A model in the forms that other libraries take."""

import hashlib
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, check_seed
from ..filters.base import choose_filter, run_keys
from ..likelihood.objective import Objective
from ..likelihood.priors import Priors, record_of
from ..numerics.draws import child_seed
from ..parameters import check_name
from ..runs.arguments import Params, dataset_of, free_parameters, read_params, solved, unpenalized
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data, prepare


class LogPosterior:
    """Call it with the free parameters' values, in the order of `names`. An impossible point gives minus infinity.

    `start` holds their given values, and `bounds` their open bounds.
    """

    def __init__(self, objective: Objective, priors: Priors, seed: int, common: bool) -> None:
        self._objective, self._priors, self._seed, self._common = objective, priors, seed, common
        self.names = list(objective.transform.names)
        self.start = np.array([objective.params[name] for name in self.names])
        self.bounds = [parameter.bounds for parameter in objective.transform.parameters]

    def __call__(self, values: ArrayLike | Mapping[str, float]) -> float:
        objective, transform = self._objective, self._objective.transform
        if hasattr(values, "items"):  # a dict, or a pandas Series
            given = {check_name(name, self.names, "free parameter"): value for name, value in values.items()}
            values = [given.get(name, objective.params[name]) for name in self.names]
        vector = np.array(values, float, ndmin=1)
        if vector.shape != self.start.shape:
            raise InputError(f"give one value for each of {', '.join(self.names)}, not the shape {vector.shape}")
        if not ((transform.low < vector) & (vector < transform.high)).all():
            return -np.inf
        point = transform.unbounded(vector)
        prior = self._priors.log_density(point[None])[0] - np.log(transform.slope(point)).sum()
        if not prior > -np.inf:
            return -np.inf
        stream = 0 if self._common else int.from_bytes(hashlib.sha256(vector.tobytes()).digest()[:8])
        keys = run_keys(child_seed(self._seed, stream), objective.observations)
        return float(prior + objective.with_keys(point, keys, objective.filter.particles, objective.start).objective)


def log_posterior(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    params: Params = None,
    free: Sequence[str] | None = None,
    fix: Sequence[str] = (),
    priors: Mapping[str, Any] | None = None,
    penalty: bool = True,
    errors: str | None = None,
    error_lags: int | None = None,
    long_run: bool | None = None,
    filter: str = "auto",
    particles: int | None = None,
    accuracy: str = "converged",
    seed: int = 0,
    common_numbers: bool = False,
) -> LogPosterior:
    """The log prior plus the log-likelihood less the penalty, as a plain function of the free parameters.

    A point always gives the same value. The guided filter learns its guide at `params`, so it is most precise near
    them.

    Args:
        common_numbers: Whether all points share their random numbers, which suits an optimizer. Independent ones keep a
            Metropolis or an ensemble sampler exact.
    """
    space = solved(model, params, accuracy, data, errors=errors, error_lags=error_lags, long_run=long_run)
    found, given = space.model if penalty else unpenalized(space.model, long_run), dict(priors or {})
    observations = prepare(found, dataset_of(found, data, mask, read_params(params).run).frame)
    for name in given:
        check_name(name, space.params, "parameter")
    chosen = free_parameters(found, observations, free, fix)
    distributions = Priors(chosen, {p.name: record_of(p.name, given.get(p.name, p.prior)) for p in chosen})
    objective = Objective(found, observations, space.params, chosen, accuracy, choose_filter(found, filter, particles))
    return LogPosterior(objective, distributions, check_seed(seed), common_numbers)


def feynman_kac(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    params: Params = None,
    errors: str | None = None,
    error_lags: int | None = None,
    accuracy: str = "converged",
) -> Any:
    """The bootstrap filter's model for the `particles` library: `particles.SMC(fk=feynman_kac(...), N=1000)`.

    Its times are the sample's dates. A particle is a row, whose columns the attribute `names` lists.
    """
    try:
        from ..filters.feynman_kac import FeynmanKac
    except ImportError as error:
        raise InputError(f"this needs the library `particles` ({error}): pip install particles") from None
    space = solved(model, params, accuracy, data, errors=errors, error_lags=error_lags)
    return FeynmanKac(space, prepare(space.model, dataset_of(space.model, data, mask, read_params(params).run).frame))

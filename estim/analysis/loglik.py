"""The log-likelihood at given parameters."""

from dataclasses import replace

from threadpoolctl import threadpool_limits

from ..errors import InputError, check_count, check_seed
from ..filters.base import choose_filter
from ..likelihood.estimate import Likelihood, estimate, particles_for
from ..numerics.draws import child_seed
from ..numerics.threads import usable_cores
from ..parameters import Parameter
from ..runs.arguments import Params, dataset_of, read_params, solved
from ..statespace.dataset import Mask
from ..statespace.model import Model
from ..statespace.observations import Data, prepare

_MOST_RUNS = 100_000
_TARGET_SD = Parameter("the target sd", 0.1, (1e-6, 1e6))


def loglik(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    crisis: Mask | None = None,
    params: Params = None,
    filter: str = "auto",
    particles: int | None = None,
    target_sd: float | None = None,
    repeat: int = 1,
    resample_below: float = 1.0,
    errors: str | None = None,
    error_lags: int | None = None,
    long_run: bool | None = None,
    solution: str | int | None = None,
    accuracy: str = "converged",
    seed: int = 0,
    threads: int | None = None,
) -> Likelihood:
    """The log-likelihood, with its Monte Carlo error and each date's diagnostics.

    Args:
        target_sd: The standard deviation that one run should have. The number of particles is then chosen to give it.
        repeat: Of how many independent runs the value is the mean. It takes two to give an error.
        resample_below: The share of the particles to which the effective sample size must fall before the bootstrap
            filter resamples.
    """
    if particles is not None and target_sd is not None:
        raise InputError("give either the number of particles or a target sd, and not both")
    target_sd = None if target_sd is None else _TARGET_SD.check(target_sd)
    params = read_params(params)
    choices = {"errors": errors, "error_lags": error_lags, "long_run": long_run, "crisis": crisis, "solution": solution}
    space = solved(model, params, accuracy, data, **choices)
    seed, repeat = check_seed(seed), check_count("repeat", repeat, 1, _MOST_RUNS)
    observations = prepare(space.model, dataset_of(space.model, data, mask, params.run).frame)
    chosen = choose_filter(
        space.model, filter, particles, resample_below, usable_cores() if threads is None else threads
    )
    with threadpool_limits(1):
        if target_sd is not None and chosen.random:
            chosen = replace(
                chosen, particles=particles_for(space, observations, chosen, target_sd, child_seed(seed, 1))
            )
        return estimate(space, observations, chosen, child_seed(seed, 0), repeat)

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
    """The log-likelihood, as the mean of `repeat` independent runs.

    `target_sd` replaces `particles` by as many as give one run that standard deviation. The bootstrap filter
    resamples when its effective sample size is at most `resample_below` times the number of particles. `errors`,
    `error_lags` and `long_run` default to those of a run that is given as `params`, or else to the model's own.
    Such a run brings its data too, and other `data` are put on its scale. `mask` has ranges of dates to leave missing,
    and `crisis` those whose shocks and errors are larger, by the parameters `crisis_shocks` and `crisis_errors`.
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

"""Look for the usual mistakes in a model, in the order in which they would bite."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

from ..errors import FilterError, InputError, SolveError, check_count, check_seed
from ..filters.base import choose_filter
from ..likelihood.estimate import estimate
from ..likelihood.priors import Priors, record_of
from ..parameters import Transform, check_name, choose_free, resolve
from ..runs.arguments import Params, configured, dataset_of, read_params
from ..statespace.dataset import Mask
from ..statespace.model import ACCURACIES, SOLUTIONS, STEPS_A_YEAR, Model
from ..statespace.observations import Data, Observations, as_published, prepare
from ..statespace.simulation import follow
from ..statespace.space import StateSpace

OK, WARNING, PROBLEM = "ok", "warning", "problem"

_PATHS, _STEPS, _BURN_IN = 64, 400, 100
_MATTERS = 2.0  # log points
_MOST_DRAWS = 100_000
_LARGE_RESIDUAL, _LARGE_EULER_ERROR = 1e-4, 1e-2


class Finding(NamedTuple):
    check: str
    status: str
    message: str


@dataclass(frozen=True, repr=False)
class Checkup:
    """`findings` has the `check`, its `status` ("ok", "warning" or "problem") and a `message`."""

    findings: list[Finding]

    @property
    def ok(self) -> bool:
        """Whether there is no problem. There may be warnings."""
        return all(finding.status != PROBLEM for finding in self.findings)

    def __repr__(self) -> str:
        indent = "\n" + " " * 22
        return "\n".join(
            f"{status:<9}{check:<13}{indent.join(text.splitlines())}" for check, status, text in self.findings
        )


def check(
    model: Model | str,
    data: Data | None = None,
    *,
    mask: Mask = (),
    params: Params = None,
    draws: int = 40,
    solution: str | int | None = None,
    accuracy: str = "converged",
    seed: int = 0,
) -> Checkup:
    """Solve and simulate a model, try it over its priors, and filter any `data`. Say what is wrong.

    Args:
        draws: At how many draws from the priors the model is solved.
    """
    seed, draws = check_seed(seed), check_count("draws", draws, 1, _MOST_DRAWS)
    params = read_params(params)
    found, given = configured(model, params, data, solution=solution)
    values, observations = resolve(found.all_parameters, given), None
    if data is not None or params.run or mask:
        observations = prepare(found, dataset_of(found, data, mask, params.run).frame)
    with threadpool_limits(1), np.errstate(all="ignore"):
        return Checkup(
            list(_examine(found, values, check_name(accuracy, ACCURACIES, "accuracy"), observations, draws, seed))
        )


def _examine(
    model: Model, params: dict[str, float], accuracy: str, observations: Observations | None, draws: int, seed: int
) -> Iterator[Finding]:
    """Stops at a fault that would make every later check fail too."""
    rng, stage = np.random.default_rng(seed), "solve"
    try:
        space = StateSpace(model, params, accuracy)
        yield _solution(space)
        stage = "step"
        states, outputs = _simulate(space, rng)
        yield Finding(stage, OK, f"{_PATHS} paths of {_STEPS} steps are finite")
        yield _domain(space, states, outputs)
        stage = "errors"
        yield _measurement(space, outputs)
        stage = "priors"
        yield _priors(space, draws, rng)
        stage = "likelihood"
        if observations is not None:
            found = estimate(space, observations, choose_filter(model), seed, 4)
            said = "\n".join([f"{found.value:.1f} on the data, with an sd of {found.sd:.2f}", *found.warnings])
            yield Finding(stage, WARNING if found.warnings else OK, said)
        if model.solutions:
            yield _side_by_side(space, observations, seed)
    except InputError as error:
        yield Finding(stage, PROBLEM, str(error))


def _side_by_side(space: StateSpace, observations: Observations | None, seed: int) -> Finding:
    """Each solution's Euler errors and likelihood, which say whether nonlinearity matters."""
    lines, values = ["solution  Euler errors: mean, largest  log-likelihood"], {}
    for name in SOLUTIONS:
        lines.append(f"{name:<10}")
        try:
            own = StateSpace(space.model.with_choices(name), space.params, space.accuracy)
            errors = own.solution.euler_errors() if own.solution.euler_errors else np.full(1, np.nan)
            lines[-1] += f"{errors.mean():<9.1e}{errors.max():<20.1e}"
            if observations is not None:
                found = values[name] = estimate(own, observations, choose_filter(own.model), seed, 4)
                lines[-1] += f"{found.value:.2f}" + f" ± {found.error:.2f}" * bool(found.error)
        except InputError as error:
            lines[-1] += f"none: {error}"
    best = next((values[name] for name in ("global", "3", "2") if name in values), None)
    if best and "1" in values:
        gap = best.value - values["1"].value
        matters = abs(gap) > _MATTERS + 2 * (best.error or 0)
        lines.append(
            f"Nonlinearity moves the log-likelihood by {gap:+.1f}, which {'matters' if matters else 'is little'}"
        )
    return Finding("solutions", OK, "\n".join(lines))


def _solution(space: StateSpace) -> Finding:
    solution = space.solution
    if not solution.residual <= _LARGE_RESIDUAL:
        return Finding("solve", PROBLEM, f"it has not converged: the residual is {solution.residual:.2g}. Iterate "
                       "further, and raise estim.SolveError where that fails")  # fmt: skip
    if solution.euler_errors is None:
        return Finding("solve", OK, "it solves, and reports no Euler errors")
    errors = solution.euler_errors()
    said = f"Euler errors off the nodes: mean {errors.mean():.2g}, largest {errors.max():.2g}"
    if errors.mean() <= _LARGE_EULER_ERROR:
        return Finding("solve", OK, said)
    if solution.coefficients:
        return Finding("solve", WARNING, f"{said}. Try a higher order, or the global solution")
    return Finding("solve", WARNING, f"{said}. Use more nodes, a smaller box, or the basis 'piecewise' for a kink")


def _simulate(space: StateSpace, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """States and outputs (step, path, variable), after a burn-in."""
    model = space.model
    seasons = tuple(t % STEPS_A_YEAR[model.frequency] for t in range(_STEPS))
    first = space.plain.start(rng.standard_normal((len(space.states), _PATHS)))
    if not np.isfinite(first).all():
        name = space.states[np.argwhere(~np.isfinite(first))[0, 1]]
        raise InputError(f"`first_state` makes the state {name} NaN or infinite: look for a root, a log or a division")
    shocks = rng.standard_normal((_PATHS, sum(map(model.periods_in, seasons)), len(model.shocks)))
    states, outputs = follow(space, first, shocks, seasons)
    faulty = ~np.isfinite(np.concatenate([states, outputs], axis=2))
    if faulty.any():
        step, path, k = np.argwhere(faulty)[0]
        name = (
            f"the state {space.states[k]}"
            if k < len(space.states)
            else f"the output {(*space.states, *model.outputs)[k]}"
        )
        if k >= len(space.states) and faulty[..., k].all():
            raise InputError(f"{name} is always NaN: does the step write outputs[{k - len(space.states)}]?")
        before = zip(space.states[:8], states[step - 1, path] if step else first[path], strict=False)
        origin = ", ".join(f"{n} = {x:.4g}" for n, x in before)
        raise InputError(
            f"{name} becomes NaN or infinite at step {step + 1}, from {origin}: "
            "look for the root or log of a negative number, a division by zero, or an explosive state"
        )
    return states[_BURN_IN:], outputs[_BURN_IN:]


def _domain(space: StateSpace, states: np.ndarray, outputs: np.ndarray) -> Finding:
    model, said, worst = space.model, [], 0.0
    paths = dict(zip((*space.states, *model.outputs), np.concatenate([states, outputs], axis=2).T, strict=True))
    for name, (low, high) in space.solution.domain.items():
        if name not in paths:
            said.append(f"the policy's state {name} is no state or output of the model, so nothing watches its range")
        elif (share := float(((paths[name] < low) | (paths[name] > high)).mean())) > 0.001:
            worst = max(worst, share)
            said.append(
                f"{name} leaves the policy's domain, {low:.4g} to {high:.4g}, on {share:.1%} of the dates: "
                f"widen it to cover {paths[name].min():.4g} to {paths[name].max():.4g}"
            )
    if said:
        return Finding("domain", PROBLEM if worst > 0.01 else WARNING, "\n".join(said))
    return Finding("domain", OK, "the paths stay within it" if space.solution.domain else "the policy declares none")


def _measurement(space: StateSpace, outputs: np.ndarray) -> Finding:
    model, count = space.model, len(space.errors.sd)
    if model.log_density is not None:
        densities, last = np.empty(_PATHS), np.ascontiguousarray(outputs[-1].T)
        observed = space.measured(outputs[-1, 0], np.random.default_rng(0)) if model.draw else outputs[-1, 0, :count]
        space.log_densities(space.errors, observed.copy(), last, densities, 0, _PATHS)
        if np.isnan(densities).any():
            return Finding("errors", PROBLEM, "`log_density` returns NaN: return -inf for an impossible observation")
        return Finding("errors", OK, "the model's own density gives numbers")
    spread, shocks = outputs[..., :count].std(axis=(0, 1)), space.most_shocks
    exact = [
        o.name for o, sd, s in zip(model.observables, space.errors.sd, spread, strict=True) if sd <= 1e-4 * s or sd <= 0
    ]
    if not exact:
        return Finding("errors", OK, "every observable has a measurement error")
    if len(exact) > shocks:
        cause = f"a step's {shocks} shock{'s' * (shocks > 1)} cannot match them all (stochastic singularity)"
    elif not model.linear:
        cause = "no particle can match the data exactly"
    else:
        dates = pd.period_range("2000-01", periods=60, freq=model.frequency)
        own = prepare(model, as_published(model, pd.DataFrame(outputs[: len(dates), 0], dates, model.outputs)))
        try:
            choose_filter(model).one_pass(space, own, 0)
            return Finding("errors", OK, f"the shocks can match {', '.join(exact)} without a measurement error")
        except FilterError:
            cause = "the shocks do not move them independently (stochastic singularity)"
    return Finding("errors", PROBLEM, f"no measurement error on {', '.join(exact)}, but {cause}: add one")


def _priors(space: StateSpace, draws: int, rng: np.random.Generator) -> Finding:
    model = space.model
    free = [] if all(p.fixed for p in model.parameters) else choose_free(model.parameters, None, ())
    if not free or any(p.prior is None for p in free):
        missing = ", ".join(p.name for p in free if p.prior is None)
        return Finding("priors", WARNING, f"no prior for {missing}: `sample` needs one" if free else "nothing is free")
    priors, transform = Priors(free, {p.name: record_of(p.name, p.prior) for p in free}), Transform(free)
    points, failures = transform.bounded(priors.draw(rng, draws)), []
    for point in points:
        try:
            StateSpace(model, {**space.params, **dict(zip(transform.names, point, strict=True))}, space.accuracy)
            failures.append("")
        except SolveError as error:
            failures.append(str(error))
    failed = np.array(failures) != ""
    said = f"the model solves for {draws - failed.sum()} of {draws} draws from the priors"
    if failed.mean() <= 0.05:
        return Finding("priors", OK, said)
    if not failed.all():
        gaps = (points[failed].mean(axis=0) - points[~failed].mean(axis=0)) / points.std(axis=0)
        k = np.abs(gaps).argmax()
        said += f". It fails most where {transform.names[k]} is {'high' if gaps[k] > 0 else 'low'}"
    said += f": narrow the priors, or improve the first guess. One failure:\n{max(failures, key=bool)}"
    return Finding("priors", PROBLEM if failed.mean() > 0.5 else WARNING, said)

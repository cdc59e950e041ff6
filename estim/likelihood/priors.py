"""Priors on the unbounded scale. Each is cut to its parameter's bounds, and normalized there."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, replace
from typing import Any

import numpy as np
import scipy

from ..errors import InputError
from ..parameters import Parameter, Prior, Transform
from ..statespace.model import Model


def record_of(name: str, prior: Any) -> dict[str, Any]:
    """Any accepted spelling of a prior, as JSON data: by `family`, `mean` and `sd`, or as a `scipy` distribution."""
    if prior is None:
        raise InputError(f"{name} has no prior: give it one, or fix it")
    if isinstance(prior, Prior):
        return asdict(prior)
    if isinstance(prior, Mapping):
        return dict(prior)
    distribution: Any = getattr(prior, "dist", object())
    known = isinstance(distribution, scipy.stats.rv_continuous) and type(
        getattr(scipy.stats, distribution.name, None)
    ) is type(distribution)
    if not known:
        raise InputError(
            f"the prior of {name} must be an estim.Prior or a continuous scipy distribution with its parameters, "
            "such as scipy.stats.gamma(2, scale=0.5)"
        )
    names = [*(distribution.shapes or "").replace(",", " ").split(), "loc", "scale"]
    values = {**dict(zip(names, prior.args, strict=False)), **prior.kwds}
    # As text, because JSON has no infinity, and a truncated distribution may have one.
    return {"scipy": distribution.name, **{k: float(v) if math.isfinite(v) else str(v) for k, v in values.items()}}


def in_words(record: Mapping[str, Any]) -> str:
    numbers = ", ".join(f"{key} {float(value):g}" for key, value in record.items() if key not in ("family", "scipy"))
    return f"{record.get('family') or record['scipy']}({numbers})"


def _frozen(record: Mapping[str, Any]) -> Any:
    if "scipy" in record:
        distribution: Any = getattr(scipy.stats, str(record["scipy"]), None)
        if not isinstance(distribution, scipy.stats.rv_continuous):
            raise InputError(f"scipy.stats has no continuous distribution {record['scipy']!r}")
        return distribution(**{key: float(value) for key, value in record.items() if key != "scipy"})
    if "shift" in record:  # as Dynare's third parameter gives
        plain = _frozen({key: value for key, value in record.items() if key != "shift"})
        return plain.dist(*plain.args, **plain.kwds, loc=float(record["shift"]))
    if record.keys() != {"family", "mean", "sd"}:
        raise InputError(f"it needs the keys family, mean and sd, or scipy; it has {', '.join(record)}")
    prior = Prior(**record)
    mean, sd = prior.mean, prior.sd
    ratio = (mean / sd) ** 2
    match prior.family:
        case "normal":
            return scipy.stats.norm(mean, sd)
        case "uniform":
            return scipy.stats.uniform(mean - math.sqrt(3) * sd, math.sqrt(12) * sd)
        case "gamma":
            return scipy.stats.gamma(ratio, scale=mean / ratio)
        case "inv_gamma":
            return scipy.stats.invgamma(ratio + 2, scale=mean * (ratio + 1))
        case "inv_gamma1":
            shape = _root_inverse_gamma_shape(ratio)
            return scipy.stats.gengamma(shape, -2, scale=math.sqrt((shape - 1) * (mean**2 + sd**2)))
        case "lognormal":
            return scipy.stats.lognorm(math.sqrt(math.log1p(1 / ratio)), scale=mean / math.sqrt(1 + 1 / ratio))
        case _:
            count = mean * (1 - mean) / sd**2 - 1
            return scipy.stats.beta(mean * count, (1 - mean) * count)


def _root_inverse_gamma_shape(ratio: float) -> float:
    """The shape a of the inverse gamma whose root has this squared ratio of mean to sd.

    The root's squared mean over its second moment is (a − 1) (Γ(a − ½) / Γ(a))², which rises from 0 to 1.
    """

    def gap(log_excess: float) -> float:
        excess = math.exp(log_excess)
        return excess / scipy.special.poch(excess + 0.5, 0.5) ** 2 - ratio / (1 + ratio)

    return 1 + math.exp(scipy.optimize.brentq(gap, -40, 40))


def within_priors(parameters: Sequence[Parameter], records: Mapping[str, Mapping[str, Any]]) -> list[Parameter]:
    """With bounds no wider than the priors allow, so that a sampler meets no wall on the unbounded scale."""
    ends = {p.name: np.clip(_frozen(records[p.name]).support(), *p.bounds) for p in parameters if p.name in records}
    return [replace(p, bounds=tuple(ends[p.name].tolist())) if p.name in ends else p for p in parameters]


def relative_log_prior(
    parameters: Sequence[Parameter], records: Mapping[str, Mapping[str, Any]]
) -> Callable[[np.ndarray], np.ndarray]:
    """What a fit adds to its objective: the log density on the parameters' own scale, less that at the priors' modes.

    It takes points on the unbounded scale. A parameter that has no record has a flat prior.
    """
    which = [j for j, parameter in enumerate(parameters) if parameter.name in records]
    priors = Priors([parameters[j] for j in which], records)

    def parts(points: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            found = priors.log_densities(points) - np.log(priors.transform.slope(points))
        return np.where(np.isfinite(found), found, -np.inf)

    top = parts(priors.quantiles(np.outer(np.linspace(0.001, 0.999, 999), np.ones(len(which))))).max(axis=0).sum()
    return lambda points: parts(points[:, which]).sum(axis=1) - top


def log_prior_at(model: Model, params: Mapping[str, Any]) -> float:
    """Of the parameters that are estimated by default, on their own scale."""
    free = [p for p in model.parameters if not p.fixed and p.prior is not None]
    priors, values = (
        Priors(free, {p.name: record_of(p.name, p.prior) for p in free}),
        {p.name: p.check(params.get(p.name, p.default)) for p in free},
    )
    point = priors.transform.unbounded(np.array([list(values.values())]))
    return float(priors.log_density(point)[0] - np.log(priors.transform.slope(point)).sum())


class Priors:
    def __init__(self, parameters: Sequence[Parameter], records: Mapping[str, Mapping[str, Any]]) -> None:
        self.records, self.transform, self.distributions, ends = records, Transform(parameters), [], []
        for parameter in parameters:
            try:
                self.distributions.append(_frozen(records[parameter.name]))
                ends.append(self.distributions[-1].cdf(parameter.bounds))
            except (TypeError, ValueError) as error:
                raise InputError(f"the prior of {parameter.name} cannot be used: {error}") from None
            if not ends[-1][1] - ends[-1][0] > 1e-6:
                low, high = parameter.bounds
                raise InputError(f"the prior of {parameter.name} has no mass between {low:g} and {high:g}: change it")
        self._below, self._mass = np.array(ends)[:, 0], np.diff(ends)[:, 0]

    def log_density(self, points: np.ndarray) -> np.ndarray:
        """Of points (point, parameter) on the unbounded scale, so with the Jacobian."""
        return self.log_densities(points).sum(axis=1)

    def log_densities(self, points: np.ndarray) -> np.ndarray:
        """Each parameter's own part of `log_density`."""
        with np.errstate(all="ignore"):
            values = self.transform.bounded(points)
            parts = np.column_stack(
                [distribution.logpdf(values[:, j]) for j, distribution in enumerate(self.distributions)]
            )
            parts += np.log(self.transform.slope(points) / self._mass)
        return np.where(np.isfinite(parts), parts, -np.inf)

    def shares(self, values: np.ndarray) -> np.ndarray:
        """Of each parameter's prior mass, below these values (point, parameter) on their own scale."""
        below = np.column_stack([distribution.cdf(values[:, j]) for j, distribution in enumerate(self.distributions)])
        return (below - self._below) / self._mass

    def quantiles(self, shares: np.ndarray) -> np.ndarray:
        """Points on the unbounded scale, from each parameter's share of its prior mass (point, parameter)."""
        shares = self._below + self._mass * shares
        values = np.column_stack([distribution.ppf(shares[:, j]) for j, distribution in enumerate(self.distributions)])
        low, high = self.transform.low, self.transform.high
        return self.transform.unbounded(np.clip(values, np.nextafter(low, high), np.nextafter(high, low)))

    def draw(self, rng: np.random.Generator, count: int) -> np.ndarray:
        return self.quantiles(rng.random((count, len(self.distributions))))

"""The errors that the engine raises on purpose. Their messages are written for the user."""

from numbers import Integral, Real


class InputError(ValueError):
    """Something that the user gave cannot be used. The message names the cause and the remedy."""


class SolveError(InputError):
    """The model has no usable solution at these parameter values. A search or a sampler counts it under `cause`."""

    cause = "the model could not be solved"


class IndeterminateError(SolveError):
    """The model has more than one stable solution."""

    cause = "the model was indeterminate"


class ExplosiveError(SolveError):
    """The model has no stable solution."""

    cause = "the model was explosive"


class FilterError(InputError):
    """The filter cannot follow the data at these parameter values."""


class StepError(SolveError, FilterError):
    """A function of the model met an arithmetic error at these parameter values, which makes them impossible."""

    cause = "the model's arithmetic failed"


class MachineError(InputError):
    """A disk, a worker or the memory failed. A run that meets one keeps its checkpoint, and says how to resume."""


def check_count(name: str, value: object, least: int = 1, most: int | None = None) -> int:
    """The value, if it is a whole number in range."""
    if isinstance(value, bool) or not isinstance(value, Integral) or not least <= int(value) <= (most or int(value)):
        limit = f"from {least} to {most:,}" if most else f"of at least {least}"
        raise InputError(f"{name} must be a whole number {limit}, not {value!r}")
    return int(value)


def check_seed(seed: int) -> int:
    return check_count("the seed", seed, 0)


def check_level(level: float) -> float:
    if not (isinstance(level, Real) and 0 < level < 1):
        raise InputError(f"a level lies strictly between 0 and 1, such as 0.9, not {level!r}")
    return level

"""Arguments that several public calls share."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any, Protocol, runtime_checkable

from ..catalog import get_model
from ..errors import InputError, check_count
from ..filters.team import usable_cores
from ..runs.files import read_json
from ..statespace.model import Model
from ..statespace.space import StateSpace

Folder = str | os.PathLike[str]


@runtime_checkable
class HasParams(Protocol):
    @property
    def params(self) -> dict[str, float]: ...


Params = Mapping[str, Any] | HasParams | Folder | None


def read_params(source: Params) -> dict[str, Any]:
    """Parameter values from a mapping, a result, a JSON file or a run folder."""
    if source is None or isinstance(source, Mapping):
        return dict(source or {})
    if isinstance(source, HasParams):
        return dict(source.params)
    if not isinstance(source, str | os.PathLike):
        raise InputError(f"parameters must be a mapping from names to numbers, not a {type(source).__name__}")
    path = Path(source)
    if path.is_dir():
        if not (path / "results.json").exists():
            raise InputError(f"{path} holds no finished run to take parameters from: check the path, or resume it")
        path /= "results.json"
    found = read_json(path)
    if not isinstance(found, dict):
        raise InputError(f'{path} must hold one object of names and numbers, such as {{"rho": 0.98}}')
    return found["params"] if isinstance(found.get("params"), dict) else found


def solved(model: Model | str, params: Params, accuracy: str) -> StateSpace:
    return StateSpace(get_model(model), read_params(params), accuracy)


def check_seed(seed: int) -> int:
    return check_count("the seed", seed, 0)


def share_cores(workers: int | None, threads: int | None) -> tuple[int, int]:
    """Processes, and threads in each. Alone, `threads` is the number of cores to use, as so many processes."""
    if workers is None:
        return usable_cores() if threads is None else check_count("threads", threads), 1
    return check_count("workers", workers), 1 if threads is None else check_count("threads", threads)

"""Find a model: by its name, among those that installed packages register, as `file.py:object`, or as `file.mod`."""

import hashlib
import importlib.util
import re
import sys
import traceback
from importlib.metadata import EntryPoint, entry_points
from pathlib import Path
from types import ModuleType
from typing import TYPE_CHECKING, Any
from urllib.parse import parse_qsl

from .errors import InputError

if TYPE_CHECKING:
    from .statespace.model import Model

_DYNARE = re.compile(r"(.*\.(?:mod|dyn))(?::([^:]*))?", re.IGNORECASE | re.DOTALL)
_NEIGHBOURS: dict[str, Path] = {}  # the modules that were imported from beside a model's file, and from where


def _registered() -> dict[str, EntryPoint]:
    return {point.name: point for point in entry_points(group="estim.models")}


def model_names() -> list[str]:
    """The names of the installed models."""
    return sorted(_registered())


def unshadow() -> None:
    """Drop from the import path any folder whose own `models.py`, say, would hide a registered package."""
    for point in _registered().values():
        top, *rest = point.module.split(".")
        for entry in list(sys.path) if rest else []:
            place = Path(entry, top)
            holds_it = (place / rest[0]).is_dir() or (place / f"{rest[0]}.py").is_file()
            if not holds_it and (place.is_dir() or place.with_suffix(".py").is_file()):
                sys.path.remove(entry)


def is_file_reference(text: str) -> bool:
    return ".py:" in text or bool(_DYNARE.fullmatch(text))


def get_model(model: "Model | str | Path", solution: str | int | None = None) -> "Model":
    """Find a model.

    Values for a Dynare file's macros follow its name, as in `file.mod:A=1&B=2`.
    """
    from .parameters import check_name
    from .statespace.model import Model

    found: Any = model
    model = str(model) if isinstance(model, Path) else model
    if isinstance(model, str) and (file := _DYNARE.fullmatch(model)):
        from .equations.dynare.model import read_model

        found = read_model(Path(file[1]), dict(parse_qsl(file[2] or "")))
    elif isinstance(model, str) and (model.endswith(".py") or ".py:" in model):
        path, _, name = model.rpartition(":")
        if model.endswith(".py"):
            raise InputError(f"name the model inside the file too, as in {model}:model")
        module = _run_file(Path(path))
        names = [key for key, value in vars(module).items() if isinstance(value, Model)]
        if not names:
            raise InputError(f"{path} defines no estim.Model: assign one to the name {name!r}")
        found = getattr(module, check_name(name, names, f"model in {path} named"))
    elif isinstance(model, str):
        point = _registered()[check_name(model, model_names(), "model")]
        try:
            found = point.load()
        except ImportError as error:
            raise InputError(
                f"the model {model!r} cannot be imported ({error}). If a file of yours is named "
                f"{point.module.split('.')[0]}.py, it hides the model's package: rename it"
            ) from error
    if not isinstance(found, Model):
        raise InputError(f"a model is an estim.Model, a name or file.py:object, not a {type(found).__name__}")
    return found.with_choices(solution)


def reference_to(model: "Model | str") -> str | None:
    """How another process can find this model again, if it can."""
    if isinstance(model, str | Path):
        if file := _DYNARE.fullmatch(model := str(model)):
            return f"{Path(file[1]).resolve()}:{file[2] or ''}"
        path, _, name = model.rpartition(":")
        return f"{Path(path).resolve()}:{name}" if path else model
    point = _registered().get(model.name)
    return model.name if point and point.module in sys.modules and point.load() is model else None


def _run_file(path: Path) -> ModuleType:
    """Import a file under a name of its own. Workers get its code, and its neighbours', by value."""
    import cloudpickle

    if not path.is_file():
        raise InputError(f"the model file {path} does not exist: check the path")
    path = path.resolve()
    name = "estim_model_" + hashlib.sha256(bytes(path)).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    assert spec is not None
    _forget_neighbours(path.parent)
    before, module = set(sys.modules), importlib.util.module_from_spec(spec)
    sys.modules[name] = module
    sys.path.append(str(path.parent))
    try:
        exec(compile(path.read_bytes(), str(path), "exec"), vars(module))
    except Exception as error:
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == str(path)]
        where = f"{path}, line {lines[-1]}" if lines else str(path)
        raise InputError(f"{where}: {type(error).__name__}: {error}") from error
    finally:
        sys.path.remove(str(path.parent))
    cloudpickle.register_pickle_by_value(module)
    installed = {point.module.partition(".")[0] for point in _registered().values()}
    for key in set(sys.modules) - before - installed - {name}:
        if "." not in key and _lies_in(sys.modules[key], path.parent):
            cloudpickle.register_pickle_by_value(sys.modules[key])  # which covers a package's modules
            _NEIGHBOURS[key] = path.parent
    return module


def _lies_in(module: ModuleType, folder: Path) -> bool:
    places = [*vars(module).get("__path__", ()), vars(module).get("__file__")]
    return any(Path(place).parent == folder for place in places if place)


def _forget_neighbours(folder: Path) -> None:
    """Two models may each have a `helper.py`. Neither must get the other's."""
    for name in [name for name, home in _NEIGHBOURS.items() if home != folder]:
        del _NEIGHBOURS[name]
        for key in [key for key in sys.modules if key.partition(".")[0] == name]:
            del sys.modules[key]

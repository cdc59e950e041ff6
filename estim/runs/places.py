"""A run names the user's files, and does not say where they are.

People pass on `run.json` and the report, and a path tells who they are and how their disk is laid out. So the paths go
in the user's own state folder, under a key that the run records. Where that is no help, as on another machine, a
model's file is looked for near the run, and known by its hash.
"""

import hashlib
import json
import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from pathlib import Path, PurePath
from typing import Any

from platformdirs import user_state_path

from ..errors import InputError
from .files import read_json, write_json
from .outputs import file_hash


def concealed(records: dict[str, Any], source: str = "") -> tuple[dict[str, Any], dict[str, str]]:
    """Records with the paths of their `provenance`, and `source`, cut down to names. Also each name's absolute path."""
    provenance = records["provenance"] or {}
    typed = [source, provenance.get("file"), *(s["source"] for s in provenance.get("series", ()) if "column" in s)]
    names: dict[str, str] = {}
    for path in dict.fromkeys(filter(None, typed)):
        name = PurePath(path.replace("\\", "/")).name
        names[path] = f"{name} ({len(names) + 1})" if name in names.values() else name

    def shorten(text: str) -> str:
        for path in sorted(names, key=len, reverse=True):
            text = text.replace(path, names[path])
        return text

    return _mapped(records, shorten), {name: str(Path(path).absolute()) for path, name in names.items()}


def conceal(header: dict[str, Any], results: dict[str, Any] | None = None) -> dict[str, str]:
    """Take the paths out of a run's records, and return them by name."""
    model = header["model"]
    source = (model["reference"] or "").rpartition(":")[0]
    records = {**header["data"], "reference": model["reference"], "said": results["warnings"] if results else []}
    records, places = concealed(records, source)
    model["reference"], said, header["data"] = records.pop("reference"), records.pop("said"), records
    if results:
        results["warnings"] = said
    if source:
        model["sha256"] = file_hash(Path(source)) or ""
    header["places"] = hashlib.sha256(json.dumps(places).encode()).hexdigest()[:32] if places else None
    return places


def remember(header: Mapping[str, Any], places: Mapping[str, str]) -> None:
    if places:
        with suppress(InputError, RuntimeError):  # a home that is read-only, or none at all
            write_json(_entry(header), places)


def recall(header: Mapping[str, Any]) -> dict[str, str]:
    with suppress(InputError, RuntimeError):
        return dict(read_json(_entry(header))) if header["places"] else {}
    return {}


def find_model(header: Mapping[str, Any], places: Mapping[str, str], folder: Path | None) -> str | None:
    """The run's model, as `get_model` takes it. None if it was built in Python."""
    reference = header["model"]["reference"]
    name, _, model = (reference or "").rpartition(":")
    if not name:
        return reference
    if name in places and os.path.isfile(places[name]):  # noqa: PTH113
        return f"{places[name]}:{model}"  # whether an edit matters is judged by how the model behaves
    for path in _nearby(name, folder):
        if os.path.isfile(path) and file_hash(path) == header["model"]["sha256"]:  # noqa: PTH113
            return f"{path}:{model}"
    raise InputError(f"the run's model is in a file {name}, which has moved or changed: give --model PATH/{reference}")


def _nearby(name: str, folder: Path | None) -> Iterator[Path]:
    """In or just below the working folder, the run's, and the two above that."""
    for place in [Path(), *([folder, *folder.resolve().parents[:2]] if folder else [])]:
        yield place / name
        with suppress(OSError):
            yield from (child / name for child in sorted(place.iterdir()))


def _entry(header: Mapping[str, Any]) -> Path:
    return user_state_path("labor-estim") / "places" / f"{Path(header['places']).name}.json"


def _mapped(value: Any, change: Callable[[str], str]) -> Any:
    if isinstance(value, dict):
        return {key: _mapped(item, change) for key, item in value.items()}
    if isinstance(value, list):
        return [_mapped(item, change) for item in value]
    return change(value) if isinstance(value, str) else value

"""What commands print and write: results on standard output, everything else on standard error."""

import json
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any

import typer

from ..catalog import get_model, is_file_reference
from ..runs.files import plain
from ..runs.outputs import Outputs

_INPUTS = ("data", "raw", "shocks", "given", "params", "config", "inputs", "files", "run", "runs", "against")


def outputs(context: typer.Context, command: str, *more: Path) -> Outputs:
    """What a command may write. Call it once the model is loaded, whose source is an input like any other."""
    inputs = [
        *more,
        *(
            Path(file)
            for module in list(sys.modules.values())
            if (file := getattr(module, "__dict__", {}).get("__file__"))
        ),
    ]
    for name in _INPUTS:
        typed = context.params.get(name) or ()
        for path in map(Path, typed if isinstance(typed, list | tuple) else [typed]):
            inputs += [path, path.parent / f"{path.stem}.provenance.json"]
            if run := next((folder for folder in (path, path.parent) if (folder / "run.json").is_file()), None):
                from ..runs.folder import files_of

                inputs += files_of(run)
    if isinstance(model := context.params.get("model") or context.params.get("run"), str) and ".mod" in model.lower():
        found = get_model(model) if is_file_reference(model) else None
        inputs += map(Path, filter(None, [found.dynare.data, *found.dynare.files])) if found and found.dynare else ()
    return Outputs(command, inputs, bool(context.params["force"]))


def emit(context: typer.Context, record: Mapping[str, Any], text: str) -> None:
    """Print a command's result, for a program or for a person."""
    print(json.dumps(plain(record), allow_nan=False) if context.params["as_json"] else text)


def room_for_file(context: typer.Context, command: str, out: Path | None) -> Outputs:
    allowed = outputs(context, command)
    allowed.check(*filter(None, [out]))
    return allowed


def warn(messages: Iterable[str]) -> None:
    for message in messages:
        print(f"warning: {message}", file=sys.stderr)

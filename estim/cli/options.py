"""The flags that several commands share, and what they mean."""

import tomllib
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from ..errors import InputError

if TYPE_CHECKING:
    from ..runs.arguments import Values


def _read_config(context: typer.Context, path: Path | None) -> Path | None:
    """A TOML file's keys are flags, which those on the command line override. Its tables wait in `context.meta`."""
    if path is None:
        return None
    from ..parameters import check_name

    try:
        config = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}. Check the path") from error
    except ValueError as error:
        raise InputError(f"{path} is not valid TOML: {error}") from error

    def flags(command: Any) -> dict[str, Any]:
        return {option.opts[0][2:]: option for option in command.params if option.opts[0].startswith("--")}

    root: Any = context.find_root().command
    own, known = (
        flags(context.command),
        {flag for command in root.commands.values() for flag in flags(command)},
    )
    options = [option for command in root.commands.values() for option in command.params]
    opposites = {name[2:]: option.opts[0][2:] for option in options for name in option.secondary_opts}
    context.default_map = {}
    for key, value in config.items():
        if isinstance(value, bool) and (opposite := opposites.get(key.replace("_", "-"))):
            key, value = opposite, not value
        elif isinstance(value, bool) and key == "priors":
            key = "with-priors"
        flag = check_name(key.replace("_", "-"), sorted({"priors", *known} - {"config"}), f"setting in {path} named")
        if isinstance(value, dict):
            context.meta[flag] = value
        elif flag in own:  # the flags of other commands are passed over, so that one file can serve them all
            items = [str(item) for item in value] if isinstance(value, list) else [str(value)]
            if flag in ("data", "params", "shocks", "out", "raw", "input"):
                items = [str(path.parent / item) for item in items]
            context.default_map[own[flag].name] = items if own[flag].multiple else ",".join(items)
    return path


def _option(*names: str, help: str, metavar: str | None = None, **more: Any) -> Any:
    return typer.Option(*names, help=help, metavar=metavar, **more)


ModelName = Annotated[str, typer.Argument(metavar="MODEL", help="A name from `estim models`, or file.py:object.")]
RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]
Config = Annotated[
    Path | None,
    _option("--config", help="Flags in a TOML file.", metavar="F.toml", callback=_read_config, is_eager=True),
]
Data = Annotated[Path | None, _option("--data", help="Observations, in place of the model's own.", metavar="F.csv")]
Params = Annotated[
    Path | None, _option("--params", help="Parameter values, or a run folder, which brings its data.", metavar="F.json")
]
Set = Annotated[list[str] | None, _option("--set", help="One parameter's value. Repeatable.", metavar="name=value")]
Fix = Annotated[list[str] | None, _option("--fix", help="Hold a parameter fixed. Repeatable.", metavar="name")]
Free = Annotated[str | None, _option("--free", help="Estimate these, and fix all others.", metavar="a,b,c")]
Accuracy = Annotated[str, _option("--accuracy", help="Which solution to use.", metavar="paper|converged")]
Errors = Annotated[
    str | None, _option("--errors", help="The measurement errors' law. Default: the model's.", metavar="white|ar|var")
]
ErrorLags = Annotated[int | None, _option("--error-lags", help="Lags of ar or var errors.", metavar="N")]
LongRun = Annotated[
    bool | None, _option("--long-run/--no-long-run", help="Hold the model's long-run means to the data's.")
]
Filter = Annotated[
    str,
    _option("--filter", help="auto, guided, bootstrap, tempered, kalman, unscented or ensemble.", metavar="NAME"),
]
Particles = Annotated[int | None, _option("--particles", help="Particles in one run of the filter.", metavar="N")]
Seed = Annotated[int, _option("--seed", help="The same seed gives the same result.")]
Threads = Annotated[int | None, _option("--threads", help="Cores to use; with --workers, in each. Default: all.")]
Workers = Annotated[int | None, _option("--workers", help="Local processes. Default: one per core.")]
Scheduler = Annotated[str | None, _option("--scheduler", help="A dask scheduler to run on.", metavar="ADDRESS")]
MovedModel = Annotated[str | None, _option("--model", help="Where the run's model is, if it has moved.")]
Out = Annotated[Path | None, _option("--out", help="The run's folder. Default: a new one in runs/.", metavar="DIR")]


def parameters(context: typer.Context, path: Path | None, assignments: list[str] | None) -> "Values":
    from ..runs.arguments import read_params

    values = read_params(path)  # which keeps a run's choices
    values.update({**context.meta.get("params", {}), **values, **context.meta.get("set", {})})
    for assignment in assignments or ():
        name, equals, value = assignment.partition("=")
        if not equals:
            raise InputError(f"--set takes name=value, such as rho=0.98, not {assignment!r}")
        values[name.strip()] = value
    return values


def names(lists: list[str] | str | None) -> list[str]:
    """Names given one to a flag, or with commas between them."""
    text = lists if isinstance(lists, str) else ",".join(lists or ())
    return [name.strip() for name in text.split(",") if name.strip()]

"""The flags that several commands share, and what they mean."""

import sys
from collections.abc import Callable, Iterator, Mapping, Sequence
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any
from urllib.parse import urlencode

import typer

from ..catalog import get_model
from ..errors import InputError
from ..filters import FILTERS
from .config import read_config

if TYPE_CHECKING:
    from ..runs.arguments import Values
    from ..statespace.model import Model


ModelName = Annotated[
    str, typer.Argument(metavar="MODEL", help="A name from `estim models`, file.py:object, or file.mod.")
]
RunFolder = Annotated[Path, typer.Argument(metavar="DIR", help="A run folder.")]
Config = Annotated[
    Path | None,
    typer.Option("--config", help="Flags in a TOML file.", metavar="F.toml", callback=read_config, is_eager=True),
]
Data = Annotated[
    Path | None, typer.Option("--data", help="Observations, in place of the model's own.", metavar="F.csv")
]
Params = Annotated[
    Path | None,
    typer.Option("--params", help="Parameter values, or a run folder, which brings its data.", metavar="F.json"),
]
Set = Annotated[
    list[str] | None, typer.Option("--set", help="One parameter's value. Repeatable.", metavar="name=value")
]
Fix = Annotated[list[str] | None, typer.Option("--fix", help="Hold a parameter fixed. Repeatable.", metavar="name")]
Free = Annotated[str | None, typer.Option("--free", help="Estimate these, and fix all others.", metavar="a,b,c")]
Accuracy = Annotated[str, typer.Option("--accuracy", help="Which solution to use.", metavar="paper|converged")]
SolutionName = Annotated[
    str | None, typer.Option("--solution", help="The method, for a model given by equations.", metavar="global|1|2|3")
]
Defines = Annotated[
    list[str] | None,
    typer.Option("--define", "-D", help="A macro value for a .mod file. Repeatable.", metavar="NAME=VALUE"),
]
Errors = Annotated[
    str | None,
    typer.Option("--errors", help="The measurement errors' law. Default: the model's.", metavar="white|ar|var"),
]
ErrorLags = Annotated[int | None, typer.Option("--error-lags", help="Lags of ar or var errors.", metavar="N")]
LongRun = Annotated[
    bool | None, typer.Option("--long-run/--no-long-run", help="Hold the model's long-run means to the data's.")
]
Filter = Annotated[str, typer.Option("--filter", help=f"auto, {', '.join(FILTERS)}.", metavar="NAME")]
Particles = Annotated[int | None, typer.Option("--particles", help="Particles in one run of the filter.", metavar="N")]
Seed = Annotated[int, typer.Option("--seed", help="The same seed gives the same result.")]
Threads = Annotated[int | None, typer.Option("--threads", help="Cores to use; with --workers, in each. Default: all.")]
Workers = Annotated[int | None, typer.Option("--workers", help="Local processes. Default: one per core.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", help="A dask scheduler to run on.", metavar="ADDRESS")]
MovedModel = Annotated[str | None, typer.Option("--model", help="Where the run's model is, if it has moved.")]
Out = Annotated[
    Path | None, typer.Option("--out", help="The run's folder. Default: a new one in runs/.", metavar="DIR")
]
Start = Annotated[str | None, typer.Option("--start", metavar="DATE", help="First date, like 1951-01 or 1951Q1.")]
End = Annotated[str | None, typer.Option("--end", metavar="DATE", help="Last date, like 2018-12, or latest.")]
DateOrder = Annotated[
    str | None, typer.Option("--date-order", metavar="dmy|mdy|ymd", help="How to read dates like 01/02/03 in a file.")
]
DecimalMark = Annotated[
    str | None, typer.Option("--decimal", metavar="point|comma", help="How to read numbers like 1,234 in a file.")
]
FirstDate = Annotated[
    str | None,
    typer.Option("--first-date", metavar="DATE", help="Dates a file that has none: 1951-01, 1951Q1 or 1951."),
]
Series = Annotated[
    list[str] | None,
    typer.Option("--series", metavar="NAME|NEW=OLD", help="Take only this series, or rename it. Repeatable."),
]
Mask = Annotated[
    list[str] | None, typer.Option("--mask", metavar="FIRST:LAST", help="Dates to leave missing. Repeatable.")
]
Crisis = Annotated[
    list[str] | None,
    typer.Option(
        "--crisis", metavar="FIRST:LAST", help="Dates whose shocks and errors may be much larger. Repeatable."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object and nothing else.")]
Force = Annotated[
    bool,
    typer.Option("--force", "--overwrite", help="Replace a file that this command did not write, or that was edited."),
]


# Groups of flags, each by its keyword in Python, with its type and its default.
READING = {
    "date_order": (DateOrder, None),
    "decimal": (DecimalMark, None),
    "first_date": (FirstDate, None),
    "series": (Series, None),
}
MASK = {"mask": (Mask, None)}
DATA = {"data": (Data, None), "end": (End, None), **MASK, **READING}
SAMPLE = {"start": (Start, None), **DATA}
VALUES = {"params": (Params, None), "values": (Set, None)}
CRISIS = {"crisis": (Crisis, None)}
FREE = {"free": (Free, None), "fix": (Fix, None)}
FORCE = {"force": (Force, False)}
ERRORS = {"errors": (Errors, None), "error_lags": (ErrorLags, None)}
OBJECTIVE = {
    **ERRORS,
    **CRISIS,
    "long_run": (LongRun, None),
    "filter": (Filter, "auto"),
    "particles": (Particles, None),
}
ACCURACY = {"accuracy": (Accuracy, "converged")}
SOLUTION = {"solution": (SolutionName, None), **ACCURACY}
SEED = {"seed": (Seed, 0)}
THREADS = {"threads": (Threads, None)}
CORES = {"workers": (Workers, None), **THREADS}
MACHINE = {**CORES, "scheduler": (Scheduler, None)}
MOVED = {"model": (MovedModel, None)}
Group = Mapping[str, tuple[Any, Any]]


def flags(
    *read: Group, passed: Sequence[Group] = (), config: bool = True
) -> Callable[[Callable[..., None]], Callable[..., None]]:
    """Give a command these groups of flags after its own, and --config and --json.

    It finds those to be `read` in its `context`, and gets those to be `passed` on as keywords.
    """
    keywords = {name for group in passed for name in group}
    groups = [*read, *passed, {"config": (Config, None)} if config else {}, {"as_json": (Json, False)}]

    def decorate(command: Callable[..., None]) -> Callable[..., None]:
        own = {name: p for name, p in signature(command).parameters.items() if p.kind != Parameter.VAR_KEYWORD}
        source = next((name for name in ("model", "run") if name in own), None)
        groups.append({"defines": (Defines, None)} if source else {})
        shared = {
            name: Parameter(name, Parameter.KEYWORD_ONLY, default=default, annotation=kind)
            for group in groups
            for name, (kind, default) in group.items()
        }

        def run(**given: Any) -> None:
            if source and given["defines"]:
                given[source] = given["context"].params[source] = _defined(str(given[source]), given["defines"])
            command(**{name: value for name, value in given.items() if name in own or name in keywords})

        every = [*own.values(), *shared.values()]
        vars(run).update(__signature__=Signature(every))
        run.__name__, run.__doc__ = command.__name__, command.__doc__
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in every}
        return run

    return decorate


def _defined(model: str, typed: Sequence[str]) -> str:
    """As in Dynare, a name with no value is true."""
    if not model.lower().endswith((".mod", ".dyn")):
        raise InputError(f"-D gives values to the macros of a .mod file, and {model} is none")
    return (
        f"{model}:{urlencode([(name, value or 'true') for name, _, value in (text.partition('=') for text in typed)])}"
    )


def opened(reference: str) -> "Model":
    """The model, after a word on what its file has that is not carried out."""
    model = get_model(reference)
    if model.dynare and model.dynare.skipped:
        print(f"skipped: {'; '.join(model.dynare.skipped)}", file=sys.stderr)
    return model


def parameters(context: typer.Context) -> "Values":
    """From the config file, --params and --set. Each overrides those before it."""
    from ..runs.arguments import read_params

    values = read_params(context.params["params"])  # which keeps a run's choices
    values.update({**context.meta.get("params", {}), **values, **context.meta.get("set", {})})
    values.update(assignments("--set", context.params["values"], "rho=0.98"))
    return values


def free_and_fixed(context: typer.Context) -> dict[str, Any]:
    free = context.params["free"]
    return {"free": None if free is None else names(free), "fix": names(context.params["fix"])}


def assignments(flag: str, typed: Sequence[str] | None, example: str) -> Iterator[tuple[str, str]]:
    for text in typed or ():
        name, equals, value = text.partition("=")
        if not equals:
            raise InputError(f"{flag} takes name=value, such as {example}, not {text!r}")
        yield name.strip(), value.strip()


def names(lists: Sequence[str] | str | None) -> list[str]:
    """Names given one to a flag, or with commas between them."""
    text = lists if isinstance(lists, str) else ",".join(lists or ())
    return [name.strip() for name in text.split(",") if name.strip()]

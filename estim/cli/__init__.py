"""The `estim` command. Commands import the numerical libraries only when they run, so that help is instant."""

import sys
from collections.abc import Callable

import typer

from data_pipelines.errors import DataError

from ..catalog import unshadow
from ..errors import InputError
from . import analysis_commands, authoring, calibration, data_sources, model_commands, run_commands

app = typer.Typer(
    help="Solve, filter and estimate nonlinear search models of the labour market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
_COMMANDS: tuple[Callable[..., None], ...] = (
    model_commands.models,
    model_commands.solve,
    model_commands.simulate,
    calibration.calibrate,
    model_commands.loglik,
    model_commands.smooth,
    run_commands.fit,
    run_commands.sample,
    run_commands.profile,
    run_commands.resume,
    run_commands.report,
    analysis_commands.irf,
    analysis_commands.forecast,
    analysis_commands.counterfactual,
    analysis_commands.backtest,
    analysis_commands.compare,
    analysis_commands.replicate,
    authoring.new,
    authoring.check,
    authoring.recover,
)
for command in _COMMANDS:
    app.command()(command)
app.add_typer(data_sources.app, name="data")


def main() -> None:
    unshadow()
    try:
        app(prog_name="estim")
    except (InputError, DataError) as error:
        _fail(str(error))
    except OSError as error:
        place = f" at {error.filename}" if error.filename else ""
        _fail(f"the system refused{place}: {error.strerror or error}. Make room, or work in another folder")
    except MemoryError:
        _fail("the memory ran out: ask for fewer particles, paths or dates")


def _fail(message: str) -> None:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(2)

"""The `estim` command. Commands import the numerical libraries only when they run, so that help is instant."""

import atexit
import gc
import sys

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
for module, names in (
    (model_commands, "models solve simulate"),
    (calibration, "calibrate"),
    (model_commands, "loglik smooth"),
    (run_commands, "fit sample profile resume report"),
    (analysis_commands, "irf forecast decompose counterfactual backtest compare tables replicate"),
    (authoring, "new check recover"),
):
    for name in names.split():
        app.command()(getattr(module, name))
app.add_typer(data_sources.app, name="data")


def main() -> None:
    unshadow()
    atexit.register(gc.freeze)  # a last collection of all that numba and SymPy made takes half a second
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

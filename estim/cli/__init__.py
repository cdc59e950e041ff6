"""The `estim` command. Commands import the numerical libraries only when they run, so that help is instant."""

import sys

import typer

from data_pipelines.errors import DataError

from ..errors import InputError
from . import data

app = typer.Typer(
    help="Solve, filter and estimate nonlinear search models of the labour market.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)
app.add_typer(data.app, name="data")


def main() -> None:
    try:
        app(prog_name="estim")
    except (InputError, DataError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2)

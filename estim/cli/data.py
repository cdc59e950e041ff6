"""`estim data ...`: build, read and refresh observations."""

import typer

app = typer.Typer(help="Build, read and refresh data.", no_args_is_help=True)

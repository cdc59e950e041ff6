"""A .mod file as a `Model`."""

import math
import os
import re
from collections.abc import Iterator, Mapping
from itertools import groupby
from pathlib import Path
from typing import Any

import sympy

from ...errors import InputError
from ...parameters import Parameter
from ...statespace.model import DynareFile, Model, Observable
from ..collocation import Grid
from ..declaration import build_model
from ..linearized import Start
from ..symbols import Endogenous, LastOf, Steady
from .contents import VARIABLE, Contents
from .equations import Translation, name_of
from .macros import Macros
from .source import Refusal
from .statements import statements_in

_REFUSED_OPTIONS = "dsge_var", "endogenous_prior", "heteroskedastic_filter", "partial_information"
_WIDE_VARIANCE = 10.0  # of each state at the first date, under lik_init=2
_DATA_ENDINGS = "", ".m", ".mat", ".xlsx", ".xls", ".csv"
_read: dict[Any, Model] = {}  # the last model, by all that it was made from


def read_model(path: Path, defines: Mapping[str, str]) -> Model:
    macros = Macros(path, defines)
    key = path.resolve(), tuple(macros.lines), frozenset(path.parent.iterdir())
    if key not in _read:
        try:
            model = _model(path, macros)
        except Refusal:
            raise
        except InputError as error:
            raise Refusal(f"{path}: {error}") from None
        except RecursionError:
            raise Refusal(f"{path}: its equations are nested too deeply") from None
        _read.clear()
        _read[key] = model
    return _read[key]


def _model(path: Path, macros: Macros) -> Model:
    contents = Contents(statements_in(macros.lines))
    if not contents.blocks["model"]:
        raise InputError("it has no model block")
    options = _Options(contents)
    if (own := path.with_name(f"{path.stem}_steadystate.m")).exists():
        raise contents.blocks["model"][0].refusal(
            f"the steady state of this model is in {own.name}, which needs MATLAB and may set parameters. Write it as "
            "a steady_state_model block, and take that file away"
        )
    translation = Translation(contents, logs=options.has("loglinear"))
    observables = list(_observables(contents, translation, options))
    parameters = list(_parameters(contents, translation))
    first, wide = options.count("first_obs", 1), options.count("lik_init", 1) == 2 and not options.has("diffuse_filter")
    if options.count("lik_init", 1) not in (1, 2, 3, 5):
        raise options.refusal("lik_init is supported with the values 1, 2, 3 and 5")
    order = options.count("order", 2 if contents.command and contents.command.word == "stoch_simul" else 1)
    if not 1 <= order <= 3:
        raise options.refusal(f"order={order} is not supported: the highest is 3")
    file = DynareFile(
        options.data_file(path),
        first,
        options.count("nobs", 0) or None,
        options.text("xls_sheet"),
        options.text("xls_range"),
        _skipped(contents, options),
        [str(name) for name in macros.files],
    )
    return build_model(
        translation.statement,
        parameters,
        "1" if contents.is_linear else str(order),
        contents.meanings,
        Grid(),
        Start(first, _WIDE_VARIANCE if wide else None),
        name=path.stem,
        description=f"the Dynare file {path.name}",
        frequency="Q",
        observables=observables,
        with_priors=any(row.prior is not None for row in contents.estimated.values()),
        presample=options.count("presample", 0),
        prefilter=bool(options.count("prefilter", 0)),
        dynare=file,
    )


class _Options:
    """Those of the command that computes. Only `estimation` has options for the data."""

    def __init__(self, contents: Contents) -> None:
        self._given, self._command = contents.options, contents.command
        if self._command and self._command.word not in ("estimation", "calib_smoother"):
            self._given = {
                name: value
                for name, value in self._given.items()
                if name in ("order", "loglinear", "partial_information")
            }
        if refused := [name for name in _REFUSED_OPTIONS if name in self._given]:
            raise self.refusal(f"the option {refused[0]} is not supported, and would change the result")

    def refusal(self, cause: str) -> Refusal:
        assert self._command is not None
        return self._command.head.refusal(cause)

    def has(self, name: str) -> bool:
        return name in self._given

    def text(self, name: str) -> str | None:
        return self._given.get(name, "").strip("'\"") or None

    def count(self, name: str, default: int) -> int:
        if name in self._given and not re.fullmatch(r"[0-9]{1,9}", self._given[name]):
            raise self.refusal(f"{name} must be one whole number here, not {self._given[name]!r}")
        return int(self._given.get(name, default))

    def data_file(self, path: Path) -> str | None:
        """Dynare finds the ending by itself."""
        places = [
            f"{path.parent / name}{ending}"
            for name in filter(None, [self.text("datafile")])
            for ending in _DATA_ENDINGS
        ]
        return next(filter(os.path.isfile, places), places[0] if places else None)


def _observables(contents: Contents, translation: Translation, options: _Options) -> Iterator[Observable]:
    """Without `varobs`, the data may hold any variable. Errors that are correlated become shocks."""
    statement, sized, listed = translation.statement, translation.sized, list(dict.fromkeys(contents.lists["varobs"]))
    linked = {name for key in sized if key[0] == "corr" for name in key[1:] if contents.kinds[name] == VARIABLE}
    errors = translation.disturbances([name for name in listed if name in linked], ".error")
    centred, logged = options.count("prefilter", 0) or options.has("noconstant"), options.has("loglinear")
    trends = {}
    for piece in contents.blocks["observation_trends"]:
        name, tree = piece.parsed("trend").children
        trends[name] = translation.expression(piece, tree)
        if (
            name not in listed
            or options.count("prefilter", 0)
            or not trends[name].free_symbols <= {*statement.constants}
        ):
            raise piece.refusal("a trend is of a variable in varobs, in terms of parameters, and without prefilter")
    for name in listed or [name for name, kind in contents.kinds.items() if kind == VARIABLE]:
        column = f"log_{name}" if logged and listed and not options.has("logdata") else name
        value = LastOf(Endogenous(name) + errors.get(name, sympy.S.Zero))
        statement.observed[column] = value - Steady(name) if centred else value
        statement.trends |= {column: trends[name]} if name in trends else {}
        error = f"stderr_{name}" if ("stderr", name) in sized and name not in linked else 0.0
        log_of = name if column != name else None
        yield Observable(column, error, meaning=contents.meanings[name], optional=not listed, log_of=log_of)


def _parameters(contents: Contents, translation: Translation) -> Iterator[Parameter]:
    """One that has no value is left out, if nothing needs it."""
    statement = translation.statement
    set_later = {target for target, _ in statement.assignments}
    expressions = [
        *(e.residual for e in statement.equations),
        *(x for _, x in statement.assignments),
        *statement.trends.values(),
    ]
    used = set().union(*(expression.free_symbols for expression in expressions))
    keys = {name_of(key): key for key in translation.sized}
    for constant in statement.constants:
        key = keys.get(constant.name, (constant.name,))
        value = contents.sizes.get(key, math.nan) if len(key) > 1 else contents.values.get(constant.name, math.nan)
        meaning = contents.meanings.get(constant.name) or f"{key[0]} of {' and '.join(key[1:])}" * (len(key) > 1)
        if constant in set_later:
            continue
        if key in contents.estimated:
            yield contents.estimated[key].parameter(constant.name, value, contents.use_calibration, meaning)
        elif math.isfinite(value):
            yield Parameter(constant.name, value, fixed=True, meaning=meaning)
        elif constant in used:
            raise contents.declared_in[constant.name].refusal(
                f"the parameter {constant.name} has no finite value, or none that can be worked out without MATLAB"
            )


def _skipped(contents: Contents, options: _Options) -> list[str]:
    """By kind, with the first and the last line of each run of statements."""
    found = []
    for (word, file), group in groupby(contents.skipped, lambda pair: (pair[0], Path(pair[1].file).name)):
        lines = [piece.line for _, piece in group]
        found.append(f"{word} ({file}:{lines[0]}" + (f"-{lines[-1]})" if len(lines) > 1 else ")"))
    return found + ["mode_file, whose values --params can give"] * options.has("mode_file")

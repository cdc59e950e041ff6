"""What a file's statements amount to, at the moment when it estimates or, if it never does, first simulates."""

import math
import re
from collections.abc import Iterable
from typing import Any

from .estimated import Estimated, estimated_in, read_row
from .native import Workspace
from .source import Piece
from .statements import ASSIGNMENT, NATIVE, Statement

VARIABLE, SHOCK, PARAMETER = "var", "varexo", "parameters"
_COMPUTES = (
    "stoch_simul",
    "simul",
    "extended_path",
    "method_of_moments",
    "calib_smoother",
    "identification",
    "forecast",
)
_POLICY = "write out the first-order conditions of the optimal policy"
_REFUSED = {
    **dict.fromkeys(("ramsey_model", "ramsey_policy", "discretionary_policy", "ramsey_constraints"), _POLICY),
    **dict.fromkeys(("trend_var", "log_trend_var"), "it would detrend the model: write that in its stationary form"),
    "external_function": "it calls MATLAB",
    "occbin_constraints": "write the constraint with max or min, and use --solution global",
    **dict.fromkeys(
        """change_type model_remove model_replace var_remove var_model pac_model var_expectation_model sigma_e std corr
        trend_component_model markov_switching sbvar svar subsamples deterministic_trends heteroskedastic_shocks data
        filter_initial_state estimated_params_remove varexobs dsample""".split(),
        "it would change the model or its likelihood",
    ),
}
_REFUSED_EARLY = "load_params_and_steady_state", "homotopy_setup", "osr", "initval_file"  # they set values
_IN_ORDER = ASSIGNMENT, NATIVE, "shocks", "initval", "endval", *_REFUSED_EARLY  # the others hold wherever they stand


class Contents:
    """`kinds` says how each name was declared. `sizes` are by ("stderr", name) and ("corr", name, name).

    `first_values` are those of `initval`. `command` is the statement that computes, with its `options`.
    """

    def __init__(self, statements: Iterable[Statement]) -> None:
        self.kinds: dict[str, str] = {}
        self.declared_in: dict[str, Piece] = {}
        self.meanings: dict[str, str] = {}
        self.values: dict[str, float] = {}
        self.first_values: dict[str, float] = {}
        self.sizes: dict[tuple[str, ...], float] = {}
        self.estimated: dict[tuple[str, ...], Estimated] = {}
        self.blocks: dict[str, list[Piece]] = {"model": [], "steady_state_model": [], "observation_trends": []}
        self.lists: dict[str, list[str]] = {"varobs": [], "predetermined_variables": []}
        self.use_calibration = self.is_linear = False
        self.skipped: list[tuple[str, Piece]] = []
        self.workspace = Workspace()

        statements = list(statements)
        words = [statement.word for statement in statements]
        computing = [k for k, word in enumerate(words) if word in _COMPUTES or word.startswith("perfect_foresight")]
        last = words.index("estimation") if "estimation" in words else min(computing, default=len(words))
        self.command = statements[last] if last < len(words) else None
        self._stochastic = last < len(words) and not words[last].startswith(("simul", "perfect_foresight"))
        for k, statement in enumerate(statements):
            with statement.head.blamed():
                if k > last and statement.word in _IN_ORDER:
                    self.skipped.append((statement.word, statement.head))
                elif k != last:
                    self._take(statement)
        self.options = options_of(self.command.head) if self.command else {}

    def _take(self, statement: Statement) -> None:
        word, head, body = statement
        if word in _REFUSED or word in _REFUSED_EARLY:
            raise head.refusal(f"{word} is not supported: {_REFUSED.get(word, 'it would set values from elsewhere')}")
        if word in _IN_ORDER and word != NATIVE and self.workspace.depth:
            raise head.refusal(
                "this sets a value within a MATLAB loop or condition, which cannot be followed: use @#if"
            )
        if word in (VARIABLE, SHOCK, "varexo_det", PARAMETER):
            self._declare(word.removesuffix("_det"), head)
        elif word in self.lists:
            self.lists[word] += [
                self.known(entry.children[0], head, VARIABLE) for entry in head.parsed("declaration").children
            ]
        elif word in self.blocks:
            self.blocks[word] += body
            self.is_linear |= word == "model" and "linear" in options_of(head)
        elif word == ASSIGNMENT:
            self._assign(head)
        elif word == "endval" and not self._stochastic:
            raise head.refusal("a perfect-foresight transition to other final values is not supported")
        elif word in ("initval", "endval"):
            self._set_first_values(body)
        elif word == "shocks":
            self._set_sizes(statement)
        elif word.startswith("estimated_params"):
            self._estimate(statement)
        elif word not in ("steady", "check", "resid", "model_local_variable"):
            if word == NATIVE:
                self.workspace.follow(head)
            self.skipped.append((word, head))

    def known(self, name: str, piece: Piece, *kinds: str) -> str:
        if self.kinds.get(name) not in kinds:
            raise piece.refusal(f"{name} is not declared in {' or '.join(kinds)}")
        return str(name)

    def _declare(self, kind: str, head: Piece) -> None:
        if head.text.lstrip().startswith("("):
            raise head.refusal(f"options of `{kind}`, such as log and deflator, are not supported")
        for entry in head.parsed("declaration").children:
            name, pairs = str(entry.children[0]), dict(pair.children for pair in entry.children[-1].children)
            if self.kinds.setdefault(name, kind) != kind:
                raise head.refusal(f"{name} is declared twice, in {self.kinds[name]} and in {kind}")
            self.declared_in[name], self.meanings[name] = head, (pairs.get("long_name") or "''")[1:-1]
            if kind == PARAMETER:
                self.workspace.values.setdefault(name, math.nan)

    def _assign(self, piece: Piece) -> None:
        name, index, tree = piece.parsed("assignment").children
        if index is not None:
            raise piece.refusal(f"{name} is a single number, and takes no index")
        self.values[str(name)] = self.workspace.values[name] = self.workspace.number(piece, tree)
        self.declared_in[str(name)] = piece

    def _set_first_values(self, body: Iterable[Piece]) -> None:
        """Within the block, a variable that has none yet is zero."""
        own = Workspace()
        for piece in body:
            name, _, tree = piece.parsed("assignment").children
            unset = {key: 0.0 for key, kind in self.kinds.items() if kind != PARAMETER}
            own.values = self.workspace.values | unset | self.first_values
            self.first_values[self.known(name, piece, VARIABLE, SHOCK)] = own.number(piece, tree)

    def _set_sizes(self, statement: Statement) -> None:
        if "overwrite" in options_of(statement.head):
            self.sizes.clear()
        waiting, covariances = None, {}
        for piece in statement.body:
            word, rest = re.match(r"(\w*)(.*)", piece.text, re.DOTALL).groups()  # type: ignore[union-attr]
            if word.lower() in ("periods", "values"):
                self.skipped.append(("deterministic shocks", piece))
                continue
            if word.lower() == "stderr" and waiting:
                self._set_size(("stderr", waiting), abs(self.workspace.number(piece._replace(text=rest))), piece)
                continue
            kind, *given, tree = piece.parsed("shock").children
            names = sorted(self.known(name, piece, SHOCK, VARIABLE) for name in given if name)
            value = None if tree is None else self.workspace.number(piece, tree)
            match kind.lower(), len(names), value:
                case "var", 1, None:
                    waiting = names[0]
                case "var", 1, float(variance):
                    self._set_size(("stderr", names[0]), math.sqrt(variance) if variance >= 0 else math.nan, piece)
                case "var", 2, float(covariance):
                    covariances[tuple(names)] = covariance, piece
                case "corr", 2, float(correlation):
                    self._set_size(("corr", *names), correlation, piece)
                case _:
                    raise piece.refusal("a shock is given by var, stderr or corr")
        for pair, (covariance, piece) in covariances.items():
            scale = math.prod(self.sizes.get(("stderr", name), 0.0) for name in pair)
            self._set_size(("corr", *pair), covariance and (covariance / scale if scale else math.nan), piece)

    def _set_size(self, key: tuple[str, ...], value: float, piece: Piece) -> None:
        if not (abs(value) <= 1 + 1e-12 if key[0] == "corr" else value < math.inf):
            raise piece.refusal(
                f"the {key[0]} of {' and '.join(key[1:])} cannot be {value:g}. Does it need MATLAB's code?"
            )
        self.sizes[key] = value

    def _estimate(self, statement: Statement) -> None:
        options = options_of(statement.head)
        self.use_calibration |= "use_calibration" in options
        if "overwrite" in options:
            self.estimated.clear()
        for piece in statement.body:
            if statement.word == "estimated_params":
                row = estimated_in(piece, self.workspace)
                for name in row.key[len(row.key) > 1 :]:
                    self.known(name, piece, *([SHOCK, VARIABLE] if len(row.key) > 1 else [PARAMETER]))
                self.estimated[row.key] = row
                continue
            (key, fields), is_first = read_row(piece, self.workspace), statement.word.endswith("init")
            if len(fields) != (1 if is_first else 2) or any(isinstance(value, str) for value in fields):
                raise piece.refusal(f"a row of {statement.word} has {'one number' if is_first else 'two numbers'}")
            if key in self.estimated:
                setattr(self.estimated[key], *(("first", fields[0]) if is_first else ("bounds", fields)))


def options_of(head: Piece) -> dict[str, Any]:
    """The text of each, by its name in small letters. A list of variables may follow them."""
    if not (text := head.text[: head.text.rfind(")") + 1]).strip():
        return {}
    pairs = [option.children for option in head._replace(text=text).parsed("options").children]
    return {
        name.lower(): "" if value is None else text[value.meta.start_pos : value.meta.end_pos] for name, value in pairs
    }

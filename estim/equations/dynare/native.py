"""MATLAB's part of a file. Arithmetic is followed, what only shows results is skipped, and the rest is refused."""

import re
from collections.abc import Iterator
from contextlib import suppress

from ...errors import InputError
from .expressions import as_float, expression_of, number
from .source import Piece, quoted

_OPENS = {"if", "for", "parfor", "while", "switch", "try", "function"}
_CLOSES = {"end", "endif", "endfor", "endwhile", "endswitch", "end_try_catch", "endfunction"}
_HARMLESS = frozenset("""
    else elseif case otherwise catch break continue close clc clear clearvars format warning more tic toc pause diary
    echo disp display fprintf printf sprintf fopen fclose error assert save addpath rmpath mkdir delete cd rng randn
    rand set_dynare_seed set_dynare_threads pkg global figure subplot plot plot3 bar barh area hist histogram scatter
    surf mesh contour line fill patch stairs stem title sgtitle suptitle xlabel ylabel zlabel legend text annotation
    axis xlim ylim zlim grid box hold set print saveas savefig orient drawnow colormap colorbar view xticks
    xticklabels yline xline tiledlayout nexttile datetick dyntable skipline dynare_version collect_latex_files
    write_latex_parameter_table write_latex_prior_table write_latex_definitions generate_trace_plots trace_plot
    xlswrite csvwrite writetable datatomfile send_endogenous_variables_to_workspace send_irfs_to_workspace system
""".split())  # fmt: skip
_STRING = re.compile(r"""(?<![\w)\]}.'])'[^']*'|"[^"]*\"""")
_SETTINGS = (
    "order|lik_init|presample|prefilter|loglinear|logdata|first_obs|nobs|datafile|diffuse_filter|noconstant|varobs"
)
_CHANGES = re.compile(
    r"\b(set_param_value|set_all_parameters|set_shock_stderr_value|eval|evalc|evalin|assignin|run|source)\b"
    rf"|\b(M_|estim_params_|bayestopt_|oo_\.\w*steady_state|options_\.({_SETTINGS}))\b[\w.]*\s*([({{][^=]*[)}}])?\s*=(?!=)"
)


class Workspace:
    """`values` are MATLAB's variables that are known numbers. `depth` counts the open loops and conditions."""

    def __init__(self) -> None:
        self.values: dict[str, float] = {}
        self.depth = self._brackets = 0

    def number(self, piece: Piece, tree: object = None) -> float:
        def meaning(name: str, arguments: list[object]) -> object:
            return number(self.values[name]) if name in self.values and not arguments else None

        with piece.blamed():
            return as_float(expression_of(piece.parsed("expression") if tree is None else tree, meaning))

    def follow(self, line: Piece) -> None:
        code, inside = _STRING.sub("''", re.sub(r"\.\.\.[ \t]*\n", " ", line.text)), self._brackets > 0
        self._brackets = max(self._brackets + sum(map(code.count, "[{")) - sum(map(code.count, "]}")), 0)
        for text in () if inside else _split(code):
            word = re.match(r"\w*", text)[0]  # type: ignore[index]
            target = re.match(r"(\[[^=]*\]|[\w.]+\s*([({][^=]*[)}])?[\w.]*)\s*=(?!=)", text)
            if _CHANGES.search(text):
                raise line.refusal(f"this MATLAB code may change the model, and cannot be run: {quoted(line.text)}")
            self.depth = max(self.depth + (word in _OPENS) - (word in _CLOSES), 0)
            if word == "load":
                self.values = dict.fromkeys(self.values, float("nan"))
            elif word in ("for", "parfor"):
                self.values[re.findall(r"\w+", f"{text} _")[1]] = float("nan")
            elif target and word not in _OPENS:
                self._assign(target[1].strip(), line._replace(text=text[target.end() :]))
            elif word.isidentifier() and word not in (*_OPENS, *_CLOSES, *_HARMLESS, *self.values, "oo_", "M_"):
                raise line.refusal(
                    f"{word} is no statement of Dynare's that is known here. As MATLAB code it may set parameters, and "
                    "cannot be run: remove the line if it does not"
                )

    def _assign(self, target: str, value: Piece) -> None:
        found = None
        if target.isidentifier() and not self.depth:
            with suppress(InputError):
                found = self.number(value._replace(text=re.sub(r"\.([*/^])", r"\1", value.text)))
        for name in re.findall(r"\w+", target)[: None if target[0] == "[" else 1]:
            self.values[name] = float("nan") if found is None else found


def _split(text: str) -> Iterator[str]:
    """At the commas and semicolons outside brackets."""
    depth, first = 0, 0
    for at, sign in enumerate(f"{text};"):
        depth += (sign in "([{") - (sign in ")]}")
        if (sign in ",;" and depth <= 0) or at == len(text):
            yield text[first:at].strip()
            first = at + 1

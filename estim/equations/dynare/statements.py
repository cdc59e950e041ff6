"""Cut the lines into statements, as Dynare does: a line that begins with no word of its own is MATLAB's."""

import re
from bisect import bisect_right
from collections.abc import Iterator
from itertools import accumulate
from typing import NamedTuple

from .source import Piece

NATIVE, ASSIGNMENT = "native code", "assignment"
BLOCKS = frozenset("""
    model steady_state_model initval endval histval shocks mshocks estimated_params estimated_params_init
    estimated_params_bounds estimated_params_remove observation_trends deterministic_trends optim_weights
    osr_params_bounds homotopy_setup conditional_forecast_paths svar_identification moment_calibration irf_calibration
    ramsey_constraints shock_groups init2shocks verbatim epilogue matched_moments occbin_constraints
    heteroskedastic_shocks filter_initial_state generate_irfs model_replace pac_target_info matched_irfs
    matched_irfs_weights
""".split())  # fmt: skip
COMMANDS = frozenset("""
    var varexo varexo_det parameters predetermined_variables model_local_variable varobs varexobs trend_var
    log_trend_var change_type external_function unit_root_vars periods dsample data set_time estimation stoch_simul
    steady check resid simul perfect_foresight_setup perfect_foresight_solver
    perfect_foresight_with_expectation_errors_setup perfect_foresight_with_expectation_errors_solver extended_path
    model_diagnostics model_info identification dynare_sensitivity sensitivity shock_decomposition
    realtime_shock_decomposition plot_shock_decomposition initial_condition_decomposition squeeze_shock_decomposition
    forecast conditional_forecast plot_conditional_forecast calib_smoother smoother2histval method_of_moments osr
    osr_params planner_objective ramsey_model ramsey_policy discretionary_policy evaluate_planner_objective rplot
    dynatype dynasave save_params_and_steady_state load_params_and_steady_state initval_file histval_file
    write_latex_dynamic_model write_latex_static_model write_latex_original_model write_latex_steady_state_model
    model_comparison bvar_density bvar_forecast sbvar markov_switching svar occbin_setup occbin_solver occbin_graph
    occbin_write_regimes prior_function posterior_function model_options model_remove var_remove var_model pac_model
    var_expectation_model trend_component_model sigma_e subsamples std corr prior compilation_setup
""".split())  # fmt: skip
_QUOTED = r"""'[^'\n]*'|"[^"\n]*"|\$[^$\n]*\$"""
_COMMENT = re.compile(rf"({_QUOTED})|/\*.*?(?:\*/|\Z)|(?://|%)[^\n]*", re.DOTALL)
_UP_TO_SEMICOLON = re.compile(rf"""(?:{_QUOTED}|[^;])*+;""")
_LINE = re.compile(r"(?:[^\n]*\.\.\.[ \t]*\n)*+[^\n]*")
_SETS = re.compile(r"""set_param_value\(\s*(['"])(\w+)\1\s*,([^;]*)\)[\s;]*$""")  # alone on its line
_SPACE, _WORD, _END = re.compile(r"[\s;]*"), re.compile(r"\w*"), re.compile(r"end\s*;", re.IGNORECASE)


class Statement(NamedTuple):
    """`head` is what follows its `word`, or all of it if it has none. A block has its own statements in `body`."""

    word: str
    head: Piece
    body: tuple[Piece, ...] = ()


class _Text:
    def __init__(self, lines: list[Piece]) -> None:
        whole = "\n".join(line.text for line in lines)
        self._text = _COMMENT.sub(lambda found: found[1] or re.sub(r"[^\n]", " ", found[0]), whole)
        self._lines, self._starts = lines, [0, *accumulate(len(line.text) + 1 for line in lines)]
        self._at = 0

    def more(self) -> bool:
        self.take(_SPACE)
        return self._at < len(self._text)

    def peek(self, pattern: re.Pattern[str]) -> str:
        return found[0] if (found := pattern.match(self._text, self._at)) else ""

    def take(self, pattern: re.Pattern[str]) -> Piece:
        line, text = self._lines[min(bisect_right(self._starts, self._at), len(self._lines)) - 1], self.peek(pattern)
        self._at += len(text)
        return line._replace(text=text)

    def statement(self) -> Piece:
        if not (piece := self.take(_UP_TO_SEMICOLON)).text:
            raise piece.refusal("this statement has no semicolon at its end")
        return piece._replace(text=piece.text[:-1])


def statements_in(lines: list[Piece]) -> Iterator[Statement]:
    text, parameters = _Text(lines), set()
    while text.more():
        word = text.peek(_WORD)
        if word in parameters:
            yield Statement(ASSIGNMENT, text.statement())
        elif (call := _SETS.match(text.peek(_LINE))) and call[2] in parameters:
            yield Statement(ASSIGNMENT, text.take(_LINE)._replace(text=f"{call[2]} = {call[3]}"))
        elif (word := word.lower()) not in BLOCKS | COMMANDS or text.peek(re.compile(r"\w+\s*(=|\.\w)")) * (
            word != "sigma_e"
        ):
            yield Statement(NATIVE, text.take(_LINE))
        else:
            text.take(_WORD)
            head, body = text.statement(), []
            if word == "parameters":
                parameters |= {str(entry.children[0]) for entry in head.parsed("declaration").children}
            while word in BLOCKS:
                if not text.more():
                    raise head.refusal(f"this {word} block has no `end;`")
                if text.take(_END).text:
                    break
                body.append(text.take(_LINE) if word == "verbatim" else text.statement())
            yield from (
                [Statement(NATIVE, line) for line in body]
                if word == "verbatim"
                else [Statement(word, head, tuple(body))]
            )

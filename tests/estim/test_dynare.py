"""Model files of Dynare, against its own answers."""

import json
import shutil
from contextlib import suppress
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.io import savemat

import estim
from data_pipelines import files
from data_pipelines.errors import DataError
from estim.equations.dynare.macros import Macros
from tests.estim import oracle

DYNARE = json.loads((oracle.FOLDER / "dynare.json").read_text())
EXAMPLES = Path("/usr/share/doc/dynare/examples")
PEERS = Path(__file__).parents[3] / "shared/peers"
INSTALLED = pytest.mark.skipif(not EXAMPLES.exists(), reason="Dynare and its examples are not installed")
BASE = """var x y; varexo e; parameters rho;
rho = 0.5;
model;
x = rho*x(-1) + e;
y = 2*x;
end;
shocks; var e; stderr 0.1; end;
stoch_simul(order=1);
"""


def follows(file, order, expected, params=None):
    """Whether our steady state and pruned path are Dynare's."""
    model = estim.get_model(file, order)
    values = {p.name: (params or {}).get(p.name, p.default) for p in model.parameters}
    solution = model.solve(values, "converged")
    steps, policy = model.solutions._in_numpy(*solution.rules.args)
    state, count = np.zeros((len(policy.first_mean), 1)), len(model.summary)
    state[:count, 0] = policy.centre[:count]
    normals = 2 * np.sin(np.outer(np.arange(oracle.PERIODS) + 1, np.arange(len(model.shocks)) + 1) + 1)
    path = np.hstack([steps.advance(policy, state, row[:, None]) for row in normals])
    for (name, steady), own in zip(solution.steady_state.items(), path, strict=False):
        np.testing.assert_allclose([steady, *own], expected[name], rtol=1e-8, atol=1e-8, err_msg=name)


@pytest.mark.parametrize("order", [1, 2, 3])
@pytest.mark.parametrize("name", oracle.MODELS)
def test_the_rules_of_each_order_are_dynares(name, order):
    follows(oracle.FOLDER / f"{name}.mod", order, DYNARE[name][str(order)])
    with pytest.raises(AssertionError):
        follows(oracle.FOLDER / f"{name}.mod", order, DYNARE[name][str(order % 3 + 1)])


@pytest.mark.parametrize("case", [*oracle.CASES, "logs"])
def test_each_option_of_the_likelihood_gives_dynares_value(cli, case):
    flags = [oracle.FOLDER / "logs.mod"] if case == "logs" else [oracle.FOLDER / "variants.mod", f'-DCASE="{case}"']
    record = json.loads(cli("loglik", *flags, "--json").stdout)
    assert record.get("log_posterior", record["loglik"]) == pytest.approx(DYNARE["likelihoods"][case], abs=2e-4)


def test_a_file_is_fitted_found_again_and_never_written_over(cli):
    shutil.copytree(oracle.FOLDER, ".", dirs_exist_ok=True)
    named = "variants.mod", "-D", 'CASE="prefilter"'
    fit = json.loads(cli("fit", *named, "--first-date", "2001-01", "--workers", 1, "--out", "run", "--json").stdout)
    assert (fit["data"]["end"], list(fit["stderr"])) == ("2003-01", ["a", "b"])
    assert fit["loglik"] > DYNARE["likelihoods"]["prefilter"]
    assert json.loads(cli("loglik", *named, "--params", "run", "--json").stdout)["loglik"] == pytest.approx(
        fit["loglik"]
    )
    responses = json.loads(cli("irf", "run", "--horizon", 1, "--variable", "x", "--json").stdout)["rows"]
    assert responses[0]["response"] == pytest.approx(0.1)
    assert cli("loglik", *named, "--out", "invented.m", "--force").returncode == 2


@pytest.mark.parametrize(
    ("old", "new", "said"),
    [
        ("stoch_simul", "ramsey_model;\nstoch_simul", "line 8: ramsey_model is not supported"),
        ("stoch_simul", "set_param_value(names{1}, 0.9)\nstoch_simul", "line 8: this MATLAB code may change"),
        ("stoch_simul", "for k=1:2\nset_param_value('rho', k/4)\nend\nstoch_simul", "line 9: .* within a MATLAB loop"),
        ("stoch_simul(order=1)", "endval; e = 1; end;\nsimul", "line 8: a perfect-foresight transition"),
        ("stoch_simul", "M_.params(1) = 0.9;\nstoch_simul", "line 8: this MATLAB code may change"),
        ("stoch_simul", "options_.lik_init = 2;\nstoch_simul", "line 8: this MATLAB code may change"),
        ("rho = 0.5;", "my_values", "line 2: my_values is no statement"),
        ("rho = 0.5;", "if rand > 0.5\nrho = 0.5;\nend", "line 3: this sets a value within a MATLAB loop"),
        ("rho = 0.5;", "r = 0.5; r = fzero(@f, r);\nrho = r;", "line 3: the parameter rho has no finite value"),
        ("rho = 0.5;", "r = 0.5;\nload values\nrho = r;", "line 4: the parameter rho has no finite value"),
        ("rho = 0.5;", "rho = 9^9^9^9^9;", "line 2: the parameter rho has no finite value"),
        ("rho = 0.5;", "rho = __import__('os');", "line 2: the syntax is wrong"),
        ("2*x;", "2*z;", "line 5: z is not declared"),
        ("2*x;", "2*\n*x;", "line 6: the syntax is wrong"),
        ("2*x;", "2*x(-1000);", "line 5: the lead or lag of x"),
        ("y = 2*x;", "[mcp='y>0'] y = 2*x;", "line 5: the tag mcp"),
        ("y = 2*x;", "x = 2*x(+1);", "no equation has the variable y"),
        ("order=1", "order=4", "line 8: order=4 is not supported"),
        ("rho = 0.5;", "rho = 1.5;", "explosive.*the equation on line 4"),
        ("rho = 0.5;", "@#for i in 1:1e9\n@#endfor", "line 2: the macros take more than"),
        ("rho = 0.5;", '@#include "m.mod"', "line 2: this is nested too deeply"),
        ("rho = 0.5;", "@#if LARGE\n@#endif", "line 2: the macro variable LARGE has no value"),
    ],
)
def test_what_would_change_the_answer_is_refused_with_its_line(tmp_path, old, new, said):
    (tmp_path / "m.mod").write_text(BASE.replace(old, new))
    with pytest.raises(estim.InputError, match=said):
        estim.solve(tmp_path / "m.mod")


def test_a_steady_state_file_is_refused_and_what_only_shows_results_is_listed(cli):
    text = BASE.replace("rho = 0.5;", "close all; disp('r = 1 % é')\nrho = 0.5;") + "figure\nplot(x)\nrho = 0.1;"
    Path("m.mod").write_bytes(text.replace("\n", "\r\n").encode("latin-1"))
    done = cli("solve", "m.mod", "--json")
    assert "skipped: native code (m.mod:2-11); assignment (m.mod:12)" in done.stderr
    assert json.loads(done.stdout)["coefficients"]["y"]["x(-1)"] == pytest.approx(1)
    Path("m_steadystate.m").touch()
    assert "m_steadystate.m" in cli("solve", "m.mod").stderr


@pytest.mark.parametrize(
    ("expression", "text"),
    [
        ("1 + 2 * 3 ^ 2 / -6", "-2"),
        ('"a" + (string) 2', "a2"),
        ("[1:2:5]", "[[1, 3, 5]]"),
        ("[1, 2, 3] - [2] | [7]", "[1, 3, 7]"),
        ('[1, 2] * ["a"]', "[(1, a), (2, a)]"),
        ("[2 * i for i in 1:4 when mod(i, 2) == 0]", "[4, 8]"),
        ("[i in 1:4 when i > 2]", "[3, 4]"),
        ('"abc"[2:3] == "bc" && !(3 in [1, 2]) && defined(N)', "true"),
        ("N + length([N, N])", "7"),
    ],
)
def test_macro_expressions(tmp_path, expression, text):
    (tmp_path / "m.mod").write_text(f"@#ifndef N\n@#define N = 1\n@#endif\n@{{{expression}}}")
    assert Macros(tmp_path / "m.mod", {"N": "5"}).lines[-1].text == text


WORDS = ["", *";,()[]=^*/+-#$'%:\n", *"end; var 1e999 0 x inf (+2) corr stderr @{ @#if @#else /*".split()]
EDITS = st.lists(st.tuples(st.integers(0, 2000), st.integers(0, 6), st.sampled_from(WORDS)), min_size=1, max_size=2)


@settings(max_examples=100)
@given(st.sampled_from([*oracle.MODELS, "variants"]), EDITS)
def test_a_damaged_file_gives_a_model_or_a_clear_error(tmp_path_factory, name, edits):
    text = (oracle.FOLDER / f"{name}.mod").read_text()
    for place, length, word in edits:
        text = text[: place % len(text)] + word + text[place % len(text) + length :]
    (path := tmp_path_factory.mktemp("fuzz") / "m.mod").write_text(text)
    with suppress(estim.InputError):
        model = estim.get_model(f'{path}:CASE="priors"', 1)
        solution = model.solve({p.name: p.default for p in model.parameters}, "converged")
        assert np.isfinite(solution.policy.transition).all()


@pytest.mark.parametrize("ending", ["csv", "xlsx", "mat", "m"])
def test_undated_data_read_alike_in_every_format(tmp_path, ending):
    table, path = pd.DataFrame({"y": [1.5, 2.0, -0.25], "q": [0.1, np.nan, 3e-5]}), tmp_path / f"data.{ending}"
    {
        "csv": lambda: table.to_csv(path, index=False),
        "xlsx": lambda: table.to_excel(path, index=False),
        "mat": lambda: savemat(path, {**table.to_dict("list"), "note": "text"}),
        "m": lambda: path.write_text("clear all\ny = [1.5 2 ... % more\n -0.25]';\nq=[.1;NaN\n3e-5] % end"),
    }[ending]()
    found = files.read_dynare(path, ["y", "q"])
    np.testing.assert_allclose(found, table)
    assert str(found.index[-1]) == "1900Q3"


def test_a_range_of_a_workbook_is_taken_and_code_in_a_data_file_is_refused(tmp_path):
    with pd.ExcelWriter(tmp_path / "d.xlsx") as writer:
        pd.DataFrame({"y": [9.0, 9.5]}).to_excel(writer, sheet_name="old", index=False)
        pd.DataFrame({"z": 7.5, "y": [0.5, 1.5, 2.5, 3.5]}).to_excel(writer, sheet_name="new", index=False, startrow=2)
    assert files.read_dynare(tmp_path / "d.xlsx", ["y"], sheet="new", cells="B3:B5")["y"].tolist() == [0.5, 1.5]
    (tmp_path / "d.m").write_text("y = [1 2 3];\ny = log(y);")
    with pytest.raises(DataError, match="needs MATLAB"):
        files.read_dynare(tmp_path / "d.m", ["y"])


@pytest.mark.skipif(not PEERS.exists(), reason="the peers' files are not beside the repository")
def test_dynares_likelihood_of_the_search_model(us_data):
    assert estim.loglik(PEERS / "dmp.mod", us_data).value == pytest.approx(8737.3743, abs=1e-3)


@INSTALLED
def test_dynares_posterior_of_its_own_example(cli):
    record = json.loads(cli("loglik", EXAMPLES / "fs2000.mod", "--json").stdout)
    assert record["log_posterior"] == pytest.approx(1027.5533, abs=0.01)


@INSTALLED
@pytest.mark.slow
@pytest.mark.parametrize("path", sorted(EXAMPLES.glob("*.mod")), ids=lambda path: path.stem)
def test_an_installed_example_has_dynares_rules_or_is_refused_with_its_line(path):
    try:
        order = int(estim.get_model(path).solution)
    except estim.InputError as error:
        order, said = 0, str(error)
    if not order:
        assert f"{path}, line " in said
        return
    expected, params = oracle.paths(path, [order])
    follows(path, order, expected[str(order)], params)


def test_set_param_value_counts_until_the_model_is_first_used(tmp_path):
    text = BASE.replace("stoch_simul", "set_param_value('rho', 3/4);\nstoch_simul") + "set_param_value('rho', 0.1)\n"
    (tmp_path / "set.mod").write_text(text)
    assert estim.get_model(tmp_path / "set.mod").parameters[0].default == 0.75

"""Dynare's own answers. `python -m tests.estim.oracle` writes those that the tests keep, in mod/dynare.json."""

import json
import re
import shutil
import subprocess
from pathlib import Path
from tempfile import TemporaryDirectory

FOLDER = Path(__file__).parent / "mod"
MODELS = "habit", "trees", "hiring"
CASES = "plain", "rows", "trend", "presample", "prefilter", "wide", "diffuse", "correlated", "priors"
PERIODS = 6
# Pruned paths from the steady state, under large shocks that involve every coefficient.
_PATHS = r"""
steady(solve_algo=1, tolf=1e-13);
stoch_simul(order={order}, {more}pruning, irf=0, nomoments, nocorr, nofunctions, noprint, nograph);
verbatim;
  used = find(diag(M_.Sigma_e) > 0); draws = zeros({periods}, M_.exo_nbr);
  draws(:, used) = 2 * sin((1:{periods})' * (1:numel(used)) + 1) * chol(M_.Sigma_e(used, used));
  trail = simult_(M_, options_, oo_.dr.ys, oo_.dr, draws, {order});
  for j = 1:M_.orig_endo_nbr, printf('\nPATH {order} %s', M_.endo_names{{j}}); printf(' %.17g', trail(j, :)); endfor
  for j = 1:M_.param_nbr, printf('\nVALUE %s %.17g\n', M_.param_names{{j}}, M_.params(j)); endfor
  for j = used', printf('VALUE stderr_%s %.17g\n', M_.exo_names{{j}}, sqrt(M_.Sigma_e(j, j))); endfor
end;
"""


def octave(commands, folder):
    done = subprocess.run(["octave", "-q", "--eval", commands], cwd=folder, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-2000:]
    return done.stdout


def paths(file, orders):
    """By order and variable: the steady state and then the path. Also the parameters' values."""
    text = re.split(r"(?m)^\s*(?:stoch_simul|estimation|perfect_foresight_setup)\b", file.read_text(errors="replace"))[
        0
    ]
    more = "loglinear, " * ("loglinear" in file.read_text(errors="replace")[len(text) :])
    with TemporaryDirectory() as folder:
        Path(folder, "own.mod").write_text(
            text + "".join(_PATHS.format(order=k, periods=PERIODS, more=more) for k in orders)
        )
        lines = [line.split() for line in octave("dynare own.mod nolog", folder).splitlines() if line.strip()]
    found = {str(k): {w[2]: list(map(float, w[3:])) for w in lines if w[:2] == ["PATH", str(k)]} for k in orders}
    return found, {words[1]: float(words[2]) for words in lines if words[0] == "VALUE"}


def likelihoods():
    with TemporaryDirectory() as folder:
        shutil.copytree(FOLDER, folder, dirs_exist_ok=True)
        calls = [f"""dynare('variants.mod', '-DCASE="{case}"', 'nolog');""" for case in CASES]
        printed = "".join(octave(call, folder) for call in [*calls, "dynare logs.mod nolog"])
    values = re.findall(r"Initial value of the log posterior \(or likelihood\): (\S+)", printed)
    return dict(zip([*CASES, "logs"], map(float, values), strict=True))


if __name__ == "__main__":
    record = {name: paths(FOLDER / f"{name}.mod", (1, 2, 3))[0] for name in MODELS}
    (FOLDER / "dynare.json").write_text(json.dumps({"likelihoods": likelihoods(), **record}) + "\n")

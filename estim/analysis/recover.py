"""Estimate on simulated data, and see whether the true values come back."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from matplotlib.figure import Figure

from ..errors import SolveError, check_count, check_seed
from ..optimize.fit import fit
from ..parameters import Transform, choose_free
from ..reporting.analysis import Analysis, Chart, Findings
from ..reporting.style import GREY, panels, styled
from ..runs.arguments import Params, free_parameters, solved, unpenalized
from ..statespace.model import STEPS_A_YEAR, Model
from ..statespace.observations import prepare
from ..statespace.space import StateSpace
from .loglik import loglik
from .simulate import simulate

_BURN_IN = 120
_MOST_SAMPLES = 10_000
_MOST_YEARS = 7500  # of a sample, whose dates must have four digits
_NEAR = 3.0  # standard errors


def recover(
    model: Model | str,
    periods: int = 600,
    *,
    params: Params = None,
    free: Sequence[str] | None = None,
    fix: Sequence[str] = (),
    errors: str | None = None,
    error_lags: int | None = None,
    repeat: int = 1,
    solution: str | int | None = None,
    accuracy: str = "converged",
    seed: int = 0,
    workers: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Analysis:
    """Simulate `repeat` samples at `params`, fit each from a start away from them, and compare.

    The model's penalties and priors are left out, because they pull towards targets that this economy need not meet.
    The samples hold the observables that the model needs, and those optional ones that a freed parameter needs.

    Args:
        periods: The number of dates in a sample.
        repeat: The number of samples.
    """
    space = solved(model, params, accuracy, errors=errors, error_lags=error_lags, with_priors=False, solution=solution)
    found, truth, rng = unpenalized(space.model), space.params, np.random.default_rng(check_seed(seed))
    periods = check_count("periods", periods, 2, _MOST_YEARS * STEPS_A_YEAR[found.frequency])
    rows, gains, warnings = [], [], []
    asked = choose_free(found.all_parameters, free, fix) if free is not None else []
    wanted = {p.needs for p in asked} | {o.name for o in found.observables if o.error in [p.name for p in asked]}
    columns = [o.name for o in found.observables if not o.optional or o.name in wanted]
    for sample in range(1, check_count("repeat", repeat, 1, _MOST_SAMPLES) + 1):
        own = int(rng.integers(2**31))
        data = simulate(found, _BURN_IN + periods, params=truth, noise=True, accuracy=accuracy, seed=own)
        data = data[columns].iloc[_BURN_IN:]
        chosen = Transform(free_parameters(found, prepare(found, data), free, fix))
        start = _elsewhere(space, chosen, rng)
        result = fit(
            found, data, params=start, free=chosen.names, quick=True, starts=1, accuracy=accuracy, seed=own,
            workers=workers, threads=threads, progress=progress,
        )  # fmt: skip
        gains.append(result.loglik - loglik(found, data, params=truth, repeat=4, accuracy=accuracy, threads=1).value)
        warnings += result.warnings
        for name in chosen.names:
            error = result.stderr[name] or np.nan
            gap = (result.params[name] - truth[name]) / error
            verdict = result.notes.get(name) or ("recovered" if abs(gap) <= _NEAR else "missed")
            rows.append((sample, name, truth[name], start[name], result.params[name], error, gap, verdict))

    table = pd.DataFrame(rows, columns=["sample", "name", "true", "start", "estimate", "stderr", "gap", "verdict"])
    table["ok"] = table["verdict"] == "recovered"
    notes = {
        "verdict": f"{table['ok'].sum()} of {len(table)} estimates lie within {_NEAR:g} standard errors of the truth.",
        "likelihood": f"The estimate's log-likelihood is {np.mean(gains):+.1f} from the truth's. Chance alone gives "
        f"about +{len(chosen.names) / 2:g}. Much less means that the search stopped short of the maximum.",
        "method": f"Samples of {periods} dates with measurement errors, each fitted quickly and with no penalty. "
        "`gap` is the estimate less the truth, in standard errors.",
    }
    chart = Chart("Estimates against the truth", "The band is ±2 standard errors.", lambda: _figure(table))
    title, said = f"Recovering the parameters of {found.name}", list(dict.fromkeys(warnings))
    return Analysis(
        "recovery", Findings(title, {"recovery": table}, table.drop(columns="ok"), notes, {"gaps": chart}, said)
    )


def _elsewhere(space: StateSpace, chosen: Transform, rng: np.random.Generator) -> dict[str, float]:
    """Two scales from the truth in every free parameter, or as far as the model can be solved."""
    point = chosen.unbounded(np.array([space.params[name] for name in chosen.names]))
    for distance in 2 * 0.9 ** np.arange(30):
        moved = chosen.bounded(point + distance * rng.choice([-1, 1], point.size) * chosen.scales(point))
        try:
            return StateSpace(
                space.model, {**space.params, **dict(zip(chosen.names, moved, strict=True))}, space.accuracy
            ).params
        except SolveError:
            continue
    raise SolveError(f"{space.model.name} cannot be solved anywhere near these parameters: run `estim check` on it")


@styled
def _figure(table: pd.DataFrame) -> Figure:
    rows, names = pd.factorize(table["name"])
    figure, (ax,) = panels(1, height=0.8 + 0.3 * len(names))
    ax.axvspan(-2, 2, color="#E3E3E3", linewidth=0)
    ax.axvline(0, color=GREY, linewidth=0.6)
    ax.plot(table["gap"], rows, "o")
    for row in set(range(len(names))) - set(rows[table["gap"].notna()]):
        ax.text(0.1, row, "no standard error", color=GREY, verticalalignment="center")
    reach = max([4.0, *(1.1 * table["gap"].abs().dropna())])
    ax.set_yticks(range(len(names)), list(names))
    ax.set(xlabel="estimate less the truth (standard errors)", xlim=(-reach, reach), ylim=(len(names) - 0.5, -0.5))
    return figure

"""Which of several estimated models the data prefer."""

import math
import os
from collections.abc import Mapping, Sequence
from pathlib import Path

import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from ..errors import InputError, check_count, check_seed
from ..filters.base import choose_filter
from ..numerics.draws import child_seed
from ..parameters import resolve
from ..reporting.analysis import Analysis, Chart, Findings
from ..reporting.axes import LOOKS, finish_dates
from ..reporting.result import Result
from ..reporting.style import panels, styled, years
from ..runs.arguments import Folder, dataset_of
from ..sampling.result import Posterior
from ..statespace.dataset import Dataset, Mask
from ..statespace.model import STEPS_A_YEAR, Model
from ..statespace.observations import Data, prepare
from ..statespace.space import StateSpace
from ..stored import load
from .methods import ranking
from .methods.autoregression import fit_autoregression
from .methods.data_differences import differences, in_recipes, observed
from .methods.revisions import Revisions, with_revisions
from .methods.subject import Subject, subject_of
from .methods.trends import Trends

_FEWEST_DATES = 8
_MOST_PASSES = 1000
_NOISY = 1.5  # sd of one pass. The log of an unbiased estimate is too low by about half its square

Evidence = tuple[float, float] | None  # with its error


def compare(
    runs: Sequence[Result | Folder],
    *,
    data: Data | None = None,
    mask: Mask = (),
    first: str | None = None,
    models: Sequence[Model] = (),
    repeat: int = 8,
    particles: int | None = None,
    seed: int = 0,
) -> Analysis:
    """Rank runs that were made on the same observations, with a vector autoregression as the benchmark.

    Args:
        runs: Results, or the folders of finished runs.
        data: A longer sample. The scores are then those of the dates that no run has seen.
        first: The first date that is scored. By default the first year of the runs' own sample is left out.
        models: Any models that were built in Python, and cannot be found again by name.
        repeat: How many passes of a particle filter give each likelihood and its error.
    """
    if isinstance(runs, Result | str | os.PathLike) or not len(runs):
        raise InputError("give a list of the runs to compare")
    results = [run if isinstance(run, Result) else _load(run) for run in runs]
    names, repeat, seed = _names(results), check_count("repeat", repeat, 2, _MOST_PASSES), check_seed(seed)
    _check_same(results, names)

    given, sample, warnings = {model.name: model for model in models}, observed(results[0].data), []
    subjects = [_subject(name, result, given) for name, result in zip(names, results, strict=True)]
    frequency = subjects[0].model.frequency
    if mask and data is None:
        raise InputError("runs are compared on their own observations: a mask is for the later `data`")
    later, revisions = None, None
    if data is not None:
        later, revisions = _in_real_time(dataset_of(subjects[0].model, data, mask, results[0]._run), sample)
    dates = _scored(sample, later, first, frequency)

    all_long_run = all(result.choices["long_run"] for result in results if isinstance(result, Posterior))

    def enter(name: str, subject: Subject, size: int, maximized: bool, evidence: Evidence) -> ranking.Candidate:
        space = StateSpace(subject.model, subject.params, subject.accuracy)
        chosen = choose_filter(subject.model, "auto", particles)

        def passes(space: StateSpace, frame: pd.DataFrame) -> pd.DataFrame:
            rows = prepare(subject.model, frame.reindex(columns=subject.observations.frame.columns))
            seeds = [child_seed(seed, k) for k in range(repeat if chosen.random else 1)]
            return pd.DataFrame([chosen.one_pass(space, rows, s).terms for s in seeds], columns=rows.frame.index)

        own = passes(space, sample)
        scores = own if later is None else passes(with_revisions(space, revisions), later)
        logliks, terms = own.sum(axis=1).to_numpy(), scores[dates].to_numpy()
        if chosen.random and (sd := max(logliks.std(ddof=1), terms.sum(axis=1).std(ddof=1))) > _NOISY:
            warnings.append(
                f"{name}: one pass of the filter has an sd of {sd:.1f}, so its figures are too low. Use more particles."
            )
        return ranking.Candidate(name, subject.model.name, size, maximized, evidence, logliks, terms)

    with threadpool_limits(1):
        candidates = []
        for name, subject, result in zip(names, subjects, results, strict=True):
            size, evidence = (
                len(result._run.header["settings"]["free"]),
                _evidence(name, result, all_long_run, warnings),
            )
            candidates.append(enter(name, subject, size, not isinstance(result, Posterior), evidence))
        if benchmark := fit_autoregression(sample, frequency):
            var = benchmark.model
            subject = Subject(var, Dataset.of(var, sample), resolve(var.parameters), [], "converged", sample)
            entered = enter(var.name + " (benchmark)" * (var.name in names), subject, benchmark.size, True, None)
            if any(candidate.evidence for candidate in candidates):
                entered = entered._replace(evidence=(entered.logliks[0] + benchmark.log_occam_factor, 0.0))
            candidates.append(entered)
        else:
            warnings.append("There is no autoregression: too few dates hold every series, or one repeats the others.")

    table = ranking.standings(candidates, int(sample.notna().any(axis=1).sum()))
    ranked, base = ranking.ranks(table), candidates[-1 if benchmark else 0]
    by_date = ranking.through_time(candidates, base, dates)
    dated = max((subject.model for subject in subjects), key=lambda model: len(model.recessions))
    tables = {"compare": table, "ranks": ranked, "by_date": by_date, "paper": ranking.for_a_paper(table)}
    if len(recessions := ranking.in_recessions(by_date, dated.recessions)):
        tables["recessions"] = recessions
    seen = int((dates <= sample.index[-1]).sum())
    notes = {
        **ranking.verdicts(ranked),
        "log score": f"the sum of the one-step log densities from {dates[0]} to {dates[-1]}. The estimates saw "
        f"{'all' if seen == len(dates) else seen or 'none'} of these dates.",
        "errors": "± is the Monte Carlo error, but for `behind`, the gap to the best score, where it is the sampling "
        "error.",
    }
    caption = f"A line rises while its model predicts the next date better than {base.name}."
    chart = Chart("Through time", caption, lambda: _figure(dated, by_date, base.name))
    title = f"Comparison on {', '.join(sample.columns)}, {sample.index[0]} to {sample.index[-1]}"
    findings = Findings(title, tables, ranking.brief(table), notes, {"compare": chart}, warnings, digits=6)
    return Analysis("compare", findings)


def _in_real_time(dataset: Dataset, sample: pd.DataFrame) -> tuple[pd.DataFrame, Revisions | None]:
    """Each value as it was detrended when it was the last, and how such values were revised within the runs' sample."""
    trends, seen = Trends(dataset), int((dataset.frame.index <= sample.index[-1]).sum())
    return trends.in_real_time()[sample.columns], trends.revisions(seen - 1) if seen else None


def _load(folder: Folder) -> Result:
    if not isinstance(folder, str | os.PathLike):
        raise InputError(f"only runs can be compared, not a {type(folder).__name__}: estimate it first")
    return load(folder)


def _subject(name: str, result: Result, given: Mapping[str, Model]) -> Subject:
    recorded = result._run.header["model"]
    if recorded["reference"] is None and recorded["name"] not in given:
        raise InputError(f"the model of {name} was built in Python, and cannot be found again: pass it in `models`")
    try:
        return subject_of(result, None, given.get(recorded["name"]), 2)[0]
    except InputError as error:
        raise InputError(f"{name}: {error}") from error


def _names(results: Sequence[Result]) -> list[str]:
    """Each run's model, or else its folder, or else its place in the list: the first that tells them apart."""
    models = [result._run.header["model"]["name"] for result in results]
    names = [
        Path(result.folder).resolve().name if models.count(model) > 1 and result.folder else model
        for model, result in zip(models, results, strict=True)
    ]
    return [f"{name} ({k + 1})" if names.count(name) > 1 else name for k, name in enumerate(names)]


def _check_same(results: Sequence[Result], names: Sequence[str]) -> None:
    for name, result in zip(names[1:], results[1:], strict=True):
        if found := differences(results[0].data, result.data, (names[0], name)):
            found += in_recipes(*(run._run.header["data"]["provenance"] or {} for run in (results[0], result)))
            raise InputError(
                f"{names[0]} and {name} were estimated on different observations: {'; '.join(found)}. A likelihood "
                "is a density of its own observations, and those of levels and of logs differ by a Jacobian. "
                "Estimate every model on one table"
            )


def _scored(sample: pd.DataFrame, later: pd.DataFrame | None, first: str | None, frequency: str) -> pd.Index:
    """The first year is left out by default, since it tells more of how a model starts than of how it moves."""
    frame = sample if later is None else later
    start = sample.index[0] + STEPS_A_YEAR[frequency] if later is None else sample.index[-1] + 1
    if first is not None:
        try:
            start = pd.Period(first, frequency)
        except ValueError:
            start = None
        if start not in frame.index:
            raise InputError(
                f"the scores cannot start at {first!r}: the data cover {frame.index[0]} to {frame.index[-1]}"
            )
    dates = frame.index[frame.index >= start]
    if (count := int(frame.loc[dates].notna().any(axis=1).sum())) < _FEWEST_DATES:
        raise InputError(
            f"the scores need {_FEWEST_DATES} dates with an observation, and there are {count} from {start} on: "
            "choose an earlier `first`, or longer data"
        )
    return dates


def _evidence(name: str, result: Result, all_long_run: bool, warnings: list[str]) -> Evidence:
    """The run's log evidence, if it has one that is the data's. Also says what makes the run a doubtful candidate."""
    penalized = bool(result._results["penalty"])
    if not isinstance(result, Posterior):
        if result._run.header["settings"]["quick"]:
            warnings.append(f"{name} is a quick fit, which may be short of its maximum.")
        if penalized:
            warnings.append(f"{name} was fitted with a penalty, so its likelihood alone could be higher.")
        return None
    if not result.converged:
        warnings.append(f"The posterior of {name} has not converged, so its figures may be wrong. Draw more.")
    if result.log_evidence is None or result.log_evidence_error is None:
        return None
    if not math.isclose(result._results["penalty"], result._results["long_run_penalty"], abs_tol=1e-9):
        warnings.append(f"The evidence of {name} includes its penalty, and is left out. Sample without the penalty.")
        return None
    if result.choices["long_run"] and not all_long_run:
        warnings.append(
            f"The evidence of {name} counts the long-run means too, and another's does not. It is left out."
        )
        return None
    return result.log_evidence, result.log_evidence_error


@styled
def _figure(model: Model, table: pd.DataFrame, base: str) -> Figure:
    """Against the base and, since that can be far from them all, against the best of the others."""
    gains = table.pivot(index="date", columns="run", values="cumulative")[table["run"].unique()].drop(columns=base)
    views = {base: gains}
    if gains.shape[1] > 1:
        best = gains.iloc[-1].idxmax()
        views[str(best)] = gains.sub(gains[best], axis=0)
    figure, axes = panels(len(views), height=3.2, sharex=True)
    for ax, (against, lines) in zip(axes, views.items(), strict=True):
        ax.axhline(0, color="black", linewidth=0.6)
        for k, run in enumerate(lines):
            colour, dashes = LOOKS[k % len(LOOKS)][0], LOOKS[(k + k // len(LOOKS)) % len(LOOKS)][1]
            ax.plot(years(lines.index), lines[run], color=colour, linestyle=dashes, label=run)
        ax.set(title=f"Cumulative one-step log score, less that of {against}", ylabel="log points")
    return finish_dates(figure, model)

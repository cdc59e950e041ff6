"""How well a model would have forecast."""

from collections.abc import Sequence
from dataclasses import replace

import pandas as pd
from threadpoolctl import threadpool_limits

from ..analysis import backtests
from ..analysis.exact_fit import exact_fit
from ..analysis.findings import Chart, Findings
from ..analysis.subject import STEP_NAMES, Subject
from ..errors import InputError
from ..parameters import check_name
from ..reporting.analysis import Analysis
from ..statespace.model import STEPS_A_YEAR, Model
from ..statespace.observations import Data, prepare
from .common import check_seed
from .subjects import Source, check_level, check_paths, figures, subject_of

_TWO_SIDED = ("hp", "hamilton")  # Hamilton's regression is fitted to the whole sample


def backtest(
    run: Source,
    *,
    data: Data | None = None,
    raw: Data | None = None,
    first: str | None = None,
    horizons: Sequence[int] = (1, 3, 6, 12),
    variables: Sequence[str] | None = None,
    against: list[Source] | tuple[Source, ...] | Source = (),
    level: float = 0.9,
    model: Model | str | None = None,
    paths: int = 1024,
    draws: int = 8,
    particles: int | None = None,
    seed: int = 0,
) -> Analysis:
    """Forecast from every date since `first`, and score the forecasts against those of rivals.

    No value of `data` may depend on a later one. `raw` holds the same series before detrending, and is then what is
    forecast. The rivals are an autoregression, a random walk, the runs in `against`, and the model's linearized
    version, which is fitted to the run's own sample unless `against` has it.
    """
    subject, warnings = subject_of(run, data, model, draws)
    found, frame, seed, paths = subject.model, subject.observations.frame, check_seed(seed), check_paths(paths)
    detrend = subject.provenance.get("options", {}).get("detrend")
    if detrend in _TWO_SIDED:
        raise InputError(
            f"the data were detrended by {detrend!r}, which uses later dates: pass `data` built with "
            'detrend="hp-one-sided", and `raw` built with detrend="none"'
        )
    if detrend is None:
        warnings.append("The data come from no recipe. If their detrending used later dates, so do these forecasts.")
    contest = _contest(subject, raw, first, horizons, variables, check_level(level))
    others = against if isinstance(against, list | tuple) else [against]
    entrants = [subject, *(subject_of(other, frame, None, draws)[0] for other in others)]
    if found.linearized and all(entrant.model.name != found.linearized.name for entrant in entrants):
        rival, sample = subject_of(found.linearized, frame, None, draws)[0], subject.estimated_on
        if sample is not None:
            with threadpool_limits(1):
                rival = replace(rival, params=exact_fit(rival.model, sample)[0], estimated_on=sample)
        entrants.insert(1, rival)

    rows, information, origins = [], [], frame.index[contest.origins]
    with threadpool_limits(1):
        for k, entrant in enumerate(entrants):
            name = entrant.model.name
            name += f" ({k + 1})" if any(name == earlier.model.name for earlier in entrants[:k]) else ""
            rows += backtests.model_forecasts(name, entrant, contest, particles, paths, seed)
            information.append((name, entrant.parameters_in_words(), _first_unseen(entrant, origins)))
        for name in backtests.RULES:
            rows += backtests.rule_forecasts(name, found, contest)
            information.append((name, "fitted at each origin, to the series' own past", 0))
    scores, forecasts = backtests.tabulate(rows)

    known = pd.DataFrame(information, columns=["forecaster", "parameters", "origins_with_hindsight"])
    notes = {"data": _data_in_words(found, raw is not None)}
    for name, source, count in information:
        hindsight = (
            "may have seen later data" if count is None else f"saw later data at {count} of {len(origins)} origins"
        )
        notes[f"parameters of {name}"] = source + ("" if count == 0 else f", which {hindsight}")
    tables = {
        "backtest": scores,
        "information": known.astype({"origins_with_hindsight": "Int64"}),
        "forecasts": forecasts,
    }
    caption = f"Lower RMSE and CRPS are better. A band that is right holds {level:.0%} of the outcomes."
    chart = Chart("Scores", caption, lambda: figures().scores(found, scores, level))
    title = f"{found.name}: backtest from {len(origins)} origins, {origins[0]} to {origins[-1]}"
    return Analysis("backtest", Findings(title, tables, scores, notes, {"backtest": chart}, warnings))


def _contest(
    subject: Subject,
    raw: Data | None,
    first: str | None,
    horizons: Sequence[int],
    variables: Sequence[str] | None,
    level: float,
) -> backtests.Contest:
    model, frame, dates = subject.model, subject.observations.frame, subject.dates
    steps = sorted({subject.horizon(h) for h in (horizons if hasattr(horizons, "__iter__") else [horizons]) or [0]})
    earliest, end = backtests.FEWEST_YEARS * STEPS_A_YEAR[model.frequency] + steps[-1], len(dates) - steps[0]
    if earliest >= len(dates) - steps[-1]:
        raise InputError(
            f"a backtest {steps[-1]} ahead needs over {earliest + steps[-1]} dates, and the sample has {len(dates)}: "
            "use a longer sample, or shorter horizons"
        )
    if first is not None:
        start = (subject.date(first) - dates[0]).n
        if not earliest <= start < end:
            raise InputError(
                f"{first} cannot be the first origin: choose one from {dates[earliest]} to {dates[end - 1]}"
            )
    else:  # the first date that the estimate did not see, or else the middle of the sample
        start = _first_unseen(subject, dates) or 0
        start = start if earliest <= start < len(dates) - steps[-1] else max(earliest, len(dates) // 2)
    actual = frame if raw is None else prepare(model, raw).frame.reindex(dates)
    names = [variables] if isinstance(variables, str) else variables or list(frame.dropna(axis=1, how="all").columns)
    names = [check_name(name, frame.columns, "observed variable") for name in dict.fromkeys(names)]
    delays = {observable.name: observable.delay for observable in model.observables}
    return backtests.Contest(frame, actual[names], delays, range(start, end), steps, level)


def _first_unseen(subject: Subject, dates: pd.Index) -> int | None:
    """The first of these dates at which all the data behind the parameters had been published."""
    if subject.estimated_on is None:
        return None
    delay = max(observable.delay for observable in subject.model.observables)
    return int((dates < subject.estimated_on.index[-1] + delay).sum())


def _data_in_words(model: Model, detrended: bool) -> str:
    text = "Each forecast uses the data up to its origin, as since revised."
    if late := ", ".join(f"{o.name} {o.delay}" for o in model.observables if o.delay):
        text += f" Some are published late, by so many {STEP_NAMES[model.frequency]}: {late}."
    return text + " The models see them detrended, and the trend is put back at its last value." * detrended

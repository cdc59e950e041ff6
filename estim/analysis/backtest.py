"""How well a model would have forecast."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from threadpoolctl import threadpool_limits

from ..errors import InputError, check_count, check_level, check_seed
from ..numerics.threads import share_cores
from ..optimize import refit as refitting
from ..parameters import check_name
from ..reporting.analysis import Analysis, Chart, Findings
from ..reporting.axes import LOOKS, label
from ..reporting.style import GREY, legend, panels, styled
from ..statespace.dataset import Mask
from ..statespace.model import STEP_NAMES, STEPS_A_YEAR, Model
from ..statespace.observations import Data, prepare
from ..statespace.space import StateSpace
from .methods.forecast_scores import Targets, differences, model_forecasts, pooled, tabulate
from .methods.rivals import AUTOREGRESSION, RANDOM_WALK, rival_forecasts
from .methods.subject import Source, Subject, check_paths, check_trend_known, subject_of
from .methods.track_record import FEWEST_YEARS

_REFIT_YEARS = 10


def backtest(
    run: Source,
    *,
    data: Data | None = None,
    mask: Mask = (),
    crisis: Mask | None = None,
    raw: Data | None = None,
    first: str | None = None,
    horizons: Sequence[int] = (1, 3, 6, 12),
    variables: Sequence[str] | None = None,
    against: list[Source] | tuple[Source, ...] | Source = (),
    refit: int | None = None,
    level: float = 0.9,
    model: Model | str | None = None,
    paths: int = 1024,
    draws: int = 8,
    particles: int | None = None,
    seed: int = 0,
    workers: int | None = 1,
) -> Analysis:
    """Forecast from every date since `first`, and score the forecasts against those of rivals.

    The rivals are an autoregression, a random walk, a VAR, a forecast from the flows, the runs in `against`, the
    model's linearized version, and a pool of all but the random walk. Data from a recipe are detrended again at each
    origin. If you detrended them, no value may depend on a later one.

    Args:
        raw: The series before you detrended them, which are then the ones that are scored.
        first: The first origin. By default it is the first date that the run did not see, or else the middle of the
            sample.
        horizons: How many dates ahead each origin forecasts.
        against: Further runs, to be scored as rivals.
        refit: The years after which parameters are estimated again, on the data known by then. The default is 10 for a
            run, and 0, which means never, for a model at its defaults.
        model: The run's model, if it was built in Python and cannot be found again.
    """
    subject, warnings = subject_of(run, data, model, draws, mask, raw, crisis)
    found, dataset, seed = subject.model, subject.dataset, check_seed(seed)
    check_trend_known(subject)
    if not all(dataset.methods[name].known for name in dataset.detrended):
        warnings.append(
            "The data were detrended by a method of your own. If it used later dates, so do these forecasts."
        )
    targets, frame = _targets(subject, first, horizons, variables, check_level(level)), dataset.table()
    if subject.estimated_on is None:  # the mean that is put back may not know of later dates either
        known = dataset.raw.iloc[: targets.origins[0] + 1].mean().dropna().to_dict()
        subject = replace(subject, dataset=dataset.with_means(known | subject.levels()))
    paths = check_paths(paths, len(targets.origins) * len(targets.horizons))
    others = against if isinstance(against, list | tuple) else [against]
    candidates = [subject, *(subject_of(other, frame, None, draws, crisis=crisis)[0] for other in others)]
    years = _REFIT_YEARS * (subject.estimated_on is not None) if refit is None else check_count("refit", refit, 0, 1000)
    workers, origins = share_cores(workers, None)[0], frame.index[targets.origins]
    if found.linearized and all(candidate.model.name != found.linearized.name for candidate in candidates):
        rival = subject_of(found.linearized, frame, None, draws, crisis=found.crisis)[0]
        if subject.estimated_on is not None and not years:
            rival = _estimated(rival, subject.estimated_on, workers, seed)
        candidates.insert(1, rival)

    quantiles, information = {}, []
    with threadpool_limits(1):
        for k, candidate in enumerate(candidates):
            name = candidate.model.name
            name += f" ({k + 1})" if any(name == earlier.model.name for earlier in candidates[:k]) else ""
            spells = list(_spells(candidate, targets, years, workers, seed))
            quantiles[name] = np.concatenate(
                [model_forecasts(s, targets, x, particles, paths, seed) for s, x in spells]
            )
            count = _first_unseen(spells[0][0], origins)
            again = f", and one every {years} years after" * (len(spells) > 1)
            information.append((name, spells[0][0].parameters_in_words() + again, count))
        rivals = rival_forecasts(targets, seed)
    information += [(name, "fitted at each origin, to the data known then", 0) for name in rivals]
    quantiles = {f"{name} (model)" if name in (*rivals, "pool") else name: x for name, x in quantiles.items()} | rivals
    quantiles["pool"] = pooled([x for name, x in quantiles.items() if name != RANDOM_WALK], targets)
    scores, forecasts = tabulate(quantiles, targets)

    sources = pd.DataFrame(information, columns=["forecaster", "parameters", "origins_with_hindsight"])
    notes = {"data": f"{dataset.in_words()} {_timing_in_words(found, bool(dataset.detrended))}"}
    for name, source, count in information:
        hindsight = (
            "may have seen later data" if count is None else f"saw later data at {count} of {len(origins)} origins"
        )
        notes[f"parameters of {name}"] = source + ("" if count == 0 else f", which {hindsight}")
    tables = {
        "backtest": scores,
        "information": sources.astype({"origins_with_hindsight": "Int64"}),
        "tests": differences(forecasts, [next(iter(quantiles)), AUTOREGRESSION, RANDOM_WALK]),
        "forecasts": forecasts,
    }
    caption = f"Lower RMSE and CRPS are better. A band that is right holds {level:.0%} of the outcomes."
    chart = Chart("Scores", caption, lambda: _figure(found, scores, level))
    title = f"{found.name}: backtest from {len(origins)} origins, {origins[0]} to {origins[-1]}"
    return Analysis("backtest", Findings(title, tables, scores, notes, {"backtest": chart}, warnings))


def _spells(
    subject: Subject, targets: Targets, years: int, workers: int, seed: int
) -> Iterator[tuple[Subject, np.ndarray]]:
    """Each estimate, and the origins at which it is used. A run's own comes first, if it saw no later data."""
    origins, length = np.array(targets.origins), years * STEPS_A_YEAR[subject.model.frequency]
    for own in np.split(origins, range(length, len(origins), length)) if years else [origins]:
        if years and (own[0] > origins[0] or _first_unseen(subject, subject.dates[own]) != 0):
            known = subject.until(subject.dates[own[0] - max(subject.delays.values())]).dataset.detrended_again()
            known = known.with_means(subject.levels())
            subject = _estimated(
                replace(subject, dataset=subject.dataset.with_means(known.means)), known.frame, workers, seed
            )
        yield subject, own


def _estimated(subject: Subject, sample: pd.DataFrame, workers: int, seed: int) -> Subject:
    space = StateSpace(subject.model, subject.params, subject.accuracy)
    params = refitting.refit(space, prepare(subject.model, sample), subject.settings, workers, seed)
    return replace(subject, params=params, draws=[], estimated_on=sample)


def _targets(
    subject: Subject, first: str | None, horizons: Sequence[int], variables: Sequence[str] | None, level: float
) -> Targets:
    model, frame, dates = subject.model, subject.observations.frame, subject.dates
    steps = sorted({subject.horizon(h) for h in (horizons if hasattr(horizons, "__iter__") else [horizons]) or [0]})
    earliest, end = FEWEST_YEARS * STEPS_A_YEAR[model.frequency] + steps[-1], len(dates) - steps[0]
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
    actual = frame.assign(**{str(name): subject.dataset.raw[name] for name in subject.dataset.raw})
    asked = [variables] if isinstance(variables, str) else variables or list(frame.dropna(axis=1, how="all").columns)
    names = [check_name(name, frame.columns, "observed variable") for name in subject.variables(asked)]
    return Targets(actual, names, [x for x in names if x not in asked], subject.delays, range(start, end), steps, level)


def _first_unseen(subject: Subject, dates: pd.Index) -> int | None:
    """The first of these dates at which all the data behind the parameters had been published."""
    if subject.estimated_on is None:
        return None
    delay = max(subject.delays.values())
    return int((dates < subject.estimated_on.index[-1] + delay).sum())


def _timing_in_words(model: Model, detrended: bool) -> str:
    text = "Each forecast uses the data up to its origin, as since revised."
    if late := ", ".join(f"{o.name} {o.delay}" for o in model.observables if o.delay):
        text += f" Some are published late, by so many {STEP_NAMES[model.frequency]}: {late}."
    return text + " The trend is that of the time, put back as in a forecast." * detrended


@styled
def _figure(model: Model, table: pd.DataFrame, level: float) -> Figure:
    count = table["variable"].nunique()
    figure, axes = panels(3 * count, columns=count, height=2.1, sharex=True)
    looks = dict(zip(table["forecaster"].unique(), zip(cycle(LOOKS), cycle("os^DvPX")), strict=False))
    for k, (name, rows) in enumerate(table.groupby("variable", sort=False)):
        for ax, score in zip(axes[k::count], ("rmse", "crps", "coverage"), strict=True):
            scale = label(ax, model, str(name), change=True)
            ax.set(ylabel=f"{score.upper()} ({ax.get_ylabel()})", xticks=rows["horizon"].unique())
            if score != "rmse":
                ax.set_title("")
            if score == "coverage":
                scale = 100
                ax.axhline(100 * level, color=GREY, linewidth=0.5)
                ax.set(ylabel=f"percent within the {level:.0%} band", xlabel=f"{STEP_NAMES[model.frequency]} ahead")
            for who, own in rows.groupby("forecaster", sort=False):
                (colour, dashes), marker = looks[who]
                ax.plot(own["horizon"], own[score] * scale, color=colour, ls=dashes, marker=marker, ms=3, label=who)
            ax.set_ylim(bottom=0)
    legend(figure)
    return figure

"""The figures in the paper's order, with their captions."""

from collections.abc import Callable
from functools import partial

from matplotlib.figure import Figure

from estim.analysis.findings import Chart

from . import cross_sections, over_time
from .measures import EDUCATION, GET_EDUCATION, GET_VACANCIES
from .study import Study


def charts(study: Study) -> dict[str, Chart]:
    vacancies = (
        "The data are scaled to the model's mean." if "vr" in study.data else f"The model alone. {GET_VACANCIES}"
    )
    groups = "Groups of abilities stand for dropouts, high-school graduates and college graduates. "
    if any(column in study.data for column in EDUCATION.values()):
        groups += "BLS publishes unemployment by education, but not these flows."
    else:
        groups += f"The model alone. {GET_EDUCATION}"
    entries: list[tuple[str, str, Callable[[Study], Figure]]] = [
        (
            "Abilities, home production and wages",
            "Wages are means over the filtered history.",
            cross_sections.abilities,
        ),
        ("Regimes", "Filtered shares of the labour force, in each survey week.", over_time.regimes),
        ("The fit", "The model's values are means given the data up to each date.", over_time.fit),
        ("The other models against the benchmark", "Each at its published values.", over_time.gaps),
        ("The shock and labour productivity", "Output per worker is in logs, less its mean.", over_time.shock),
        ("The shock in the other models", "Each at its published values.", over_time.shocks_by_model),
        (
            "Generalized impulse responses",
            "To one week's shock, from two filtered states. Each response is divided by its impulse, sign included, "
            "so that those of a linear model would coincide.",
            cross_sections.impulses,
        ),
        ("Job losers", "In the model, the unemployed in markets that fire or close.", over_time.job_losers),
        ("Vacancies and tightness", vacancies, over_time.vacancies),
        ("The Beveridge curve", vacancies, cross_sections.beveridge),
        ("Its loops, 16 months either side of each peak", vacancies, cross_sections.loops),
        ("The shock around each peak", "From five quarters before.", cross_sections.shocks_around_peaks),
        ("Sensitivity to the cycle, by group", groups, cross_sections.education),
        ("The data", "Detrended, with their means put back.", partial(over_time.fit, with_model=False)),
        ("Slices of the objective", "All other parameters are at their published values.", cross_sections.slices),
        ("Separations and unemployment", "s is the weekly exogenous rate, as in the paper.", over_time.separations),
        ("Employment by ability", "The markets nearest to those that the paper shows.", over_time.employment),
        ("Decision rules", "A market hires above the grey band, and fires or closes below it.", cross_sections.rules),
    ]
    numbers = [*map(str, range(1, len(entries))), "D"]  # the last is appendix D's
    return {
        f"figure-{number.lower()}": Chart(f"Figure {number}. {title}", caption, partial(draw, study))
        for number, (title, caption, draw) in zip(numbers, entries, strict=True)
    }

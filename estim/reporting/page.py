"""report.html: one file with its figures inside, and no script."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ..likelihood.diagnostics import noisiest
from ..runs.folder import Run
from . import figures, fit_text
from .style import image_source

_STDERR = {
    "sandwich": "stderr is a sandwich estimate, which holds if the model is wrong and its errors are autocorrelated.",
    "quadratic": "stderr comes from a full quadratic fitted to the objective, and takes the model to be true.",
}


@dataclass
class Section:
    title: str
    text: str
    table: pd.DataFrame | None = None
    figure: Figure | None = None


def with_meanings(run: Run, table: pd.DataFrame) -> pd.DataFrame:
    parameters = run.header["model"]["parameters"]
    return table.assign(meaning=[parameters[name]["meaning"] for name in table.index])


def _moments_section(run: Run) -> list[Section]:
    text = (
        "The data's moments, and those of a long, free simulation of the model with its measurement errors. "
        "mean_stderr is the sampling error of the data's mean, and the autocorrelation is at one lag."
    )
    table = fit_text.moments_table(run)
    title = "Moments of the model and of the " + ("detrended data" if run.dataset.detrended else "data")
    return [] if table.empty else [Section(title, text, table=fit_text.shown(table, 3))]


def filter_sections(run: Run) -> list[Section]:
    sections = [
        *_moments_section(run),
        Section(
            "Fitted and observed",
            "The model's values, given the data up to each date."
            + " The trend that was taken out of the data is put back in both." * bool(run.dataset.trend_columns().size),
            figure=figures.fitted(run),
        ),
    ]
    if len(run.tables["filtered"].columns) > len(figures.observed_names(run)):
        text = "Filtered means of what the data do not show directly." + " They are detrended." * bool(
            run.dataset.detrended
        )
        sections.append(Section("The shock and other states", text, figure=figures.unobserved(run)))
    table = run.tables["by_date"]
    text = f"{table['outside'].mean():.2%} of the filtered weight lay outside the policy's domain."
    if dates := ", ".join(f"{date} ({share:.0%})" for date, share in noisiest(table).items()):
        text += f" The largest shares of the Monte Carlo noise come from {dates}."
    return [*sections, Section("The likelihood by date", text, figure=figures.by_date(run))]


def fit_page(run: Run) -> str:
    assert run.results is not None
    sections = [
        Section(
            "Estimates",
            f"{_STDERR[run.results['stderr_method']]} slice_stderr moves one parameter with all others fixed, and so "
            "understates the uncertainty of correlated ones.",
            table=with_meanings(run, fit_text.shown(fit_text.estimates(run))),
        ),
        *filter_sections(run),
        Section("The search", f"{run.results['evaluations']:,} evaluations in all.", figure=figures.search(run)),
    ]
    if len(peaks := fit_text.peaks(run)) > 1:
        text = "Where the searches from the different starts ended."
        sections.append(Section("Peaks", text, table=fit_text.shown(peaks, 4).T))
    if run.results["slices"]:
        text = "The objective along each parameter, with all others at their estimates."
        sections.append(Section("Slices", text, figure=figures.slices(run)))
    return render(run, "maximum likelihood", fit_text.headline(run), sections)


def render(run: Run, what: str, headline: dict[str, str], sections: list[Section]) -> str:
    assert run.results is not None
    header, settings = run.header, run.header["settings"]

    def listed(values: dict[str, Any]) -> str:
        return ", ".join(f"{name} {value}" for name, value in values.items())

    provenance = {key: value for key, value in run.dataset.provenance.items() if key not in ("trend", "notes")}
    record = {
        "settings": listed({k: v for k, v in settings.items() if not isinstance(v, dict | list) and v is not None}),
        "fixed parameters": listed({k: v for k, v in settings["params"].items() if k not in settings["free"]}),
        "data": json.dumps(provenance or "given by the user", ensure_ascii=False),
        "data SHA-256": header["data"]["sha256"],
        "begun": header["created"],
        "versions": listed(header["versions"]),
    }
    environment = Environment(loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined)
    return environment.get_template("report.html").render(
        title=f"{header['model']['name']}: {what}, {run.data.index[0]} to {run.data.index[-1]}",
        description=header["model"]["description"],
        warnings=run.results["warnings"],
        headline={**headline, "data": run.dataset.in_words()},
        sections=sections,
        record=record,
        source=image_source,
    )

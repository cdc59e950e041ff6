"""report.html: one file with its figures inside, and no script."""

import json
from dataclasses import dataclass
from typing import Any

import pandas as pd
from jinja2 import Environment, PackageLoader, StrictUndefined
from matplotlib.figure import Figure

from ..runs.folder import Run
from .style import image_source


@dataclass
class Section:
    title: str
    text: str
    table: pd.DataFrame | None = None
    figure: Figure | None = None


def run_page(run: Run, what: str, headline: dict[str, str], sections: list[Section]) -> str:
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
    title = f"{header['model']['name']}: {what}, {run.data.index[0]} to {run.data.index[-1]}"
    headline = {**headline, "data": run.dataset.in_words()}
    return render(title, run.results["warnings"], headline, sections, record, header["model"]["description"])


def render(
    title: str,
    warnings: list[str],
    headline: dict[str, str],
    sections: list[Section],
    record: dict[str, str],
    description: str = "",
) -> str:
    environment = Environment(loader=PackageLoader(__package__, "."), autoescape=True, undefined=StrictUndefined)
    return environment.get_template("report.html").render(locals(), source=image_source)

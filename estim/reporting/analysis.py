"""The result of an analysis: tidy tables and figures, for a terminal, a notebook or a folder."""

import hashlib
import html
import io
import os
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from importlib.metadata import version
from pathlib import Path
from typing import NamedTuple

import pandas as pd
from matplotlib.figure import Figure

from ..errors import InputError
from ..parameters import check_name
from ..runs.files import json_text, read_json
from ..runs.outputs import Outputs, file_hash
from . import exports
from .page import Section, render

_FORMAT = 1
_ROWS_ON_A_PAGE = 250


class Chart(NamedTuple):
    """A figure that is drawn when it is asked for."""

    title: str
    caption: str
    draw: Callable[[], Figure]


@dataclass
class Findings:
    """`tables` are tidy, and the first is the main one. `brief` is the part of it that fits on a screen.

    `notes` says what was done, by topic. Numbers are shown with `digits` significant digits.
    """

    title: str
    tables: dict[str, pd.DataFrame]
    brief: pd.DataFrame
    notes: dict[str, str]
    charts: dict[str, Chart] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    digits: int = 4


class Analysis:
    """`tables` holds tidy DataFrames by name, and `figures` the names that `plot` takes.

    `notes` says, by topic, what was done and with which information.
    """

    def __init__(self, kind: str, findings: Findings) -> None:
        self._kind, self._findings, self._digits = kind, findings, findings.digits
        self.tables, self.figures = findings.tables, list(findings.charts)
        self.notes, self.warnings = findings.notes, findings.warnings

    def table(self, name: str | None = None) -> pd.DataFrame:
        """The main table, or the one of this name."""
        return self.tables[check_name(name or next(iter(self.tables)), self.tables, "table")]

    def plot(self, name: str | None = None) -> Figure:
        """The main figure, or the one of this name."""
        return self._findings.charts[check_name(name or next(iter(self.figures), ""), self.figures, "figure")].draw()

    def save(self, folder: str | os.PathLike[str], *, force: bool = False) -> Path:
        """Write each table as CSV and LaTeX, each figure as PDF and PNG, and a page, whose path is returned.

        An earlier analysis of the same kind is replaced. A file that it did not write, or that has been edited
        since, is replaced only by `force`.
        """
        return self._save(Path(folder), Outputs(self._kind, force=force))

    def _save(self, folder: Path, outputs: Outputs) -> Path:
        files, earlier = self._files(), _manifest(folder, self._kind)
        hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
        record = {"format": _FORMAT, "title": self._findings.title, "notes": self.notes, "warnings": self.warnings}
        files[f"{self._kind}.json"] = json_text({**record, "files": hashes}).encode()
        outputs = replace(outputs, vouched=frozenset(earlier.values()))
        outputs.write({folder / name: content for name, content in files.items()})
        for name in earlier.keys() - files.keys():
            outputs.remove(folder / name)
        return folder / f"{self._kind}.html"

    def _files(self) -> dict[str, bytes]:
        def stem(name: str) -> str:
            return name if name == self._kind else f"{self._kind}-{name}"

        figures = {name: self.plot(name) for name in self.figures}
        files = {f"{self._kind}.html": self._page(figures).encode()}
        for name, table in self.tables.items():
            files[f"{stem(name)}.csv"] = exports.csv(table).encode()
            files[f"{stem(name)}.tex"] = exports.latex(table, self._digits).encode()
        for name, figure in figures.items():
            for ending in ("pdf", "png"):
                figure.savefig(buffer := io.BytesIO(), format=ending, dpi=200)
                files[f"{stem(name)}.{ending}"] = buffer.getvalue()
        return files

    def _page(self, figures: dict[str, Figure]) -> str:
        sections = [Section(c.title, c.caption, figure=figures[name]) for name, c in self._findings.charts.items()]
        for k, (name, table) in enumerate(self.tables.items()):
            long = len(table) > _ROWS_ON_A_PAGE
            if k == 0 or not long:
                shown = exports.words(self._findings.brief if long else table, self._digits)
                title, text = f"Table: {name}", "An excerpt. The CSV file has every row." if long else ""
                sections.append(Section(title, text, table=shown.set_axis([""] * len(shown))))
        record = {"labor-estim": version("labor-estim")}
        return render(self._findings.title, self.warnings, self.notes, sections, record)

    def __repr__(self) -> str:
        notes = "\n".join(f"{topic}: {text}" for topic, text in self.notes.items())
        return f"{self._findings.title}\n\n{exports.text(self._findings.brief, self._digits)}\n\n{notes}"

    def _repr_html_(self) -> str:
        said = [*self.notes.items(), *(("Warning", text) for text in self.warnings)]
        notes = "".join(f"<li><b>{html.escape(topic)}:</b> {html.escape(text)}</li>" for topic, text in said)
        table = exports.words(self._findings.brief, self._digits).to_html(index=False, border=0)
        return f"<p><b>{html.escape(self._findings.title)}</b></p>{table}<ul>{notes}</ul>"


def briefing(*analyses: Analysis, title: str = "Briefing") -> Analysis:
    """Several analyses as one, whose page has all their notes, figures and short tables.

    Args:
        *analyses: The results of calls such as `forecast` and `decompose`.
        title: The page's heading.
    """
    kinds = [analysis._kind for analysis in analyses if isinstance(analysis, Analysis)]
    if not kinds or len(kinds) < len(analyses):
        raise InputError("a briefing is made of the results of forecast, decompose and their like: give at least one")
    joined = Findings(title, {}, analyses[0]._findings.brief, {})
    for k, (kind, analysis) in enumerate(zip(kinds, analyses, strict=True)):
        own, prefix = analysis._findings, kind + f"-{k + 1}" * (kind in kinds[:k])
        names = {name: prefix if name == kind else f"{prefix}-{name}" for name in (*own.tables, *own.charts)}
        joined.tables |= {names[name]: table for name, table in own.tables.items()}
        joined.charts |= {names[name]: chart for name, chart in own.charts.items()}
        for topic, text in own.notes.items():
            joined.notes[topic if joined.notes.get(topic, text) == text else f"{topic} ({prefix})"] = text
        joined.warnings += [text for text in own.warnings if text not in joined.warnings]
    return Analysis("briefing", joined)


def check_room(folder: Path, outputs: Outputs) -> None:
    """Raises, before the work, if the main files of an analysis may not be written to this folder."""
    kind = outputs.command
    names = [f"{kind}.{ending}" for ending in ("json", "html", "csv", "tex")]
    replace(outputs, vouched=frozenset(_manifest(folder, kind).values())).check(*(folder / name for name in names))


def _manifest(folder: Path, kind: str) -> dict[str, str]:
    """The hashes of an earlier analysis's files, by name. They outlive a copy without the ledger."""
    path = folder / f"{kind}.json"
    try:
        record = read_json(path)
        hashes = {Path(name).name: str(digest) for name, digest in record["files"].items()}
    except (InputError, KeyError, TypeError, AttributeError):
        return {}
    unrecorded = record.get("format") == _FORMAT and not Outputs(kind).has_written(path)
    return hashes | ({path.name: str(file_hash(path))} if unrecorded else {})

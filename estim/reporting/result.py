"""What every finished run can do."""

from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

from ..runs import folder as layout
from ..runs.arguments import Folder
from ..runs.outputs import Outputs
from .filtered import fitted
from .text import moments_table, shown


class Result:
    """`params` has every parameter's value. `folder` is where the run is stored, if it is.

    `choices` has the run's `errors`, `error_lags` and `long_run`, and a fit's `with_priors`. `moments` sets those of
    a long simulation beside the data's. These, `data` and `filtered` are as the model sees them: adding `trend` gives
    published values.
    """

    def __init__(self, run: layout.Run, folder: Path | None = None) -> None:
        assert run.results is not None
        self._run, self._results, self.folder = run, run.results, folder
        self._settings = run.header["settings"]
        self.params: dict[str, float] = dict(run.results["params"])
        self.choices = run.choices
        self.moments = moments_table(run)
        self.warnings: list[str] = list(run.results["warnings"])
        self.data, self.filtered, self.by_date = run.data, run.tables["filtered"], run.tables["by_date"]
        self.trend = run.dataset.trend

    def table(self) -> pd.DataFrame:
        """A row per free parameter."""
        raise NotImplementedError

    def _page(self) -> str:
        raise NotImplementedError

    def _headline(self) -> dict[str, str]:
        raise NotImplementedError

    def _summary(self) -> dict[str, Any]:
        """What the command line prints with --json."""
        raise NotImplementedError

    def _store(self, folder: Path) -> None:
        layout.finish(folder, self._run)
        self.folder = folder
        if kept := Outputs("report").set_aside(folder / layout.REPORT):
            self.warnings.append(f"The earlier report may have been edited, and is kept as {kept}.")
        self._write_report(folder)

    def _write_report(self, folder: Path, force: bool = False) -> Path:
        path, outputs = folder / layout.REPORT, Outputs("report", force=force)
        page = self._page()
        if not outputs.has_written(path):  # with no hash on record, there is no telling whether it was edited
            outputs.set_aside(path)
        outputs.write({path: page})
        return path

    def save(self, folder: Folder) -> None:
        """Write a run folder, with its report. The folder must not hold another run."""
        with layout.locked(Path(folder)):
            layout.begin(Path(folder), self._run)
            self._store(Path(folder))

    def plot(self) -> Figure:
        """Filtered against observed series, in published units."""
        return fitted(self._run)

    def __repr__(self) -> str:
        rows = {**self._headline(), "data": self._run.dataset.in_words()}
        lines = [f"{name:<30}{text}" for name, text in rows.items()]
        table = [line.rstrip() for line in shown(self.table()).to_string().splitlines()]
        failed = [f"Failed checks: {', '.join(dict.fromkeys(self._results['checks']))}. See the warnings.", ""]
        return "\n".join([*(failed if self._results["checks"] else []), *table, "", *lines])

"""A paper's published figures beside ours."""

import pkgutil
import sys

import pandas as pd
from threadpoolctl import threadpool_limits

from ..analysis.replication import Paper
from ..catalog import get_model
from ..errors import InputError, check_count, check_seed
from ..numerics.threads import MOST_CORES, usable_cores
from ..reporting.analysis import Analysis
from ..statespace.model import Model


def paper_of(model: Model | str) -> Paper:
    found = get_model(model)
    if found.replication is None:
        raise InputError(f"{found.name} declares no published results: choose a paper's model from `estim models`")
    return pkgutil.resolve_name(found.replication) if isinstance(found.replication, str) else found.replication()


def replicate(
    model: Model | str,
    data: pd.DataFrame | None = None,
    *,
    quick: bool = False,
    seed: int = 0,
    threads: int | None = None,
    progress: bool = False,
) -> Analysis:
    """Compute the tables and figures of the model's paper, and compare them with the published ones.

    Args:
        data: What the paper's recipe builds. A calibrated paper needs none. Columns beyond the model's observables
            serve the figures that need them.
        quick: Whether to take a rough look, with far fewer particles and runs.
    """
    paper, seed = paper_of(model), check_seed(seed)
    threads = usable_cores() if threads is None else check_count("threads", threads, 1, MOST_CORES)
    if data is None and paper.recipe is None:
        data = pd.DataFrame()
    if not isinstance(data, pd.DataFrame):
        raise InputError(f"the data must be a DataFrame, such as the recipe {paper.recipe!r} builds")

    def say(line: str) -> None:
        if progress:
            print(line, file=sys.stderr, flush=True)

    with threadpool_limits(1):
        findings = paper.compute(data, seed, quick, threads, say)
    findings.warnings[:0] = data.attrs.get("warnings", [])
    return Analysis("replication", findings)

"""Prints a posterior and its spread over seeds: python docs/figures/posteriors.py DIR..."""

import sys

import numpy as np
import pandas as pd

import estim

runs = [estim.load(folder) for folder in sys.argv[1:]]
pooled = pd.concat([run.draws for run in runs])
# The runs are taken to have the same modes, in the same order.
by_mode = pooled.groupby(np.concatenate([run.to_arviz().sample_stats["mode"].values.ravel() for run in runs])).mean()
means = pd.DataFrame([run.draws.mean() for run in runs])
spread = (means.max() - means.min()) / pooled.std()
for name, draws in pooled.items():
    low, high = draws.quantile([0.05, 0.95])
    peaks = "".join(f" {mean:.4g} |" for mean in by_mode[name]) * (len(by_mode) > 1)
    print(f"| `{name}` | {draws.mean():.4g} | {low:.4g} to {high:.4g} | {spread[name]:.2f} |{peaks}")
print(f"The means differ by at most {spread.max():.2f} sd, for {spread.idxmax()}.")
for run in runs:
    print(
        f"{len(run.draws)} draws, R-hat {max(run.rhat.values()):.3f}, effective size {min(run.ess_bulk.values()):.0f}, "
        f"evidence {run.log_evidence:.2f} ± {run.log_evidence_error:.2f}, converged: {run.converged}, "
        f"weights {run.modes['weight'].round(3).tolist()}"
    )

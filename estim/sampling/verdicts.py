"""What a posterior warns of."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from ..reporting.text import number, solver_warnings
from ..sampling.convergence import GOOD_ESS, GOOD_RHAT

_STUCK = 0.02  # share of accepted moves
_NOISY = 2.0  # sd of one estimate
_WEIGHT_ERROR = 0.035  # the largest Monte Carlo error of a mode's weight
_WEIGHT_GAP = 0.05  # that is always allowed between the chains' weight and the jumps'
_APART = 4.0  # Monte Carlo errors
_EVIDENCE_ERROR = 0.5
_EVIDENCE_RANGE = 2.0  # log points, between the chains' own estimates
_PRIOR_SHIFT = 0.5  # posterior sd


def unconverged(results: Mapping[str, Any]) -> list[str]:
    """The parameters that fail either check. A diagnostic that cannot be computed is a failure."""
    return [
        name
        for name, rhat in results["rhat"].items()
        if not ((rhat or float("inf")) <= GOOD_RHAT and (results["ess_bulk"][name] or 0) >= GOOD_ESS)
    ]


def _remedy(results: Mapping[str, Any]) -> str:
    return f"extend the run with `estim resume DIR --draws {3 * results['draws']}`."


def convergence_warnings(results: Mapping[str, Any]) -> list[str]:
    found = []
    if stuck := [str(chain) for chain, share in enumerate(results["acceptance"]) if share < _STUCK]:
        found.append(
            f"Chains that are stuck, accepting under {_STUCK:.0%} of their moves: {', '.join(stuck)}. "
            "Sample again with more --particles, or fix the parameters that are not identified."
        )
    if names := unconverged(results):
        found.append(
            f"The chains have not converged for {', '.join(names)} (R-hat above {GOOD_RHAT}, or fewer than {GOOD_ESS} "
            f"effective draws). Do not use these draws yet: {_remedy(results)}"
        )
    if doubtful := [mode for mode in results["modes"] if not _is_weighed(mode)]:
        listed = "; ".join(
            f"mode {mode['mode']} has {mode['weight']:.2f} ± {mode['error']:.2f} by the chains, and "
            f"{number(mode['weight_by_jumps'], 2)} by independent draws"
            for mode in doubtful
        )
        found.append(
            f"The modes' weights have not converged ({listed}). Use the sampler pmmh, which jumps between modes, and "
            f"if you did, {_remedy(results)}"
        )
    by_chain = np.array(results["log_evidence_by_chain"], float)
    if not ((results["log_evidence_error"] or np.inf) <= _EVIDENCE_ERROR and np.ptp(by_chain) <= _EVIDENCE_RANGE):
        found.append(
            f"The log evidence has not converged: the chains' own estimates run from {by_chain.min():.1f} to "
            f"{by_chain.max():.1f}, and its error is {number(results['log_evidence_error'], 2)}. To mend that, "
            f"{_remedy(results)}"
        )
    return found


def _is_weighed(mode: Mapping[str, Any]) -> bool:
    if mode["weight_by_jumps"] is None or mode["error"] > _WEIGHT_ERROR:
        return False
    allowed = max(_WEIGHT_GAP, _APART * math.hypot(mode["error"], mode["error_by_jumps"]))
    return abs(mode["weight"] - mode["weight_by_jumps"]) <= allowed


def prior_dependent(results: Mapping[str, Any]) -> list[str]:
    return [name for name, shift in results["prior_shift"].items() if abs(shift or 0) > _PRIOR_SHIFT]


def other_warnings(results: Mapping[str, Any], filter_name: str, unbiased: bool) -> list[str]:
    found = []
    thin = [name for name, size in results["ess_tail"].items() if (size or 0) < GOOD_ESS]
    if thin and not unconverged(results):
        found.append(
            f"The tails of {', '.join(thin)} have fewer than {GOOD_ESS} effective draws, so the ends of the intervals "
            f"are rough. Before you quote them, {_remedy(results)}"
        )
    if results["unidentified"]:
        found.append(
            f"The data do not identify {', '.join(results['unidentified'])}: the posterior is nearly as wide as the "
            "prior, so what it says there comes from the prior."
        )
    found += [
        f"{name} presses on its {side} bound: the data favour a value at or beyond it, so the bound shapes this "
        "posterior. If theory does not set that bound, widen it and the prior."
        for name, side in results["pressed_bounds"].items()
    ]
    if lone := [
        str(mode["mode"]) for mode in results["modes"] if len(mode["starts"]) == 1 and mode["weight"] > _WEIGHT_GAP
    ]:
        found.append(
            f"Only one start led to mode {', '.join(lone)}, so there may be others that none found. Try more --starts."
        )
    if results["noise"] is None or results["noise"] > _NOISY:
        found.append("The likelihood is so noisy that the chains mix slowly. Use more --particles.")
    if not unbiased:
        found.append(f"The {filter_name} filter is not unbiased, so this posterior is an approximation.")
    return found + solver_warnings(results, sum(results["failures"].values()) / results["evaluations"])

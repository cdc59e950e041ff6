"""What a posterior warns of."""

from collections.abc import Mapping
from typing import Any

from ..reporting.text import solver_warnings
from ..sampling.convergence import GOOD_ESS, GOOD_RHAT

_STUCK = 0.02  # share of accepted moves
_NOISY = 1.7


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
    return found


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
    if results["noise"] is None or results["noise"] > _NOISY:
        found.append("The likelihood is so noisy that the chains mix slowly. Use more --particles.")
    if not unbiased:
        found.append(f"The {filter_name} filter is not unbiased, so this posterior is an approximation.")
    return found + solver_warnings(results, sum(results["failures"].values()) / results["evaluations"])

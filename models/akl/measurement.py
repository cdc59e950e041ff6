"""What the likelihood does not need: vacancies, wages, regimes, and flows by group of abilities."""

import numpy as np

from estim.numerics import cached_njit

from .equations import (
    SHORT_TERM_WEEKS,
    TINY,
    Policy,
    closure_value,
    expected_value,
    finding_rate,
    next_employment,
    tightness,
    wage,
)

REGIMES = ("hiring", "hoarding", "firing", "closed")
GROUPS = {"low": "the bottom 25%", "middle": "the middle 35%", "high": "the top 40%"}
_CUTS = (0.0, 0.25, 0.6, 1.0)  # the shares of dropouts, high-school graduates and college graduates (Figure 13)
_FLOWS = {"jfr": "job-finding probability", "jsr": "job-separation probability", "ur": "unemployment rate"}

DETAILS = {
    "vacancies": "vacancy rate",
    "tightness": "vacancies per unemployed worker",
    "wage": "mean wage",
    "layoffs": "layoffs in the month, over the labour force",
    "job_losers": "unemployed in markets that fire or close",
    **{regime: f"share of the labour force in {regime} markets" for regime in REGIMES},
    **{
        f"{flow}_{group}": f"{what}, {who} by ability" for group, who in GROUPS.items() for flow, what in _FLOWS.items()
    },
}
_VACANCIES, _TIGHTNESS, _WAGE, _LAYOFFS, _LOSERS, _REGIME = range(6)
_GROUP = _REGIME + len(REGIMES)


@cached_njit()
def detail_step(state: np.ndarray, shocks: np.ndarray, season: int, policy: Policy, details: np.ndarray) -> None:
    """Goes through the same weeks as `equations.step`. All but the layoffs are those of the survey week."""
    e, weeks, markets = policy.economy, len(shocks), policy.ability.size
    details[:] = 0
    sums = np.zeros((3, 3))  # by group: the unemployed, those of five weeks, and next week's unemployed
    below = 0.0
    for market in range(markets):
        a, n, weight = state[0], state[1 + market], policy.weight[market]
        survivors = state[1 + markets + market] if weeks < SHORT_TERM_WEEKS else 1 - n
        u = value = 0.0
        for week in range(weeks):
            a = e.rho * a + e.sigma * shocks[week, 0]
            value = expected_value(policy, market, n, a)
            u = 1 - n
            survivors = survivors * (1 - finding_rate(value, e))
            n = next_employment(n, value, e)
            details[_LAYOFFS] += weight * max((1 - e.s) * (1 - u) - n, 0.0)

        regime = 0 if value > e.kappa else 1 if value >= 0 else 2 if value > closure_value(1 - u, e) else 3
        details[_REGIME + regime] += weight
        details[_VACANCIES] += weight * u * tightness(value, e)
        details[_WAGE] += weight * (1 - u) * wage(a, value, policy.ability[market], e)
        details[_LOSERS] += weight * u * (value < 0)
        for group in range(3):  # a market that straddles two groups is split between them
            low, high = _CUTS[group], _CUTS[group + 1]
            share = max(min(below + weight, high) - max(below, low), 0.0) / (high - low)
            sums[group, 0] += share * u
            sums[group, 1] += share * survivors
            sums[group, 2] += share * (1 - n)
        below += weight

    ur = 0.0
    for group in range(3):
        unemployed, long_term, later = sums[group]
        details[_GROUP + 3 * group] = 1 - long_term / max(unemployed, TINY)
        details[_GROUP + 3 * group + 1] = (later - long_term) / max(1 - unemployed, TINY)
        details[_GROUP + 3 * group + 2] = unemployed
        ur += (_CUTS[group + 1] - _CUTS[group]) * unemployed
    details[_TIGHTNESS] = details[_VACANCIES] / max(ur, TINY)
    details[_WAGE] /= max(1 - ur, TINY)

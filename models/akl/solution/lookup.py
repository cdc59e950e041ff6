"""The tuned step's lookup tables, by group of markets and piece of the range of productivity.

Where a group is sure to hire and Θ hardly depends on employment, the finding rate is a smooth function of productivity
alone, and a table of quadratics gives it directly. Elsewhere it is a polynomial in √(Θ/κ − 1), which straightens the
corner at Θ = κ. Both are fitted at every solve, and their errors are bounded then. The tuned step uses each only where
its bound holds. It also skips hiring, or firing, where no market of a group can be in that regime.
"""

from typing import NamedTuple

import numpy as np

from estim.numerics import cached_njit

from ..equations import Economy, Policy, finding_rate

TOLERANCE = 2e-5  # on the finding rate: relative in the table, absolute on the curve
GROUP = 8  # markets, which fill one vector of 256 bits
CURVE_TERMS = 11
UNTABULATED, HIRES, FIRES, OFF_CURVE = range(4)  # what may hold in a piece

_PIECES = 128  # into which the paper's single polynomial is cut
_A_RANGE = (-0.16, 0.16)  # which those pieces cover: well beyond where US data take productivity
_CEILINGS = (4.0, 2.5, 1.6)  # of Θ/κ on the curve, of which the first that fits is taken
_NODE = 3**0.5 / 4  # the Chebyshev nodes of a piece are 0 and ± this, and the error is largest at its ends
_BETWEEN = 1.25  # the errors are close to low polynomials, and exceed their largest checked value by less than this


class Tables(NamedTuple):
    """`theta` is (group, piece, power of employment, power of the position in the piece, market), over `a_range`.

    `rates` is the table: (piece, group, power, market). `counts[piece, group, condition]` is the number of earlier
    pieces in which that condition may hold. `curve` gives p / r, highest power first, in x = `stretch` r − 1.
    """

    theta: np.ndarray
    a_range: tuple[float, float]
    rates: np.ndarray
    counts: np.ndarray
    curve: np.ndarray
    stretch: float


def fit_tables(policy: Policy, groups: int) -> Tables:
    theta, a_range = _in_pieces(policy)
    e = policy.economy
    spare = groups * GROUP - len(theta)
    theta = np.concatenate([theta, theta[-1:].repeat(spare, axis=0)])  # the spare places copy the top market
    curve, ceiling = _curve(e)
    rates, conditions = _tabulate(theta, e, ceiling * e.kappa, TOLERANCE)
    conditions[:, [0, -1]] = True  # these pieces go on for ever
    by_group = conditions.reshape(groups, GROUP, -1, 4).any(axis=1).swapaxes(0, 1)
    counts = np.concatenate([np.zeros_like(by_group[:1]), by_group]).cumsum(axis=0, dtype=np.int32)
    theta, rates = (np.moveaxis(x.reshape(groups, GROUP, *x.shape[1:]), 1, -1) for x in (theta, rates))
    rates = rates.swapaxes(0, 1)
    return Tables(theta, a_range, rates, np.ascontiguousarray(counts), curve, 2 / max(ceiling - 1, 1e-9) ** 0.5)


def _in_pieces(policy: Policy) -> tuple[np.ndarray, tuple[float, float]]:
    theta, (low, high) = policy.coefficients, policy.a_range
    if theta.shape[1] > 1:
        return theta, policy.a_range
    width = (_A_RANGE[1] - _A_RANGE[0]) / _PIECES
    middles = ((_A_RANGE[0] + (np.arange(_PIECES) + 0.5) * width - low) / (high - low) - 0.5)[:, None]
    c0, c1, c2 = np.moveaxis(theta, -1, 0)
    ratio = width / (high - low)
    shifted = c0 + middles * (c1 + middles * c2), ratio * (c1 + 2 * middles * c2), ratio**2 * c2
    return np.stack(np.broadcast_arrays(*shifted), axis=-1), _A_RANGE


@cached_njit(error_model="numpy")
def _tabulate(theta: np.ndarray, e: Economy, ceiling: float, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
    """The quadratics, and the conditions that may hold: both by market and piece."""
    markets, pieces, n_order, _ = theta.shape
    rates, conditions = np.zeros((markets, pieces, 3)), np.ones((markets, pieces, 4), np.bool_)
    for market in range(markets):
        for piece in range(pieces):
            c = theta[market, piece]
            slack = 0.0
            for power in range(1, n_order):  # centred employment lies in [−1, 1], so this bounds its effect on Θ
                slack += abs(c[power, 0]) + abs(c[power, 1]) / 2 + abs(c[power, 2]) / 4
            c0, c1, c2 = c[0, 0], c[0, 1], c[0, 2]
            reach = abs(c1) / 2 + abs(c2) / 4 + slack
            conditions[market, piece, HIRES] = c0 + reach > e.kappa
            conditions[market, piece, FIRES] = c0 - reach < 0
            conditions[market, piece, OFF_CURVE] = c0 + reach > ceiling
            if c0 - reach <= e.kappa or slack > tolerance * c0 * 10:
                continue
            middle = finding_rate(c0, e)
            left = finding_rate(c0 - _NODE * (c1 - _NODE * c2), e)
            right = finding_rate(c0 + _NODE * (c1 + _NODE * c2), e)
            slope, curvature = (right - left) / (2 * _NODE), (right + left - 2 * middle) / (2 * _NODE**2)
            rates[market, piece] = middle, slope, curvature
            error = 0.0
            for t in (-0.5, 0.5):
                exact = finding_rate(c0 + t * (c1 + t * c2), e)
                error = max(error, abs((middle + t * (slope + t * curvature)) / exact - 1))
            error += slack / (c0 - reach) / (((c0 - reach) / e.kappa) ** e.nu - 1)  # times the slope of log p
            conditions[market, piece, UNTABULATED] = not _BETWEEN * error <= tolerance
    return rates, conditions


def _curve(e: Economy) -> tuple[np.ndarray, float]:
    """The polynomial, and the Θ/κ up to which it holds."""
    x = -np.cos(np.linspace(0, np.pi, 200))
    for ceiling in _CEILINGS:
        roots = (ceiling - 1) ** 0.5 * (x + 1) / 2
        rates = (1 - (1 + roots**2) ** -e.nu) ** (1 / e.nu)
        basis = np.vander(x, CURVE_TERMS) * roots[:, None]
        curve = np.linalg.lstsq(basis, rates)[0].astype(np.float32)
        if _BETWEEN * np.abs(basis @ curve - rates).max() <= TOLERANCE:
            return curve, ceiling
    return curve, 1.0

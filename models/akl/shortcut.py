"""Two fitted stand-ins for the finding rate's formula, which costs two powers.

In the upper markets, which nearly always hire, the rate is a smooth function of productivity alone, and a table
of quadratics gives it directly. In the lower markets it is a polynomial in √log2(Θ/κ), which straightens the
corner at Θ = κ. Both are fitted at every solve, and their errors are bounded then. The tuned step uses each only
where its bound holds, and the formula elsewhere.
"""

from typing import NamedTuple

import numpy as np

from .equations import Economy, Policy

TOLERANCE = 2e-5  # on the finding rate: relative in the upper markets, absolute in the lower
PIECES = 128
A_RANGE = (-0.16, 0.16)
CURVE_TERMS = 7

_WIDTH = (A_RANGE[1] - A_RANGE[0]) / PIECES
_CHECKS = np.linspace(-0.5, 0.5, 9)  # within a piece, ends included
_BETWEEN = 1.25  # the errors are close to low polynomials, and exceed their largest checked value by less than this


class Shortcuts(NamedTuple):
    """`table` is (piece, power of the position in the piece, upper market), and holds for a within `usable`.

    `curve` holds there too. It has the highest power first and no constant, and is None if it fits too badly.
    """

    table: np.ndarray
    usable: tuple[float, float]
    curve: np.ndarray | None


def fit(policy: Policy, lower_markets: int) -> Shortcuts:
    e = policy.economy
    values, slack = _values(policy)
    table, accurate = _table(values[lower_markets:], slack[lower_markets:], e)
    ceiling = 2 * max(values[lower_markets, PIECES // 2, 0], e.kappa)
    accurate &= (values + slack)[:lower_markets].max(axis=(0, 2)) < 0.98 * ceiling
    runs = np.flatnonzero(np.diff(accurate, prepend=False, append=False)).reshape(-1, 2)
    low, high = A_RANGE[0] + _WIDTH * max(runs, key=np.ptp, default=np.zeros(2))
    return Shortcuts(table, (low, high), _curve(ceiling, e))


def _values(policy: Policy) -> tuple[np.ndarray, np.ndarray]:
    """Θ at half employment, and a bound on how far other employment moves it: both (market, piece, check).

    Θ is a polynomial in centred employment, which lies in [−1, 1], so its other terms' sizes add up to a bound.
    """
    theta, (low, high) = policy.coefficients, policy.a_range
    a = A_RANGE[0] + np.add.outer(np.arange(PIECES) + 0.5, _CHECKS) * _WIDTH
    position = (a - low) / (high - low) * theta.shape[1]
    piece = np.clip(position, 0, theta.shape[1] - 1).astype(int)

    def quadratic(coefficients: np.ndarray, t: np.ndarray) -> np.ndarray:
        c0, c1, c2 = (coefficients[..., power].take(piece, axis=1) for power in range(3))
        return c0 + t * (c1 + t * c2)

    t = position - piece - 0.5
    return quadratic(theta[:, :, 0], t), quadratic(np.abs(theta[:, :, 1:]).sum(axis=2), np.abs(t))


def _table(values: np.ndarray, slack: np.ndarray, e: Economy) -> tuple[np.ndarray, np.ndarray]:
    """The quadratics, and on which pieces all of them are accurate."""
    values = np.maximum(values, e.kappa)
    ratio = (e.kappa / values) ** e.nu
    rates = (1 - ratio) ** (1 / e.nu)
    basis = np.vander(_CHECKS, 3, increasing=True)
    table = rates @ np.linalg.pinv(basis).T
    with np.errstate(all="ignore"):
        from_fit = np.abs(table @ basis.T / rates - 1)
        from_employment = slack * ratio / (1 - ratio) / values  # times the slope of the rate's log
        accurate = _BETWEEN * (from_fit + from_employment).max(axis=(0, 2)) <= TOLERANCE
    return table.transpose(1, 2, 0), accurate


def _curve(ceiling: float, e: Economy) -> np.ndarray | None:
    roots = np.sqrt(np.log2(ceiling / e.kappa)) * (1 - np.cos(np.linspace(0, np.pi, 200))) / 2
    rates = (1 - 2 ** (-e.nu * roots**2)) ** (1 / e.nu)
    basis = np.vander(roots, CURVE_TERMS + 1)[:, :-1]
    curve = np.linalg.lstsq(basis, rates)[0].astype(np.float32)
    return curve if _BETWEEN * np.abs(basis @ curve - rates).max() <= TOLERANCE else None

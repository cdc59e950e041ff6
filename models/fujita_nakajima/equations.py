"""The economy of Fujita and Nakajima (2009). Numbers in brackets are the paper's equations.

A period is a week. Shocks arrive, some workers quit, firms hire or lay off, wages are set, and output is made. Hires
work at once, and those who separate search from the next week. There is a unit mass of firms, each with

    output                z x n^α                                                   (24)
    productivity          log z' = ρz log z + σz ε',  log x' = ρx log x + σx e'     (25), (26)
    quits                 a share d of its workers with probability p_d, else none  (27)

A hire costs c = κ/q, a layoff τ, and a quit nothing. So the marginal worker, after the firm has adjusted, is worth

    J(x, n) = marginal_profit + β E[(1 − d') clip(J'(x', (1 − d') n), −τ, c')]      (5), (20)

The firm hires up to the size at which J = c (19), lays off down to that at which J = −τ (18), and otherwise does
nothing. Tightness θ = V/S clears the market: firms hire f S workers from the S = L − N seekers (8)-(13).
"""

from typing import Any

from .parameters import Calibration

WEEKS_A_MONTH, WEEKS_A_QUARTER = 4, 12


class Economy(Calibration):
    @property
    def quit_rate(self) -> float:
        return self.p_d * self.d

    @property
    def sd_x(self) -> float:
        return float(self.sigma_x / (1 - self.rho_x**2) ** 0.5)

    @property
    def sd_z(self) -> float:
        return float(self.sigma_z / (1 - self.rho_z**2) ** 0.5)

    def finding(self, theta: Any) -> Any:
        """A seeker's weekly chance of a job, (11) with (23)."""
        return self.mu * theta ** (1 - self.psi)

    def filling(self, theta: Any) -> Any:
        """Hires per vacancy, (12) with (23)."""
        return self.mu * theta**-self.psi

    def hiring_cost(self, theta: Any) -> Any:
        return self.kappa / self.filling(theta)

    def base_wage(self, next_theta: Any) -> Any:
        """The part of (22) that all firms share. It is linear in what it expects, so take its mean over next week."""
        avoided_layoff = self.tau * (1 - self.beta + self.beta * self.quit_rate)
        outside_offer = self.beta * self.finding(next_theta) * (self.tau + self.hiring_cost(next_theta))
        return (1 - self.eta) * self.b + self.eta * (avoided_layoff + outside_offer)

    def wage(self, product: Any, base_wage: Any) -> Any:
        """Stole and Zwiebel's wage (22). `product` is output per worker, z x n^(α−1)."""
        return self.eta * self.alpha * product / (1 - self.eta * (1 - self.alpha)) + base_wage

    def marginal_profit(self, product: Any, base_wage: Any) -> Any:
        """z x F'(n) − w − n ∂w/∂n in (5). One more worker lowers the wage of all the others."""
        return (1 - self.eta) * self.alpha * product / (1 - self.eta * (1 - self.alpha)) - base_wage


def next_week(workers: tuple[Any, Any, Any], finding: Any, layoff: Any, quit: float) -> tuple[Any, Any, Any]:
    """Move the employed, the laid-off seekers and the other seekers. Only the laid-off count as unemployed (§5.2)."""
    employed, laid_off, others = workers
    return (
        (1 - layoff - quit) * employed + finding * (laid_off + others),
        (1 - finding) * laid_off + layoff * employed,
        (1 - finding) * others + quit * employed,
    )

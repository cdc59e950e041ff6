"""One economy: its contracts, its costs and its calibration. The five of the paper's Table 1 follow."""

from dataclasses import dataclass, replace


@dataclass(frozen=True, kw_only=True)
class Economy:
    """The steady state's rates and ratios stand in for δ, κ, m, b and Ψ, which are backed out from them."""

    posts_wages: bool  # or else values
    costly_hires: bool  # or else vacancies
    nodes: int
    intensity: float
    chi: float
    xi: float
    b_ratio: float
    z_ratio: float
    unemployment: float = 0.055
    finding: float = 0.27
    filling: float = 0.9
    ell: float = 0.5
    phi: float = 0.0
    alpha: float = 0.33
    beta: float = 1.04 ** (-1 / 12)
    depreciation: float = 1 - 0.9 ** (1 / 12)
    sigma: float = 1.0
    eta: float = 1.5
    shape: float = 0.125

    @property
    def delta(self) -> float:
        return self.finding * self.unemployment / (1 - self.unemployment)


# Each `b_ratio` and `z_ratio` is the one at which b and Ψ take their printed values.
WAGE_HIRING = Economy(
    posts_wages=True, costly_hires=True, nodes=12, intensity=0.356, chi=1.692, xi=0.539, b_ratio=0.05999, z_ratio=0.7138
)
WAGE_VACANCY = Economy(
    posts_wages=True, costly_hires=False, nodes=40, intensity=0.356, chi=7.76, xi=0.462, b_ratio=0.05999, z_ratio=0.7145
)
VALUE_HIRING = Economy(
    posts_wages=False, costly_hires=True, nodes=12, intensity=0.35, chi=1.5, xi=0.4, b_ratio=0.05811, z_ratio=0.6955
)
VALUE_VACANCY = Economy(
    posts_wages=False, costly_hires=False, nodes=16, intensity=0.35, chi=1.5, xi=0.5, b_ratio=0.05795, z_ratio=0.6989
)
# Moscarini and Postel-Vinay: linear utility, no capital, and no opportunity cost of work.
MPV = replace(
    VALUE_HIRING, intensity=0.13, chi=49.0, xi=0.0, b_ratio=0.0, z_ratio=0.0, ell=1.0, alpha=0.0, sigma=0.0, eta=0.0,
    shape=2.5,
)  # fmt: skip
# These give the volatilities of productivity and separations, and their correlation, that the paper targets.
MPV_SHOCKS = {"rho_tfp": 0.95, "rho_separation": 0.95, "sd_tfp": 0.0078, "sd_separation": 0.0625, "correlation": -0.906}

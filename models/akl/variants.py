"""The benchmark with one ingredient taken out. Defaults are the estimates of the paper's Table 8."""

import math
from dataclasses import replace

from estim.parameters import Parameter, Prior
from estim.statespace import Model

from .benchmark_model import ESTIMATED, PENALTY, benchmark

_Z0 = Parameter(
    "z0", 0.78073, (0.0, math.inf), scale=0.003, prior=Prior("gamma", 0.6, 0.25), meaning="level of home production"
)


def _variant(name: str, description: str, **published: float) -> Model:
    """The model that has these parameters alone. `solution` says what a missing one amounts to."""
    kept = tuple(replace(p, default=published[p.name]) for p in (*ESTIMATED, _Z0) if p.name in published)
    full = f"Adjemian, Karamé and Langot (2021) {description}"

    def varied(model: Model) -> Model:
        earlier = [varied(version) for version in model.earlier]
        return replace(
            model, name=name, description=full, parameters=kept + PENALTY, published=published, earlier=earlier
        )

    return varied(benchmark)


no_floor = _variant(
    "akl-no-floor", "without the wage floor, and so without firing costs; home production is free (M1)",
    rho=0.97868, sigma=0.00292, gamma=0.64536, zeta=0.6825, z0=0.78073, s=0.00597, nu=0.83893, kappa=0.43385,
    ability_a=2.16154, ability_b=5.65763, y_min=0.90643, sigma_jfr=0.03366, sigma_jsr=0.00177, sigma_ur=0.00095,
)  # fmt: skip
no_firing_cost = _variant(
    "akl-no-firing-cost", "without firing costs (M2)",
    rho=0.98867, sigma=0.00298, gamma=0.64075, zeta=0.6825, w_min=0.92521, s=0.00686, nu=0.68913, kappa=0.44088,
    ability_a=2.0, ability_b=5.44107, y_min=0.89923, sigma_jfr=0.03306, sigma_jsr=0.00216, sigma_ur=0.00119,
)  # fmt: skip
uniform = _variant(
    "akl-uniform", "with uniform abilities (M3)",
    rho=0.981, sigma=0.00281, gamma=0.69866, zeta=0.695, w_min=0.91547, s=0.00691, nu=0.69891, kappa=0.43695,
    y_min=0.9006, phi=1.29503, eta=0.99916, sigma_jfr=0.0333, sigma_jsr=0.00193, sigma_ur=0.00107,
)  # fmt: skip

"""Solve, filter and estimate nonlinear state-space models of the labour market.

These are the public names. Each is imported when it is first used, so that a likelihood does not wait for matplotlib.
"""

# ruff: noqa: F401
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .analysis.backtest import backtest
    from .analysis.calibrate import Calibration, calibrate
    from .analysis.check import Checkup, check
    from .analysis.compare import compare
    from .analysis.counterfactual import counterfactual
    from .analysis.decompose import decompose
    from .analysis.filtered import Filtered, filtered
    from .analysis.forecast import forecast
    from .analysis.interop import LogPosterior, feynman_kac, log_posterior
    from .analysis.irf import irf
    from .analysis.loglik import loglik
    from .analysis.profile import Profile, profile
    from .analysis.recover import recover
    from .analysis.replicate import replicate
    from .analysis.simulate import simulate
    from .analysis.smooth import Smoothed, smooth
    from .analysis.solve import Solved, solve
    from .analysis.tables import tables
    from .catalog import get_model, model_names
    from .equations.declaration import Equations
    from .equations.symbols import exp, log, maximum, minimum, sqrt
    from .errors import FilterError, InputError, SolveError
    from .likelihood.estimate import Likelihood
    from .optimize.fit import fit
    from .optimize.result import Fit
    from .parameters import Parameter, Prior
    from .reporting.analysis import Analysis, briefing
    from .sampling.result import Posterior
    from .sampling.sample import sample
    from .solver.functions import evaluate
    from .solver.perturbation import Rules, first_order
    from .statespace.linear import Linear, linear_model
    from .statespace.model import Model, Observable, Solution
    from .statespace.projection import Projection
    from .stored import extend, load, report, resume

_NAMES = {
    "analysis.backtest": "backtest",
    "analysis.calibrate": "Calibration calibrate",
    "analysis.check": "Checkup check",
    "analysis.compare": "compare",
    "analysis.counterfactual": "counterfactual",
    "analysis.decompose": "decompose",
    "analysis.filtered": "Filtered filtered",
    "analysis.forecast": "forecast",
    "analysis.interop": "LogPosterior feynman_kac log_posterior",
    "analysis.irf": "irf",
    "analysis.loglik": "loglik",
    "analysis.profile": "Profile profile",
    "analysis.recover": "recover",
    "analysis.replicate": "replicate",
    "analysis.simulate": "simulate",
    "analysis.smooth": "Smoothed smooth",
    "analysis.solve": "Solved solve",
    "analysis.tables": "tables",
    "catalog": "get_model model_names",
    "equations.declaration": "Equations",
    "equations.symbols": "exp log maximum minimum sqrt",
    "errors": "FilterError InputError SolveError",
    "likelihood.estimate": "Likelihood",
    "optimize.fit": "fit",
    "optimize.result": "Fit",
    "parameters": "Parameter Prior",
    "reporting.analysis": "Analysis briefing",
    "sampling.result": "Posterior",
    "sampling.sample": "sample",
    "solver.functions": "evaluate",
    "solver.perturbation": "Rules first_order",
    "statespace.linear": "Linear linear_model",
    "statespace.model": "Model Observable Solution",
    "statespace.projection": "Projection",
    "stored": "extend load report resume",
}
_MODULES = {name: module for module, names in _NAMES.items() for name in names.split()}
__all__ = sorted(_MODULES)


def __getattr__(name: str) -> Any:
    if name not in _MODULES:
        raise AttributeError(f"module 'estim' has no attribute {name!r}")
    return getattr(import_module(f".{_MODULES[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__

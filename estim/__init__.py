"""Solve, filter and estimate nonlinear state-space models of the labour market.

The names in `__all__` are the whole public interface. Each is imported when it is first used, which keeps the
command line's start quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from .api.public import *  # noqa: F403

__all__ = [  # noqa: F405
    "Analysis",
    "Calibration",
    "Checkup",
    "FilterError",
    "Filtered",
    "Fit",
    "InputError",
    "Likelihood",
    "Linear",
    "LogPosterior",
    "Model",
    "Observable",
    "Parameter",
    "Posterior",
    "Prior",
    "Profile",
    "Projection",
    "Rules",
    "Smoothed",
    "Solution",
    "SolveError",
    "Solved",
    "backtest",
    "calibrate",
    "check",
    "compare",
    "counterfactual",
    "evaluate",
    "extend",
    "feynman_kac",
    "filtered",
    "first_order",
    "fit",
    "forecast",
    "get_model",
    "irf",
    "linear_model",
    "load",
    "log_posterior",
    "loglik",
    "model_names",
    "profile",
    "recover",
    "replicate",
    "report",
    "resume",
    "sample",
    "simulate",
    "smooth",
    "solve",
]


def __getattr__(name: str) -> Any:
    if name not in __all__:
        raise AttributeError(f"module 'estim' has no attribute {name!r}")
    return getattr(import_module(".api.public", __name__), name)


def __dir__() -> list[str]:
    return __all__

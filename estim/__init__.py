"""Solve, filter and estimate nonlinear state-space models of the labour market.

These are the public names. Each is imported when it is first used, so that a likelihood does not wait for matplotlib.
The calls share the arguments below, and each describes those of its own.

Args:
    model: A `Model`, a name from `model_names`, "file.py:object" or "file.mod".
    run: A `Fit`, a `Posterior`, the folder of a finished run, or a model at its defaults.
    folder: A run's folder.
    data: A DataFrame with a column for each observable, indexed by periods or dates. A run that is given brings its
        own, and other data are put on its scale.
    mask: Ranges of dates to leave missing, such as "2008-09:2009-06".
    crisis: Ranges of dates whose shocks and errors are larger, by the parameters `crisis_shocks` and `crisis_errors`.
    params: Values that replace the defaults: a mapping, a JSON file, a result or a run's folder.
    free: The parameters to estimate. By default they are all that the model does not declare fixed.
    fix: Parameters to hold at their values.
    priors: Priors that replace the model's, by name: a `Prior` or a frozen scipy distribution.
    penalty: Whether the model's own penalty counts. Without it the long-run means are free too, unless `long_run` is
        true.
    errors: The law of the measurement errors: "white", "ar" or "var". The default is that of a run that is given, or
        else the model's own.
    error_lags: The number of their lags, with the same default.
    long_run: Whether a penalty holds the model's long-run means to the data's, with the same default.
    solution: The method for a model by equations: "global", 1, 2 or 3.
    accuracy: "converged", or "paper" for the rougher solution of a paper.
    filter: "auto", "guided", "bootstrap", "tempered", "kalman", "unscented" or "ensemble".
    particles: The number of particles, if not the filter's default.
    variables: The observables, extras or details to report. By default they are the observables.
    paths: The number of simulated paths.
    draws: How many of a posterior's draws are used, evenly spaced. The paths are shared among them.
    level: The probability within a band or an interval.
    seed: Any whole number from 0. It fixes the result, whatever the threads and workers.
    out: The folder in which the run is checkpointed and kept.
    workers: The number of processes.
    threads: The number of cores to use.
    scheduler: The address of a dask.distributed scheduler, whose workers then do the work.
    progress: Whether progress is shown on standard error.
    force: Whether to replace a file that the call did not write, or that has been edited.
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

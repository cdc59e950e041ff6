"""Where the names of `estim.__all__` come from."""

# ruff: noqa: F401
from ..analysis.health import Checkup
from ..catalog import get_model, model_names
from ..errors import FilterError, InputError, SolveError
from ..likelihood.estimate import Likelihood
from ..parameters import Parameter, Prior
from ..reporting.analysis import Analysis
from ..solver.functions import evaluate
from ..solver.perturbation import Rules, first_order
from ..statespace.linear import Linear, linear_model
from ..statespace.model import Model, Observable, Solution
from ..statespace.projection import Projection
from .analysing import counterfactual, irf
from .backtesting import backtest
from .calibrating import Calibration, calibrate
from .checking import check, recover
from .comparing import compare
from .ecosystem import LogPosterior, feynman_kac, log_posterior
from .filtered import Filtered, filtered
from .filtering import Smoothed, loglik, smooth
from .fitting import Fit, fit
from .forecasting import forecast
from .models import Solved, simulate, solve
from .profiling import Profile, profile
from .replicating import replicate
from .sampling import Posterior, extend, sample
from .stored import load, report, resume

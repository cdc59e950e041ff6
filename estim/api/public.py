"""Where the names of `estim.__all__` come from."""

# ruff: noqa: F401
from ..catalog import get_model, model_names
from ..errors import FilterError, InputError, SolveError
from ..likelihood.estimate import Likelihood
from ..parameters import Parameter, Prior
from ..statespace.model import Model, Observable, Solution
from .filtering import Smoothed, loglik, smooth
from .fitting import Fit, fit
from .models import Solved, simulate, solve
from .profiling import Profile, profile
from .sampling import Posterior, extend, sample
from .stored import load, report, resume

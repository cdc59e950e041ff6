"""Equation (41): log productivity has a persistent and a transitory part, and agents see only their sum.

Their Kalman filter leaves one surprise a month. All that they do responds to that surprise alone, whichever part
caused it, so the economy needs one impulse response.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np


class Beliefs(NamedTuple):
    gain: float  # the share of a surprise that agents put down to the persistent part
    error_sd: float  # of their estimate of that part
    surprise_sd: float


def beliefs(p: Mapping[str, float]) -> Beliefs:
    """The steady filter. The two parts' errors sum to zero, so the Riccati equation is a quadratic in one variance."""
    rho_p, rho_s = p["rho_p"], p["rho_s"]
    persistent, transitory = p["sigma_p"] ** 2, p["sigma_s"] ** 2
    square = (rho_p - rho_s) ** 2
    linear = persistent * (1 - rho_s**2) + transitory * (1 - rho_p**2)
    error = 2 * persistent * transitory / (linear + math.sqrt(linear**2 + 4 * square * persistent * transitory))
    surprise = square * error + persistent + transitory
    return Beliefs((rho_p * (rho_p - rho_s) * error + persistent) / surprise, math.sqrt(error), math.sqrt(surprise))


def outlook(p: Mapping[str, float], months: int) -> np.ndarray:
    """The path of log productivity that agents expect after a surprise of one."""
    gain, t = beliefs(p).gain, np.arange(months)
    return np.asarray(gain * p["rho_p"] ** t + (1 - gain) * p["rho_s"] ** t)

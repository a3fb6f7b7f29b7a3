"""The normal density, and the rule that takes expectations over the standardized score z."""

import math
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
Flags = NDArray[np.bool_]
Numbers = Any
"""A float or an Array. Formulas take either, and a union would not survive their arithmetic."""

_LOG_ROOT_TWO_PI = 0.5 * math.log(2 * math.pi)
# Squared weights tilt the integrand several SDs into a tail, so the grid reaches well past it.
_REACH = 12
# The trapezoid rule's error falls like exp(−2π · 2.8 / step), 2.8 being the distance from the
# real line to the nearest zero of Φ. At 0.4 per unit of the probit index it is below 1e-15.
_STEP = 0.4


def log_density(x: Any) -> Any:
    return -0.5 * x * x - _LOG_ROOT_TWO_PI


def density(x: float) -> float:
    return math.exp(log_density(x))


@dataclass(frozen=True)
class Grid:
    score: Array
    log_weight: Array


def grid_for(*slopes: float) -> Grid:
    """Return a uniform grid that resolves probits with these slopes in z.

    Gauss–Hermite nodes would miss the narrow band in which a steep probit changes.
    """
    if not any(slopes):
        return Grid(np.zeros(1), np.zeros(1))
    return _uniform_grid(math.ceil(_REACH * math.hypot(1, *slopes) / _STEP))


@lru_cache(maxsize=64)
def _uniform_grid(half_count: int) -> Grid:
    score = np.linspace(-_REACH, _REACH, 2 * half_count + 1)
    return Grid(score, log_density(score) + math.log(_REACH / half_count))

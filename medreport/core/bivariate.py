"""The covariance of two events, each of which is a normal variable's falling below a threshold."""

import math
from functools import cache

import numpy as np

from medreport.core.normal import Array, Numbers

_NODES, _HALVINGS = 32, 44


def event_covariance(first: Numbers, second: Numbers, correlation: Numbers) -> Array:
    """Return Φ₂(first, second; correlation) − Φ(first) Φ(second), by Sheppard's integral."""
    nodes, weights = _rule()
    a, b, reach = (np.asarray(x)[..., None] for x in (first, second, np.arcsin(correlation)))
    sine = np.sin(reach * nodes)
    heights = np.exp((2 * a * b * sine - a * a - b * b) / (2 * (1 - sine * sine)))
    return np.asarray((reach * heights) @ weights / (2 * math.pi))


def latent_correlation(first: Numbers, second: Numbers, covariance: Numbers) -> Array:
    """Return the correlation that gives this covariance, or comes nearest to it."""
    found = np.zeros(np.shape(covariance))
    for step in 0.5 ** np.arange(1, _HALVINGS):
        found += step * np.sign(covariance - event_covariance(first, second, found))
    return found


@cache
def _rule() -> tuple[Array, Array]:
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    return (nodes + 1) / 2, weights / 2

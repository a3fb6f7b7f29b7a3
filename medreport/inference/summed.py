"""The Wald test of a sum of products. docs/several-mediators.md derives its power."""

import math
from functools import cache

import numpy as np
from scipy.special import chndtr, ive, ndtr

from medreport.core.normal import Array
from medreport.inference.evidence import SumOfProducts

_NODES, _REACH = 28, 6.0
# Beyond this distance from the origin, a normal vector's length is normal to within 1e-4.
_FAR = 40.0


def summed_power(first: float, second: float, summed: SumOfProducts, critical: float) -> float:
    """P(A·B / √(|A|² + |B|²) > c), for independent normal vectors whose means have these lengths.

    With X = |A + B|²/2 and Y = |A − B|²/2, which are independent noncentral χ², the statistic is
    (X − Y) / (2√(X + Y)).
    """
    squares, product = (first * first + second * second) / 2, first * second * summed.alignment
    lengths, weights = _lengths(math.sqrt(max(squares - product, 0)), summed.terms)
    below = lengths * lengths
    needed = (critical + np.sqrt(critical * critical + 2 * below)) ** 2 - below
    if (along := squares + product) < _FAR**2:
        return float(1 - weights @ chndtr(needed, summed.terms, along))
    mean, sd = _far_length(along, summed.terms)
    return float(weights @ ndtr((mean - np.sqrt(needed)) / sd))


def _lengths(distance: float, terms: int) -> tuple[Array, Array]:
    """Return nodes and weights for the length of a unit normal vector whose mean is this long."""
    distance, middle = max(distance, 1e-6), math.sqrt(distance * distance + terms - 1)
    low, (nodes, weights) = max(middle - _REACH, 0), legendre_rule(_NODES)
    lengths = low + (middle + _REACH - low) * nodes
    if distance < _FAR:
        order = terms / 2 - 1
        density = lengths ** (order + 1) * ive(order, distance * lengths)
        density *= np.exp(-0.5 * (lengths - distance) ** 2)
    else:
        mean, sd = _far_length(distance * distance, terms)
        density = np.exp(-0.5 * ((lengths - mean) / sd) ** 2)
    return lengths, weights * density / (weights @ density)


def _far_length(square: float, terms: int) -> tuple[float, float]:
    variance = 1 - (terms - 1) / (2 * square)
    return math.sqrt(square + terms - variance), math.sqrt(variance)


@cache
def legendre_rule(count: int) -> tuple[Array, Array]:
    """Return the Gauss–Legendre nodes and weights on (0, 1)."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    return (nodes + 1) / 2, weights / 2

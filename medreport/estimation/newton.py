"""Newton's method for many concave likelihoods at once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from medreport.core.normal import Array, Flags

Derivatives = Callable[[Array, Any], tuple[Array, Array]]
"""Given some fits' coefficients and positions, it returns their gradients and information."""

LOOSE = 1e-4
"""A hundredth of a standard error: the tolerance for a simulated trial or a resample."""
TIGHT = 1e-16
"""The tolerance for a figure that is reported."""
MOST_ITERATIONS = 50
# Under separation a coefficient runs off and its variance with it. The regressors are on a unit
# scale, so a standard error of 100 is no estimate.
SEPARATED_VARIANCE = 1e4
EVERY = slice(None)
_SETTLED_STEP = 0.02
_RIDGE = 1e-10
_FREE_REACH = 0.35
_MOST_DAMPED_ITERATIONS = 150


@dataclass(frozen=True)
class Search:
    """How closely, and how carefully, a maximum is sought."""

    tolerance: float
    damped: bool
    """Real data need shorter steps: they start far from the maximum, and may have rare levels."""


SIMULATED = Search(LOOSE, damped=False)
RESAMPLED = Search(LOOSE, damped=True)
REPORTED = Search(TIGHT, damped=True)


@dataclass(frozen=True)
class LikelihoodFits:
    """Every array is indexed by fit first."""

    coefficients: Array
    covariance: Array
    """The inverse of the observed information."""
    failed: Flags

    def without_intercept(self) -> "LikelihoodFits":
        return LikelihoodFits(self.coefficients[:, 1:], self.covariance[:, 1:, 1:], self.failed)

    def with_sandwich(self, scores: Array) -> Self:
        """Use robust errors. `scores` are indexed [fit, regressor, participant]."""
        influence = self.covariance @ scores
        return replace(self, covariance=influence @ influence.transpose(0, 2, 1))


def last(count: int) -> slice:
    """Select the mediators' coefficients, which are finite even if an arm has no event."""
    return slice(-count, None)


def maximize(
    derivatives: Derivatives,
    count: int,
    start: Array,
    tolerance: float,
    needed: slice = EVERY,
    regressors: Array | None = None,
) -> LikelihoodFits:
    """A fit stops when its next step is under √tolerance standard errors, whatever others do.

    It fails if one of the `needed` coefficients has no estimate. Given the `regressors`, no
    step overshoots.
    """
    coefficients, active = np.tile(start, (count, 1)), np.arange(count)
    covariances = np.empty((count, len(start), len(start)))
    for _ in range(MOST_ITERATIONS if regressors is None else _MOST_DAMPED_ITERATIONS):
        rows = slice(None) if active.size == count else active  # A slice copies no data.
        gradient, information = derivatives(coefficients[rows], rows)
        covariance = np.linalg.inv(np.nan_to_num(information) + _RIDGE * np.eye(len(start)))
        covariances[rows] = covariance
        step = (covariance @ gradient[:, :, None])[:, :, 0]
        moving = (step * gradient).sum(axis=1) > tolerance
        # A separated fit gains little likelihood, but its steps stay long.
        moving |= np.abs(step).max(axis=1) > _SETTLED_STEP
        moving &= np.abs(covariance).max(axis=(1, 2)) < 100 * SEPARATED_VARIANCE
        active, step = active[moving], step[moving]
        if not active.size:
            break
        if regressors is not None:
            step *= _damping(step, regressors if active.size == count else regressors[active])
        coefficients[active] += step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / 2)
    variances = np.diagonal(covariances, axis1=1, axis2=2)[:, needed]
    failed = ~np.all((variances > 0) & (variances < SEPARATED_VARIANCE), axis=1)
    failed[active] = True
    return LikelihoodFits(coefficients, covariances, failed)


def _damping(step: Array, regressors: Array) -> Array:
    """A logistic or Cox likelihood rises with a step whose reach is cut to about its logarithm.

    A full step can carry a rare level so far that its information vanishes, as under separation.
    """
    change = step[:, None] @ regressors
    reach = change.max(axis=2, initial=1e-100) - change.min(axis=2, initial=0)
    return np.asarray(np.minimum(1, (_FREE_REACH + np.log1p(reach)) / reach))

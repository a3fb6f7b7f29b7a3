"""Negative binomial regressions with the variance μ + kμ², many at once."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from medreport.core.normal import Array
from medreport.estimation.newton import (
    MOST_ITERATIONS,
    SEPARATED_VARIANCE,
    SIMULATED,
    LikelihoodFits,
    Search,
    last,
    maximize,
)

# A count y adds a term for each j < y. Terms up to here are tallied, and the rest integrated.
_MOST_TALLIED = 128
_LARGEST_DISPERSION = 1e6
_LARGEST_INDEX = 100
_LEAST_MEAN = 1e-8
_SERIES_BELOW = 1e-4
_RIDGE = 1e-10


@dataclass(frozen=True)
class CountFits(LikelihoodFits):
    """As in R's `glm.nb`, the covariance is from the expected information, with k held fixed."""

    dispersion: Array
    """It is 0 where the counts vary no more than Poisson counts do."""

    def scores(self, regressors: Array, outcome: Array) -> Array:
        """Return what `with_sandwich` needs."""
        mean = _mean(self.coefficients, regressors)
        residuals = (outcome - mean) / (1 + self.dispersion[:, None] * mean)
        return np.asarray(regressors * residuals[:, None])


def fit_negative_binomial(
    regressors: Array, outcome: Array, start: Array, search: Search = SIMULATED, mediators: int = 1
) -> CountFits:
    """Regressors are indexed [fit, regressor, participant], and the first is the intercept."""
    count, size, _ = regressors.shape
    # Each fit starts from its own mean count, however far that is from the start's.
    offset = np.zeros((count, size))
    observed = np.maximum(outcome.mean(axis=1), _LEAST_MEAN)
    offset[:, 0] = np.log(observed / _mean(start[None], regressors).mean(axis=1))
    dispersion, tails = np.zeros(count), _tails(outcome)

    def derivatives(coefficients: Array, rows: Any) -> tuple[Array, Array]:
        x, y = regressors[rows], outcome[rows]
        mean = _mean(coefficients + offset[rows], x)
        dispersion[rows] = _dispersion(y, tails[rows], mean, dispersion[rows], search.tolerance)
        k = dispersion[rows][:, None]
        shrink = 1 / (1 + k * mean)
        gradient = (x @ ((y - mean) * shrink)[:, :, None])[:, :, 0]
        weight = mean * (1 + k * y) * shrink * shrink
        return gradient, (x * weight[:, None]) @ x.transpose(0, 2, 1)

    guard = regressors if search.damped else None
    fits = maximize(derivatives, count, start, search.tolerance, last(mediators), guard)
    coefficients = fits.coefficients + offset
    mean = _mean(coefficients, regressors)
    weight = mean / (1 + dispersion[:, None] * mean)
    information = (regressors * weight[:, None]) @ regressors.transpose(0, 2, 1)
    ridged = np.nan_to_num(information) * (1 + 1e-15 * np.eye(size)) + _RIDGE * np.eye(size)
    covariance = np.asarray(np.linalg.inv(ridged), dtype=float)
    variances = np.diagonal(covariance, axis1=1, axis2=2)[:, last(mediators)]
    failed = fits.failed | ~np.all((variances > 0) & (variances < SEPARATED_VARIANCE), axis=1)
    return CountFits(coefficients, covariance, failed, dispersion)


def log_rate_ratio(outcome: Array, controls: int, robust: bool = False) -> Array:
    """Return the estimate from the regression on the arm alone, and its variance.

    The variance is the model's, with one dispersion for both arms, or else the HC3 sandwich.
    It is infinite if an arm has only zeros.
    """
    arms = outcome[:, :controls], outcome[:, controls:]
    sizes = np.array([arm.shape[1] for arm in arms])
    observed = np.stack([arm.mean(axis=1) for arm in arms], axis=1)
    means = np.maximum(observed, _LEAST_MEAN)
    if robust:
        spreads = np.stack([arm.var(axis=1) for arm in arms], axis=1)
        parts = spreads / means**2 * sizes / np.maximum(sizes - 1, 1) ** 2
    else:
        fitted, start = np.repeat(means, sizes, axis=1), np.zeros(len(outcome))
        k = _dispersion(outcome, _tails(outcome), fitted, start, tolerance=1e-12)
        parts = (1 / means + k[:, None]) / sizes
    variance = np.where(observed.all(axis=1), parts.sum(axis=1), np.inf)
    return np.array([np.log(means[:, 1] / means[:, 0]), variance])


def _mean(coefficients: Array, regressors: Array) -> Array:
    index = (coefficients[:, None] @ regressors)[:, 0]
    return np.asarray(np.exp(index.clip(-_LARGEST_INDEX, _LARGEST_INDEX, out=index), out=index))


def _tails(outcome: Array) -> Array:
    """Count the participants whose outcome is above j, indexed [fit, j]."""
    capped = np.minimum(outcome, _MOST_TALLIED).astype(np.intp)
    width = int(capped.max(initial=0)) + 1
    cells = capped + width * np.arange(len(outcome))[:, None]
    tallies = np.bincount(cells.ravel(), minlength=width * len(outcome)).reshape(-1, width)
    return np.asarray(outcome.shape[1] - tallies.cumsum(axis=1)[:, :-1], dtype=float)


def _dispersion(outcome: Array, tails: Array, mean: Array, start: Array, tolerance: float) -> Array:
    """Maximize over k ≥ 0 at these means, by Newton's method inside a shrinking bracket."""
    count, typical = len(start), mean.mean(axis=1)
    found, active = start.copy(), np.arange(count)
    low, high = np.full(count, -np.inf), np.full(count, np.inf)
    for _ in range(MOST_ITERATIONS):
        rows = slice(None) if active.size == count else active
        k, scale = found[rows], typical[rows]
        score, information = _dispersion_derivatives(outcome[rows], tails[rows], mean[rows], k)
        low, high = np.where(score > 0, k, low), np.where(score > 0, high, k)
        # The score times (1 + kμ)² is nearly linear in k, so the step is toward the root of that.
        slope = information - 2 * score * scale / (1 + k * scale)
        newton = k + score / np.where(slope > 0, slope, np.nan)
        fallback = np.where(high < np.inf, (low + high) / 2, 4 * k + 1 / scale)
        is_inside = (low <= newton) & (newton <= high)
        step = np.where(is_inside, newton, fallback).clip(0, _LARGEST_DISPERSION) - k
        step[~tails[rows].any(axis=1)] = 0  # With only zeros, the likelihood has no maximum.
        found[rows] += step
        moving = np.abs(step * score) > tolerance
        active, low, high = active[moving], low[moving], high[moving]
        if not active.size:
            break
    return found


def _dispersion_derivatives(
    outcome: Array, tails: Array, mean: Array, dispersion: Array
) -> tuple[Array, Array]:
    """Return the score and the observed information for k, in a form that holds at k = 0.

    The log likelihood is Σ_{j<y} log(1 + kj) + y log μ − (y + 1/k) log(1 + kμ).
    """
    k, j = dispersion[:, None], np.arange(tails.shape[1])
    term, shrunk = j / (1 + k * j), mean / (1 + k * mean)
    area, squares = _integrals(mean, k)
    residual = (outcome - mean) * shrunk
    score = (tails * term).sum(axis=1) - (area + residual).sum(axis=1)
    information = (tails * term**2).sum(axis=1) - (squares + residual * shrunk).sum(axis=1)
    if tails.shape[1] == _MOST_TALLIED:
        first = np.full_like(k, _MOST_TALLIED)
        rest = (_partial_sums(np.maximum(outcome, first), k) - _partial_sums(first, k)).sum(axis=2)
        return score + rest[0], information + rest[1]
    return score, information


def _partial_sums(end: Array, k: Array) -> Array:
    """Euler and Maclaurin's sums of j/(1 + kj) and of its square over j < end, up to a constant."""
    shrink = 1 / (1 + k * end)
    term, (area, squares) = end * shrink, _integrals(end, k)
    return np.array(
        [area - term / 2 + shrink**2 / 12, squares - term**2 / 2 + term * shrink**2 / 6]
    )


def _integrals(end: Array, k: Array) -> tuple[Array, Array]:
    """Integrate t/(1 + kt) and its square from 0 to `end`."""
    z = k * end
    safe = np.maximum(z, _SERIES_BELOW)
    first = (safe - np.log1p(safe)) / (safe * safe)
    second = (2 * first - 1 / (1 + safe)) / safe
    if (is_small := z < _SERIES_BELOW).any():
        z = z[is_small]
        first[is_small], second[is_small] = 1 / 2 - z / 3 + z * z / 4, 1 / 3 - z / 2
    square = end * end
    return first * square, second * square * end

"""Maximum-likelihood probit fits, many at once.

statsmodels fits one model at a time, and takes milliseconds where a trial may take 0.2.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from medreport.core.normal import Array, Flags

_MOST_ITERATIONS = 50
# Under separation a coefficient runs off and its variance with it. The regressors are on a unit
# scale, so a standard error of 100 is no estimate.
SEPARATED_VARIANCE = 1e4
_SETTLED_STEP = 0.02
_RIDGE = 1e-10
_DEEPEST_TAIL = -37.0  # Φ underflows beyond it.
_INVERSE_ROOT_TWO_PI = (2 * np.pi) ** -0.5


@dataclass(frozen=True)
class ProbitFits:
    """Every array is indexed by fit first."""

    coefficients: Array
    covariance: Array
    """The inverse of the observed information."""
    index: Array
    """(2M − 1) · xβ for each participant."""
    probability: Array
    """The fitted probability of the mediator value that was observed."""
    mills_ratio: Array
    failed: Flags


def tail_and_ratio(index: Array, known_tail: Array | None = None) -> tuple[Array, Array]:
    """Φ(t) and φ(t) / Φ(t). The index is clipped in place."""
    if index.min() < _DEEPEST_TAIL:
        np.maximum(index, _DEEPEST_TAIL, out=index)
    probability = ndtr(index) if known_tail is None else known_tail
    ratio = index * index
    ratio *= -0.5
    np.exp(ratio, out=ratio)
    ratio *= _INVERSE_ROOT_TWO_PI
    ratio /= probability
    return probability, ratio


def fit_probits(
    signed: Array, start: Array, tolerance: float, at_start: Array | None = None
) -> ProbitFits:
    """Newton's method on regressors times (2M − 1), indexed [fit, regressor, participant].

    A fit stops when its next step is under √tolerance standard errors, whatever the others do.
    `at_start` saves one pass where the caller has the probabilities at `start` already.
    """
    count, size, _ = signed.shape
    coefficients = np.tile(start, (count, 1))
    active, state = np.arange(count), list[Array]()
    for _ in range(_MOST_ITERATIONS):
        everyone = active.size == count
        regressors = signed if everyone else signed[active]
        index = (coefficients[active, None] @ regressors)[:, 0]
        probability, ratio = tail_and_ratio(index, None if state else at_start)
        weight = index + ratio
        weight *= ratio
        information = (regressors * weight[:, None]) @ regressors.transpose(0, 2, 1)
        covariance = np.asarray(np.linalg.inv(information + _RIDGE * np.eye(size)), dtype=float)
        latest = [covariance, index, probability, ratio]
        if everyone:
            state = latest
        else:
            for whole, part in zip(state, latest, strict=True):
                whole[active] = part
        gradient = regressors @ ratio[:, :, None]
        step = (covariance @ gradient)[:, :, 0]
        moving = (step * gradient[:, :, 0]).sum(axis=1) > tolerance
        # A separated fit gains little likelihood, but its steps stay long.
        moving |= np.abs(step).max(axis=1) > _SETTLED_STEP
        moving &= np.abs(covariance).max(axis=(1, 2)) < 100 * SEPARATED_VARIANCE
        active, step = active[moving], step[moving]
        if not active.size:
            break
        coefficients[active] += step / np.maximum(1, np.abs(step).max(axis=1, keepdims=True) / 2)
    variances = np.diagonal(state[0], axis1=1, axis2=2)
    failed = ~np.all((variances > 0) & (variances < SEPARATED_VARIANCE), axis=1)
    failed[active] = True
    return ProbitFits(coefficients, state[0], state[1], state[2], state[3], failed)

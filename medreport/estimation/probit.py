"""Maximum-likelihood probit fits, many at once.

statsmodels fits one model at a time, and takes milliseconds where a trial may take 0.2.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import ndtr

from medreport.core.normal import Array
from medreport.estimation.newton import LikelihoodFits, maximize

_DEEPEST_TAIL = -37.0  # Φ underflows beyond it.
_INVERSE_ROOT_TWO_PI = (2 * np.pi) ** -0.5


@dataclass(frozen=True)
class ProbitFits(LikelihoodFits):
    index: Array
    """(2M − 1) · xβ for each participant."""
    probability: Array
    """The fitted probability of the mediator value that was observed."""
    mills_ratio: Array


def tail_and_ratio(index: Array, known_tail: Array | None = None) -> tuple[Array, Array]:
    """Return Φ(t) and φ(t) / Φ(t). The index is clipped in place."""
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
    """`signed` holds the regressors times (2M − 1), indexed [fit, regressor, participant].

    `at_start` saves one pass where the caller has the probabilities at `start` already.
    """
    state = list[Array]()

    def derivatives(coefficients: Array, rows: Any) -> tuple[Array, Array]:
        regressors = signed[rows]
        index = (coefficients[:, None] @ regressors)[:, 0]
        latest = [index, *tail_and_ratio(index, None if state else at_start)]
        if isinstance(rows, slice):
            state[:] = latest
        else:
            for whole, part in zip(state, latest, strict=True):
                whole[rows] = part
        ratio = latest[2]
        weight = index + ratio
        weight *= ratio
        information = (regressors * weight[:, None]) @ regressors.transpose(0, 2, 1)
        return (regressors @ ratio[:, :, None])[:, :, 0], information

    fits = maximize(derivatives, len(signed), start, tolerance)
    return ProbitFits(fits.coefficients, fits.covariance, fits.failed, *state)

"""Baseline covariates: the score alone, or the ten of the paper's S2."""

from dataclasses import dataclass

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import CovariateLaw

_COUNT = 10
_SCORE_DIRECTION = np.full(_COUNT, _COUNT**-0.5)
_OTHER_DIRECTION = (np.arange(_COUNT) - 4.5) / 82.5**0.5
_BERNOULLI, _POISSON = (0.2, 0.4, 0.6, 0.8), (1, 2, 3)
# Then Uniform(0, 1), Gamma(shape 2, scale 3) and Beta(2, 3), in the paper's order.
_MEANS = np.array([*_BERNOULLI, 1 / 2, *_POISSON, 6, 2 / 5])
_VARIANCES = np.array([*(p * (1 - p) for p in _BERNOULLI), 1 / 12, *_POISSON, 18, 1 / 25])


@dataclass(frozen=True)
class Covariates:
    law: CovariateLaw
    residual_share: float = 0.0
    """How much of the outcome's residual variance ten covariates carry beside the score.

    A design does not say, so it is zero; the paper's own study has some.
    """

    def draw(self, random: np.random.Generator, count: int, size: int) -> tuple[Array, Array]:
        """Return standardized covariates, as [trial, covariate, participant], and their score."""
        if self.law == "score":
            score = random.standard_normal((count, size))
            return score[:, None], score
        if self.law == "gaussian":
            values = random.standard_normal((count, _COUNT, size))
        else:
            values = (_mixed(random, (count, size)) - _MEANS[:, None]) / _VARIANCES[:, None] ** 0.5
        return values, _SCORE_DIRECTION @ values

    def score_of(self, values: Array) -> Array:
        return values[:, 0] if self.law == "score" else _SCORE_DIRECTION @ values

    def residual(self, random: np.random.Generator, values: Array) -> Array:
        """Draw the outcome's noise, with unit variance."""
        noise, share = random.standard_normal(values[:, 0].shape), self.residual_share
        if not share:
            return noise
        return np.asarray((1 - share) ** 0.5 * noise + share**0.5 * (_OTHER_DIRECTION @ values))


def _mixed(random: np.random.Generator, shape: tuple[int, int]) -> Array:
    columns = [
        *(random.random(shape) < chance for chance in _BERNOULLI),
        random.random(shape),
        *(random.poisson(rate, shape) for rate in _POISSON),
        random.gamma(2, 3, shape),
        random.beta(2, 3, shape),
    ]
    return np.stack(columns, axis=1, dtype=float)

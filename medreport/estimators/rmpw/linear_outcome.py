"""A continuous outcome that is linear in the score and the mediator (the paper's section 4)."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from medreport.core.normal import Array
from medreport.mediators.binary import LEVELS, ProbitLaw
from medreport.outcomes.continuous import OutcomeIndex


@dataclass(frozen=True)
class LinearOutcome:
    index: OutcomeIndex
    residual_variance: float
    steepness = 0.0

    def central_moments(self, score: Array) -> tuple[Array, Array]:
        mean = self.index.at(LEVELS, score)
        return mean, np.full_like(mean, self.residual_variance)

    def fourth_moment(self, score: Array, about: float) -> Array:
        # The residual is taken as normal, here and nowhere else in the calculation.
        offset, variance = self.index.at(LEVELS, score) - about, self.residual_variance
        return offset**4 + 6 * offset**2 * variance + 3 * variance**2

    def with_index(self, index: OutcomeIndex) -> Self:
        return replace(self, index=index)

    def working(self) -> dict[str, float]:
        return {"residual_variance": self.residual_variance}


def solve_linear(
    mediator: ProbitLaw, arm: int, variance: float, correlation: float, mediator_effect: float
) -> LinearOutcome:
    """Return the law with this variance, correlation and slope. None has them if σ²_v is negative.

    It is centered at zero: no variance depends on an arm's mean, and a large one costs digits.
    """
    slope = correlation * math.sqrt(variance) - mediator_effect * mediator.score_covariance(arm)
    # The paper's σ²_v, with b_a substituted.
    explained = mediator_effect * mediator_effect * mediator.residual_variance(arm)
    index = OutcomeIndex(0.0, slope, mediator_effect, mediator.prevalence[arm])
    return LinearOutcome(index, variance * (1 - correlation**2) - explained)

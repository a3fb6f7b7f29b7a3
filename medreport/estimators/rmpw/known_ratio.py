"""The variance of the normalized RMPW estimators when the ratios are known (the paper's section 3).

In every pair (a, k), a is the arm whose outcomes are used and k the arm whose mediator law they
are weighted to. The cross-arm pair of arm a is (a, 1 − a).
"""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Protocol, Self

import numpy as np

from medreport.core.estimands import DIRECT, INDIRECT
from medreport.core.normal import Array, Numbers, grid_for
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.mediators.binary import ProbitLaw
from medreport.outcomes.continuous import OutcomeIndex

KNOWN_RATIO, TWO_STEP = "known_ratio", "two_step"
CORRELATION = "outcome.score_correlation"
"""The key that states the paper's κ."""
LARGEST_WEIGHT_MOMENT = 1e6
_LARGEST_EXPONENT = 600.0


class OutcomeLaw(Protocol):
    """The outcome given mediator and score, in one arm."""

    @property
    def index(self) -> OutcomeIndex: ...

    @property
    def steepness(self) -> float:
        """The slope in z that the grid must resolve."""

    def central_moments(self, score: Array) -> tuple[Array, Array]:
        """The conditional mean and variance, indexed [m, z]."""

    def fourth_moment(self, score: Array, about: float) -> Array:
        """E[(Y − about)⁴ | m, z]."""

    def with_index(self, index: OutcomeIndex) -> Self: ...

    def working(self) -> dict[str, float]:
        """What the appendix lists besides the slopes."""


@lru_cache(maxsize=16)
def weight_moments(mediator: ProbitLaw) -> PerArm[float]:
    """Return the paper's d, the second moment of the weights, for each arm's cross-arm pair."""
    grid = grid_for(mediator.score_sd)
    log_law = mediator.log_probabilities(grid.score)
    exponent = np.minimum(2 * log_law[::-1] - log_law + grid.log_weight, _LARGEST_EXPONENT)
    return PerArm(*np.exp(exponent).sum(axis=(1, 2)).tolist())


@dataclass(frozen=True)
class Components:
    """One arm's entries in the paper's table of variance components."""

    own_mean: float
    """θ(a, a)."""
    cross_mean: float
    """θ(a, 1 − a)."""
    own_moment: float
    """B(a, a)."""
    cross_moment: float
    """B(a, 1 − a)."""
    weight_moment: float
    """d(a, 1 − a)."""
    weight_covariance: float
    """C(a, 1 − a)."""
    shared_covariance: float
    """K_a."""
    contrast_moment: float
    """π_a V_δ(a), summed as one square: its expansion cancels when the arms barely differ."""

    @property
    def weighted_moment(self) -> float:
        return self.weight_moment * self.cross_moment + self.weight_covariance


class Integrals:
    """Both arms' laws on one grid, and the expectations over it."""

    def __init__(self, mediator: ProbitLaw, outcomes: PerArm[OutcomeLaw]) -> None:
        self.mediator, self.outcomes = mediator, outcomes
        self.grid = grid_for(mediator.score_sd, max(abs(law.steepness) for law in outcomes))
        self.log_law = mediator.log_probabilities(self.grid.score)
        self.log_mass = self.log_law + self.grid.log_weight
        self.mass: Array = np.exp(self.log_mass)
        self.moments = outcomes.map(lambda law: law.central_moments(self.grid.score))

    def mean(self, arm: int, mediator_arm: int) -> float:
        """θ(a, k)."""
        return float(np.vdot(self.mass[mediator_arm], self.moments[arm][0]))

    @cached_property
    def components(self) -> PerArm[Components]:
        return each_arm(self._components)

    def _tilted(self, arm: int, ratio_power: int, root: int = 1) -> Array:
        """(mass · R^power)^(1/root), formed in logs because R alone can overflow."""
        exponent = self.log_mass[arm] + ratio_power * (self.log_law[1 - arm] - self.log_law[arm])
        return np.asarray(np.exp(np.minimum(exponent, _LARGEST_EXPONENT) / root))

    def _components(self, arm: int) -> Components:
        mean, variance = self.moments[arm]
        own_mean, cross_mean = self.mean(arm, arm), self.mean(arm, 1 - arm)
        own, cross = mean - own_mean, mean - cross_mean
        cross_square = variance + cross**2
        plain, weighted = self._tilted(arm, 0, root=2), self._tilted(arm, 2, root=2)
        weight_moment = float(np.vdot(weighted, weighted))
        cross_moment = float(np.vdot(self.mass[arm], cross_square))
        contrast = (weighted - plain) ** 2 * variance + (weighted * cross - plain * own) ** 2
        return Components(
            own_mean,
            cross_mean,
            float(np.vdot(self.mass[arm], variance + own**2)),
            cross_moment,
            weight_moment,
            float(np.vdot(weighted**2, cross_square)) - weight_moment * cross_moment,
            float(np.vdot(self.mass[1 - arm], cross_square)),
            float(contrast.sum()),
        )

    def covariance_bound(self, arm: int) -> float:
        """The Cauchy–Schwarz bound on C: SD(R²) · SD((Y − θ)²)."""
        parts = self.components[arm]
        fourth = self.outcomes[arm].fourth_moment(self.grid.score, parts.cross_mean)
        outcome_variance = float(np.vdot(self.mass[arm], fourth)) - parts.cross_moment**2
        weight_variance = float(self._tilted(arm, 4).sum()) - parts.weight_moment**2
        return math.sqrt(max(outcome_variance, 0)) * math.sqrt(max(weight_variance, 0))


def known_ratio_variances(components: PerArm[Components], share: Numbers) -> dict[str, Numbers]:
    contrasts = components.map(lambda parts: parts.contrast_moment)
    weighted = components.map(lambda parts: parts.weighted_moment)
    return _variances(components, contrasts, weighted, share)


def conservative_variances(integrals: Integrals, share: float) -> dict[str, dict[str, float]]:
    """Return the paper's two upper bounds: without −2K_a, and with C bounded as well."""
    parts = integrals.components
    exact = parts.map(lambda arm: arm.weighted_moment)
    bounded = each_arm(
        lambda a: parts[a].weight_moment * parts[a].cross_moment + integrals.covariance_bound(a)
    )

    def without_covariance(weighted: PerArm[float]) -> dict[str, float]:
        contrasts = each_arm(lambda arm: parts[arm].own_moment + weighted[arm])
        return _variances(parts, contrasts, weighted, share)

    return {
        "without_covariance": without_covariance(exact),
        "cauchy_schwarz": without_covariance(bounded),
    }


def _variances(
    components: PerArm[Components],
    contrasts: PerArm[float],
    weighted: PerArm[float],
    share: Numbers,
) -> dict[str, Numbers]:
    shares = (1 - share, share)
    variances = {}
    for arm in ARMS:
        variances[INDIRECT[arm].id] = contrasts[arm] / shares[arm]
        variances[DIRECT[arm].id] = (
            components[arm].own_moment / shares[arm] + weighted[1 - arm] / shares[1 - arm]
        )
    return variances

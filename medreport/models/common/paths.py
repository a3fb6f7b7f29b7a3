"""The product-of-coefficients variances: the theorem and corollary of the paper's S6."""

import math
from dataclasses import dataclass

from medreport.core.estimands import DIRECT, INDIRECT, TOTAL
from medreport.core.normal import Numbers
from medreport.core.vocabulary import ARMS, PerArm
from medreport.models.common.targets import Targets

WITHIN_ARM, POOLED = LINEAR_METHODS = ("regression", "baron_kenny")


@dataclass(frozen=True)
class Paths:
    """Two linear models, in the mediator's own units."""

    shift: float
    mediator_variance: PerArm[float]
    """Given arm and covariates. The formulas use its average over the arms."""
    mediator_effect: PerArm[float]
    residual_variance: PerArm[float]
    """σ_a², given arm, mediator and covariates."""
    outcome_variance: PerArm[float]

    def variances(self, method: str, share: Numbers) -> dict[str, Numbers]:
        natural = {WITHIN_ARM: self._regression, POOLED: self._baron_kenny}[method](share)
        return natural | {TOTAL.id: total_effect_variance(self.outcome_variance, share)}

    def _regression(self, share: Numbers) -> dict[str, Numbers]:
        shares, scale = (1 - share, share), pooled(self.mediator_variance, share)
        slope, outcome = self.mediator_effect, self.outcome_variance
        shift_squared = self.shift**2 / scale
        variances = {}
        for arm in ARMS:
            other = 1 - arm
            own_part, other_part = slope[arm] ** 2 * scale, slope[other] ** 2 * scale
            interaction = (slope[arm] - slope[other]) ** 2 * scale
            variances[INDIRECT[arm].id] = (
                own_part / (share * (1 - share))
                + shift_squared * self.residual_variance[arm] / shares[arm]
            )
            variances[DIRECT[arm].id] = (outcome[arm] - own_part + interaction) / shares[arm] + (
                outcome[other] - other_part + shift_squared * self.residual_variance[other]
            ) / shares[other]
        return variances

    def _baron_kenny(self, share: Numbers) -> dict[str, Numbers]:
        scale, balance = pooled(self.mediator_variance, share), share * (1 - share)
        slope, residual = pooled(self.mediator_effect, share), pooled(self.residual_variance, share)
        shift_squared = self.shift**2 / scale
        indirect = slope**2 * scale / balance + shift_squared * residual
        direct = residual * (1 / balance + shift_squared)
        return {e.id: indirect for e in INDIRECT} | {e.id: direct for e in DIRECT}

    def signals(self, method: str, arm: int, share: Numbers) -> tuple[Numbers, Numbers]:
        """The z statistics of the two paths of δ(arm), per square root of a participant."""
        scale = pooled(self.mediator_variance, share)
        if method == POOLED:
            slope = pooled(self.mediator_effect, share)
            noise = pooled(self.residual_variance, share)
        else:
            slope = self.mediator_effect[arm]
            noise = self.residual_variance[arm] / (share if arm else 1 - share)
        first = abs(self.shift) * (share * (1 - share) / scale) ** 0.5
        return first, abs(slope) * (scale / noise) ** 0.5


def estimated_effects(targets: Targets, method: str, share: float) -> dict[str, float | None]:
    """Baron–Kenny has one indirect effect for both arms."""
    if method != POOLED:
        return targets.by_estimand()
    common = pooled(targets.indirect, share)
    return Targets(PerArm(common, common), targets.total).by_estimand()


def pools_unlike_effects(targets: Targets, method: str) -> bool:
    return method == POOLED and not math.isclose(*targets.indirect)


def pooled(pair: PerArm[float], share: Numbers) -> Numbers:
    """The average over the arms, weighted by the allocation."""
    return pair.control + share * (pair.treated - pair.control)


def total_effect_variance(outcome_variance: PerArm[float], share: Numbers) -> Numbers:
    return outcome_variance.control / (1 - share) + outcome_variance.treated / share

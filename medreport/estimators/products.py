"""The product-of-coefficients variances: the theorem and corollary of the paper's S6."""

import math
from dataclasses import dataclass

from medreport.core.estimands import DIRECT, INDIRECT, TOTAL, Targets
from medreport.core.normal import Numbers
from medreport.core.vocabulary import ARMS, PerArm, both_arms, each_arm
from medreport.inference.sources import difference_variance, pooled

WITHIN_ARM, POOLED = LINEAR_METHODS = ("regression", "baron_kenny")


@dataclass(frozen=True)
class Paths:
    """Two linear models, in the mediator's own units."""

    shift: float
    mediator_variance: PerArm[float]
    """Given arm and covariates."""
    mediator_effect: PerArm[float]
    residual_variance: PerArm[float]
    """σ_a², given arm, mediator and covariates."""
    outcome_variance: PerArm[float]
    averaged: bool = False
    """Whether the mediator's variance is averaged over the arms, as for a linear projection."""
    robust: bool = False
    """Whether Baron–Kenny's errors allow for variances that differ by arm."""

    def variances(self, method: str, share: Numbers) -> dict[str, Numbers]:
        natural = {WITHIN_ARM: self._regression, POOLED: self._baron_kenny}[method](share)
        return natural | {TOTAL.id: difference_variance(self.outcome_variance, share)}

    def shift_variance(self, share: Numbers) -> Numbers:
        return difference_variance(self._scales(share), share)

    def slope(self, method: str, arm: int, share: Numbers) -> tuple[Numbers, Numbers]:
        """Return the mediator's coefficient in δ(arm), and the variance of its estimator."""
        scales, residual = self._scales(share), self.residual_variance
        if method != POOLED:
            size = share if arm else 1 - share
            return self.mediator_effect[arm], residual[arm] / (size * scales[arm])
        weighted = pooled(each_arm(lambda a: scales[a] * residual[a]), share)
        return pooled(self.mediator_effect, share), weighted / pooled(scales, share) ** 2

    def _scales(self, share: Numbers) -> PerArm[Numbers]:
        own = self.mediator_variance
        return both_arms(pooled(own, share)) if self.averaged else own

    def _regression(self, share: Numbers) -> dict[str, Numbers]:
        scales, slopes, variances = self._scales(share), self.mediator_effect, {}
        for arm in ARMS:
            slope, noise = self.slope(WITHIN_ARM, arm, share)
            from_slope = self.shift**2 * noise
            # The variance of Y − γ_a M in each arm.
            left = PerArm(
                *(
                    self.outcome_variance[k] + slope * (slope - 2 * slopes[k]) * scales[k]
                    for k in ARMS
                )
            )
            variances[INDIRECT[arm].id] = slope**2 * self.shift_variance(share) + from_slope
            variances[DIRECT[1 - arm].id] = difference_variance(left, share) + from_slope
        return variances

    def _baron_kenny(self, share: Numbers) -> dict[str, Numbers]:
        (slope, noise), residual = self.slope(POOLED, 0, share), self.residual_variance
        if not self.robust:
            residual = both_arms(pooled(residual, share))
        indirect = slope**2 * self.shift_variance(share) + self.shift**2 * noise
        direct = difference_variance(residual, share) + self.shift**2 * noise
        return {e.id: indirect for e in INDIRECT} | {e.id: direct for e in DIRECT}


def estimated_effects(targets: Targets, method: str, share: float) -> dict[str, float | None]:
    """Baron–Kenny has one indirect effect for both arms."""
    if method != POOLED:
        return targets.by_estimand()
    common = pooled(targets.indirect, share)
    return Targets(PerArm(common, common), targets.total).by_estimand()


def pools_unlike_effects(targets: Targets, method: str) -> bool:
    return method == POOLED and not math.isclose(*targets.indirect)

"""The product-of-coefficients variances: the theorem and corollary of the paper's S6."""

from dataclasses import dataclass

from medreport.core.vocabulary import ARMS, DIRECT, INDIRECT, Estimand, Method, PerArm
from medreport.engine.normal import Real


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

    def variances(self, method: Method, share: Real) -> dict[Estimand, Real]:
        return self._baron_kenny(share) if method == "baron_kenny" else self._regression(share)

    def _regression(self, share: Real) -> dict[Estimand, Real]:
        shares, scale = (1 - share, share), pooled(self.mediator_variance, share)
        slope, outcome = self.mediator_effect, self.outcome_variance
        shift_squared = self.shift**2 / scale
        variances = {}
        for arm in ARMS:
            other = 1 - arm
            own_part, other_part = slope[arm] ** 2 * scale, slope[other] ** 2 * scale
            interaction = (slope[arm] - slope[other]) ** 2 * scale
            variances[INDIRECT[arm]] = (
                own_part / (share * (1 - share))
                + shift_squared * self.residual_variance[arm] / shares[arm]
            )
            variances[DIRECT[arm]] = (outcome[arm] - own_part + interaction) / shares[arm] + (
                outcome[other] - other_part + shift_squared * self.residual_variance[other]
            ) / shares[other]
        return variances

    def _baron_kenny(self, share: Real) -> dict[Estimand, Real]:
        scale, balance = pooled(self.mediator_variance, share), share * (1 - share)
        slope, residual = pooled(self.mediator_effect, share), pooled(self.residual_variance, share)
        shift_squared = self.shift**2 / scale
        indirect = slope**2 * scale / balance + shift_squared * residual
        direct = residual * (1 / balance + shift_squared)
        return dict.fromkeys(INDIRECT, indirect) | dict.fromkeys(DIRECT, direct)

    def signals(self, method: Method, arm: int, share: float) -> tuple[float, float]:
        """The z statistics of the two paths of δ(arm), per square root of a participant."""
        scale = pooled(self.mediator_variance, share)
        if method == "baron_kenny":
            slope = pooled(self.mediator_effect, share)
            noise = pooled(self.residual_variance, share)
        else:
            slope = self.mediator_effect[arm]
            noise = self.residual_variance[arm] / (share if arm else 1 - share)
        first = abs(self.shift) * (share * (1 - share) / scale) ** 0.5
        return first, abs(slope) * (scale / noise) ** 0.5


def pooled(pair: PerArm[float], share: Real) -> Real:
    """The average over the arms, weighted by the allocation."""
    return pair.control + share * (pair.treated - pair.control)

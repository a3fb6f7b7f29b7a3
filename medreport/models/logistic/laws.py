"""The logistic law, and its expected information."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from medreport.core.estimands import FIVE_EFFECTS, INDIRECT
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm, both_arms, each_arm
from medreport.inference.sources import Composition, of_difference, of_slope, sized, total_of
from medreport.models.common.paths import total_effect_variance
from medreport.models.common.risk.calibration import Link
from medreport.models.common.risk.laws import RiskLaws


@dataclass(frozen=True)
class Logit(Link):
    def index(self, risk: float) -> float:
        return float(logit(risk))

    def risk_and_slope(self, index: Array) -> tuple[Array, Array]:
        risk = expit(index)
        return risk, risk * (1 - risk)


@dataclass(frozen=True)
class LogisticLaws(RiskLaws):
    link = Logit()

    @cached_property
    def _information(self) -> PerArm[Array]:
        def within(arm: int) -> Array:
            """E[p(1 − p) x xᵀ]."""
            terms, weight, index = self.regressors(arm)
            x = np.vstack([terms, np.ones_like(index)])
            return np.asarray((x * weight * self.link.risk_and_slope(index)[1]) @ x.T)

        return each_arm(within)

    def information(self, share: Numbers) -> Array:
        treated = np.asarray(share)[..., None, None]
        return np.asarray((1 - treated) * self._information[0] + treated * self._information[1])

    def noise_information(self) -> PerArm[float]:
        return self._information.map(lambda matrix: float(matrix[-1, -1]))

    @cached_property
    def mediated_share(self) -> PerArm[float]:
        """The variance of the risk, over that of the outcome."""
        left, risks = self.noise_information(), self.risks
        return each_arm(lambda arm: max(1 - left[arm] / (risks[arm] * (1 - risks[arm])), 0.0))

    def composition(self, method: str, share: Numbers) -> Composition:
        information, variances = self.noise_information(), self.coefficient_variances(share)
        shift, onward = (
            of_difference("mediator", both_arms(1.0), share),
            of_slope(information, share),
        )
        indirect = sized(shift, self.slope**2 * total_of(shift))
        indirect += sized(onward, self.mediator.shift**2 * variances.slope)
        direct = of_difference("residual", information.map(lambda each: 1 / each), share)
        direct += sized(onward, np.maximum(variances.arm - total_of(direct), 0))
        total = of_difference("outcome", self.risks.map(lambda risk: risk * (1 - risk)), share)
        by_kind = {"indirect": indirect, "direct": direct, "total": total}
        effects = {estimand.id: by_kind[estimand.kind] for estimand in FIVE_EFFECTS}
        return Composition(effects, {estimand.id: (shift, onward) for estimand in INDIRECT})

    def total_variance(self, share: Numbers) -> Numbers:
        return total_effect_variance(self.risks.map(lambda risk: risk * (1 - risk)), share)

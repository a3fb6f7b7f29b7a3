"""The logistic law, and its expected information."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import expit, logit

from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm, each_arm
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

    def total_variance(self, share: Numbers) -> Numbers:
        return total_effect_variance(self.risks.map(lambda risk: risk * (1 - risk)), share)

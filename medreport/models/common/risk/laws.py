"""The calibrated laws of a risk, and the statistics of its regression."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np

from medreport.core.estimands import DIRECT, INDIRECT, TOTAL
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.inference.evidence import Statistic
from medreport.models.common.index_laws import CoefficientVariances, IndexLaws
from medreport.models.common.paths import pooled
from medreport.models.common.risk.calibration import Link
from medreport.models.common.risk.mediators import Mediator
from medreport.models.common.targets import Targets, difference
from medreport.models.laws import PathStatistics, Working

_NEGLIGIBLE = 1e-7


@dataclass(frozen=True)
class RiskLaws(IndexLaws):
    """Each test is of a coefficient, so `variances` are those that would give its statistic."""

    link: ClassVar[Link]

    mediator: Mediator
    slope: float
    """γ, for one unit of the mediator as it is held here."""
    intercepts: PerArm[float]
    targets: Targets

    @abstractmethod
    def information(self, share: Numbers) -> Array:
        """For one participant. Its first two rows are those of the arm and of the mediator."""

    @abstractmethod
    def total_variance(self, share: Numbers) -> Numbers: ...

    @abstractmethod
    def noise_information(self) -> PerArm[float]:
        """That of one participant, for a regressor of unit variance that is independent of all."""

    @classmethod
    def calibrated(
        cls, mediator: Mediator, slope: float, risks: PerArm[float], treated_law: int = 1
    ) -> Self:
        """The treated arm's risk is that with the mediator of the arm `treated_law`."""
        margins = each_arm(lambda arm: mediator.margin(arm, slope))
        intercepts = each_arm(
            lambda arm: cls.link.intercept(margins[arm and treated_law], slope, risks[arm])
        )
        means = [
            [cls.link.mean(m, intercept, slope)[0] for m in margins] for intercept in intercepts
        ]
        indirect = each_arm(
            lambda a: means[a][1] - means[a][0] if slope and mediator.shift else 0.0
        )
        total = difference(means[1][1], means[0][0])
        return cls(mediator, slope, intercepts, Targets(indirect, total))

    @property
    def tests_estimates(self) -> bool:
        return False

    @property
    def methods(self) -> tuple[str, ...]:
        return ()

    @property
    def shift(self) -> float:
        return self.mediator.shift * self.mediator.unit

    @property
    def arm_coefficient(self) -> float:
        return self.intercepts.treated - self.intercepts.control

    @cached_property
    def risks(self) -> PerArm[float]:
        return each_arm(lambda arm: self._mean(arm, arm)[0])

    @cached_property
    def risk_slope(self) -> float:
        """The change in risk for a small change in the linear predictor."""
        return self._mean(0, 0)[1]

    def regressors(self, arm: int) -> tuple[Array, Array, Array]:
        """The arm, mediator and covariates on a grid; each state's weight; its linear predictor."""
        states = self.mediator.states(arm, self.slope)
        terms = np.vstack([np.full_like(states.mediator, arm), states.mediator, states.covariates])
        return terms, states.weight, self.intercepts[arm] + self.slope * states.mediator

    def effects(self, method: str, share: float) -> dict[str, float | None]:
        return self.targets.by_estimand()

    def tested_coefficients(self, share: float) -> dict[str, float]:
        indirect = {estimand.id: self.slope * self.mediator.shift for estimand in INDIRECT}
        return indirect | {estimand.id: self.arm_coefficient for estimand in DIRECT}

    def variances(self, method: str, share: Numbers) -> dict[str, Numbers]:
        for_arm, for_slope = self._coefficient_variances(share)
        shift, effects = self.mediator.shift, self.targets.by_estimand()
        for_shift = (shift / self.mediator.statistic(share).signal) ** 2 if shift else 0 * for_slope
        sobel = self.slope**2 * for_shift + shift**2 * for_slope
        variances = {TOTAL.id: self.total_variance(share)}
        for arm in ARMS:
            indirect, direct = INDIRECT[arm].id, DIRECT[arm].id
            variances[indirect] = sobel * self.per_unit(effects[indirect], self.slope * shift) ** 2
            variances[direct] = for_arm * self.per_unit(effects[direct], self.arm_coefficient) ** 2
        return variances

    @property
    def index_slope(self) -> float:
        return self.slope

    def coefficient_variances(self, share: Numbers) -> CoefficientVariances:
        noise = 1 / pooled(self.noise_information(), share)
        return CoefficientVariances(*self._coefficient_variances(share), noise)

    def effect_of(self, part: float) -> float:
        if abs(part) < _NEGLIGIBLE:  # The difference of two risks would be mostly rounding.
            return part * self._mean(1, 1)[1]
        margin, lowered = self.mediator.margin(1, self.slope), self.intercepts.treated - part
        return self.risks.treated - self.link.mean(margin, lowered, self.slope)[0]

    def per_unit(self, effect: float | None, coefficient: float) -> float:
        return (
            effect / coefficient if effect and abs(coefficient) > _NEGLIGIBLE else self.risk_slope
        )

    def path_statistics(self, method: str, share: Numbers) -> PathStatistics:
        onward = Statistic(abs(self.slope) / self._coefficient_variances(share)[1] ** 0.5)
        return dict.fromkeys((e.id for e in INDIRECT), (self.mediator.statistic(share), onward))

    def rescaled(self, *, shift: float = 1, mediator_effect: float = 1) -> Self:
        kept = PerArm(self.risks.control, self._mean(1, 0)[0])
        mediator, slope = self.mediator.shifted(shift), mediator_effect * self.slope
        return self.calibrated(mediator, slope, kept, treated_law=0)

    def weakened(self, *, shift: float = 1, mediator_effect: float = 1) -> Self:
        return self.rescaled(shift=shift, mediator_effect=mediator_effect)

    def with_targets(self, targets: Targets) -> Self:
        return replace(self, targets=targets)

    def working(self, share: float) -> Working:
        for_arm, for_slope = self._coefficient_variances(share)
        return {
            **self.mediator.working(),
            "shift_signal": float(self.mediator.statistic(share).signal),
            "outcome_intercept": self.intercepts,
            "mediator_coefficient": self.slope,
            "arm_coefficient": self.arm_coefficient,
            "cross_probability": each_arm(lambda arm: self._mean(arm, 1 - arm)[0]),
            "mediator_coefficient_variance": float(for_slope),
            "arm_coefficient_variance": float(for_arm),
        }

    def _mean(self, arm: int, mediator_arm: int) -> tuple[float, float]:
        margin = self.mediator.margin(mediator_arm, self.slope)
        return self.link.mean(margin, self.intercepts[arm], self.slope)

    @cached_property
    def _known_variances(self) -> dict[float, tuple[Numbers, Numbers]]:
        return {}

    def _coefficient_variances(self, share: Numbers) -> tuple[Numbers, Numbers]:
        """Both the variances and the statistics ask for those at the design's own share."""
        if isinstance(share, np.ndarray):
            return self._inverted(share)
        if share not in self._known_variances:
            self._known_variances[share] = self._inverted(share)
        return self._known_variances[share]

    def _inverted(self, share: Numbers) -> tuple[Numbers, Numbers]:
        information = self.information(share)
        # The ridge is far below rounding, and lets through a mediator that all but names the arm.
        ridged = information * (1 + 1e-14 * np.eye(information.shape[-1]))
        covariance = np.linalg.inv(ridged)
        return covariance[..., 0, 0][()], covariance[..., 1, 1][()]

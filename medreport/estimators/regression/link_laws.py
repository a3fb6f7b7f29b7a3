"""The laws of an outcome that has a link, and the statistics of its regression."""

import math
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Self

import numpy as np

from medreport.core.errors import NoLawError
from medreport.core.estimands import DIRECT, FIVE_EFFECTS, INDIRECT, TOTAL, Targets
from medreport.core.normal import Array, Numbers, grid_for
from medreport.core.numbers import difference
from medreport.core.roots import find_root
from medreport.core.vocabulary import ARMS, PerArm, both_arms, each_arm
from medreport.estimators.regression.estimator import CoefficientVariances, RegressionLaws
from medreport.inference.evidence import Statistic
from medreport.inference.sources import (
    Composition,
    of_difference,
    of_slope,
    pooled,
    sized,
    total_of,
)
from medreport.mediators.base import MediatorLaw
from medreport.mediators.index import IndexLaw
from medreport.mediators.normal import NormalLaw
from medreport.models.laws import PathStatistics, Working
from medreport.outcomes.link import Family, Information, Regressors
from medreport.outcomes.timing import Timing

_NEGLIGIBLE = 1e-7
_SIDES = np.array([-1.0, 1.0])
Predictor = tuple[Array, Array]
"""The linear predictor less its intercept, at some points; and their weights."""


@dataclass(frozen=True)
class LinkLaws(RegressionLaws):
    """Each test is of a coefficient, so `variances` are those that would give its statistic."""

    family: Family
    mediator: MediatorLaw
    slope: float
    """γ, for one unit of the mediator's law."""
    intercepts: PerArm[float]
    targets: Targets

    @classmethod
    def solved(
        cls,
        family: Family,
        mediator: MediatorLaw,
        slope: float,
        means: PerArm[float],
        treated_law: int = 1,
    ) -> Self:
        """The treated arm has its mean when its mediator is that of the arm `treated_law`."""
        points = each_arm(lambda arm: predictor(mediator, arm, slope, family.baseline))
        family = family.settled(*points.control)
        if not family.is_possible:
            raise NoLawError("dispersion")
        intercepts = each_arm(lambda a: family.intercept(*points[a and treated_law], means[a]))
        theta = [[_mean(family, at, intercept)[0] for at in points] for intercept in intercepts]
        acts = slope and mediator.mean_shift
        indirect = each_arm(lambda arm: theta[arm][1] - theta[arm][0] if acts else 0.0)
        total = difference(theta[1][1], theta[0][0])
        targets = family.targets(indirect, total, PerArm(theta[0][0], theta[1][1]))
        return cls(family, mediator, slope, intercepts, targets)

    @property
    def timing(self) -> Timing | None:
        return self.information.timing

    @property
    def tests_estimates(self) -> bool:
        return False

    @property
    def outcome_variance(self) -> PerArm[float]:
        return self.information.outcome_variance

    @property
    def shift(self) -> float:
        return self.mediator.mean_shift * self.mediator.unit

    @property
    def mediator_coefficient(self) -> float:
        return self.slope

    @property
    def arm_coefficient(self) -> float:
        return self.intercepts.treated - self.intercepts.control

    @cached_property
    def means(self) -> PerArm[float]:
        return each_arm(lambda arm: self._theta(arm, arm)[0])

    @cached_property
    def mean_slope(self) -> float:
        """The change in the mean for a small change in the linear predictor."""
        return self._theta(0, 0)[1]

    def _theta(self, arm: int, mediator_arm: int) -> tuple[float, float]:
        return _mean(self.family, self._predictors[mediator_arm], self.intercepts[arm])

    @cached_property
    def _predictors(self) -> PerArm[Predictor]:
        return each_arm(lambda arm: predictor(self.mediator, arm, self.slope, self.family.baseline))

    @cached_property
    def information(self) -> Information:
        def regressors(arm: int) -> Regressors:
            rows, weight = _regressors(self.mediator, arm, self.slope, self.family.baseline)
            index = self.intercepts[arm] + self.slope * rows[0] + self.family.baseline * rows[-1]
            ones = np.ones_like(weight)
            return Regressors(np.vstack([arm * ones, rows, ones]), weight, index)

        return self.family.information(self.family, each_arm(regressors), self.means)

    @cached_property
    def _known_variances(self) -> dict[float, CoefficientVariances]:
        return {}

    def coefficient_variances(self, share: Numbers) -> CoefficientVariances:
        """The result for one share is kept, because sizing asks for it many times."""
        if isinstance(share, np.ndarray):
            return self._inverted(share)
        if share not in self._known_variances:
            self._known_variances[share] = self._inverted(share)
        return self._known_variances[share]

    def _inverted(self, share: Numbers) -> CoefficientVariances:
        matrix = self.information.matrix(share)
        # The ridge is far below rounding, and lets through a mediator that all but names the arm.
        covariance = np.linalg.inv(matrix * (1 + 1e-14 * np.eye(matrix.shape[-1])))
        noise = 1 / pooled(self.information.about_noise, share)
        return CoefficientVariances(covariance[..., 0, 0][()], covariance[..., 1, 1][()], noise)

    def effects(self, method: str, share: float) -> dict[str, float | None]:
        return self.targets.by_estimand()

    def tested_coefficients(self, share: float) -> dict[str, float]:
        tested = {estimand.id: self.slope * self.mediator.mean_shift for estimand in INDIRECT}
        tested |= {estimand.id: self.arm_coefficient for estimand in DIRECT}
        score = self.information.total_score(share)
        return tested if score is None else tested | {TOTAL.id: score}

    def total_variance(self, share: Numbers) -> Numbers:
        return self.information.total_variance(share, self.targets.total or 0.0, self.mean_slope)

    def variances(self, method: str, share: Numbers) -> dict[str, Numbers]:
        for_arm, for_slope, _ = self.coefficient_variances(share)
        shift, effects = self.mediator.mean_shift, self.targets.by_estimand()
        for_shift = (shift / self.mediator.statistic(share).signal) ** 2 if shift else 0 * for_slope
        sobel = self.slope**2 * for_shift + shift**2 * for_slope
        variances = {TOTAL.id: self.total_variance(share)}
        for arm in ARMS:
            indirect, direct = INDIRECT[arm].id, DIRECT[arm].id
            variances[indirect] = sobel * self.per_unit(effects[indirect], self.slope * shift) ** 2
            variances[direct] = for_arm * self.per_unit(effects[direct], self.arm_coefficient) ** 2
        return variances

    def path_statistics(self, method: str, share: Numbers) -> PathStatistics:
        onward = Statistic(abs(self.slope) / self.coefficient_variances(share).slope ** 0.5)
        return dict.fromkeys((e.id for e in INDIRECT), (self.mediator.statistic(share), onward))

    def effect_of(self, part: float) -> float:
        if abs(part) < _NEGLIGIBLE:  # The difference of two means would be mostly rounding.
            return part * self._theta(1, 1)[1]
        lowered = self.intercepts.treated - part
        return self.means.treated - _mean(self.family, self._predictors.treated, lowered)[0]

    def per_unit(self, effect: float | None, coefficient: float) -> float:
        return (
            effect / coefficient if effect and abs(coefficient) > _NEGLIGIBLE else self.mean_slope
        )

    @cached_property
    def mediated_share(self) -> PerArm[float]:
        return self.information.mediated_share

    def composition(self, method: str, share: Numbers) -> Composition:
        information, variances = self.information.about_noise, self.coefficient_variances(share)
        shift = of_difference("mediator", both_arms(1.0), share)
        onward = of_slope(information, share)
        indirect = sized(shift, self.slope**2 * total_of(shift))
        indirect += sized(onward, self.mediator.mean_shift**2 * variances.slope)
        direct = of_difference("residual", information.map(lambda each: 1 / each), share)
        direct += sized(onward, np.maximum(variances.arm - total_of(direct), 0))
        total = of_difference("outcome", self.information.outcome_variance, share)
        by_kind = {"indirect": indirect, "direct": direct, "total": total}
        effects = {estimand.id: by_kind[estimand.kind] for estimand in FIVE_EFFECTS}
        return Composition(effects, {estimand.id: (shift, onward) for estimand in INDIRECT})

    def scaled(self, shift: float = 1, mediator_effect: float = 1, *, as_stated: bool) -> Self:
        kept = PerArm(self.means.control, self._theta(1, 0)[0])
        mediator, slope = self.mediator.shifted(shift), mediator_effect * self.slope
        return self.solved(self.family, mediator, slope, kept, treated_law=0)

    def working(self, share: float) -> Working:
        for_arm, for_slope, _ = self.coefficient_variances(share)
        return {
            **self.mediator.working(),
            "shift_signal": float(self.mediator.statistic(share).signal),
            "outcome_intercept": self.intercepts,
            "mediator_coefficient": self.slope,
            "arm_coefficient": self.arm_coefficient,
            "cross_probability": each_arm(lambda arm: self._theta(arm, 1 - arm)[0]),
            "mediator_coefficient_variance": float(for_slope),
            "arm_coefficient_variance": float(for_arm),
            **({"baseline_coefficient": self.family.baseline} if self.family.baseline else {}),
            **self.information.working(share),
        }


def predictor(mediator: MediatorLaw, arm: int, slope: float, baseline: float) -> Predictor:
    """Return the distribution of γM + βZ in one arm."""
    if baseline and isinstance(mediator, IndexLaw):
        return mediator.predictor(arm, slope, baseline)
    if baseline and isinstance(mediator, NormalLaw):  # The sum is normal too.
        spread = math.hypot(slope, baseline)
        grid = grid_for(1, spread)
        return slope * arm * mediator.mean_shift + spread * grid.score, np.exp(grid.log_weight)
    at, grid = mediator.points(arm, slope), grid_for(baseline and 1, baseline)
    offset = slope * at.mediator[:, None] + baseline * grid.score
    return offset.ravel(), np.outer(at.weight, np.exp(grid.log_weight)).ravel()


def _regressors(law: MediatorLaw, arm: int, slope: float, baseline: float) -> tuple[Array, Array]:
    """Return rows for the mediator, its covariates and any baseline score; and the weights.

    Whatever leaves the predictor unchanged counts only by its mean and variance, so two points
    stand for it exactly.
    """
    if baseline and isinstance(law, IndexLaw):
        return law.regressors(arm, slope, baseline)
    if baseline and isinstance(law, NormalLaw):
        spread = math.hypot(slope, baseline)
        grid = grid_for(1, spread)
        along, across = np.tile(grid.score, 2) / spread, np.repeat(_SIDES, grid.score.size) / spread
        mediator = arm * law.mean_shift + slope * along - baseline * across
        weight = np.tile(np.exp(grid.log_weight), 2) / 2
        return np.array([mediator, baseline * along + slope * across]), weight
    at = law.points_with_covariates(arm, slope)
    rows, weight = np.vstack([at.mediator, at.covariates]), at.weight
    if not baseline:
        return rows, weight
    if len(at.covariates) == 1:
        values, level = np.unique(at.mediator, return_inverse=True)
        shares, first, second = (np.bincount(level, weight * rows[1] ** n) for n in range(3))
        mean = first / shares
        sides = mean + np.outer(_SIDES, np.sqrt(second / shares - mean**2))
        rows, weight = np.array([np.tile(values, 2), sides.ravel()]), np.tile(shares, 2) / 2
    grid = grid_for(1, baseline)
    rows = np.vstack([np.repeat(rows, grid.score.size, 1), np.tile(grid.score, len(weight))])
    return rows, np.outer(weight, np.exp(grid.log_weight)).ravel()


def _mean(family: Family, points: Predictor, intercept: float) -> tuple[float, float]:
    """Return the outcome's mean over these points, and its derivative in the intercept."""
    offset, weight = points
    mean, change = family.mean_and_slope(intercept + offset)
    return float(weight @ mean), float(weight @ change)


def indirect_effect(
    family: Family, mediator: MediatorLaw, arm: int, mean: float, slope: float
) -> float:
    """Return δ(arm), in an arm that has this mean."""
    if not (slope and mediator.mean_shift):
        return 0.0
    points = each_arm(lambda each: predictor(mediator, each, slope, family.baseline))
    family = family.settled(*points.control)
    crossed = _mean(family, points[1 - arm], family.intercept(*points[arm], mean))[0]
    return mean - crossed if arm else crossed - mean


@lru_cache(maxsize=256)
def slope_for(
    family: Family, mediator: MediatorLaw, arm: int, mean: float, effect: float
) -> float | None:
    """Return the mediator's coefficient that gives this δ(arm), or None. δ is monotone in it."""
    if not (effect and mediator.mean_shift):
        return None if effect else 0.0

    def excess(slope: float) -> float:
        return indirect_effect(family, mediator, arm, mean, slope) / effect - 1

    idle = predictor(mediator, arm, 0, family.baseline)
    flat = family.settled(*idle)
    change = _mean(flat, idle, flat.intercept(*idle, mean))[1]
    near, far, steepest = 0.0, effect / (change * mediator.mean_shift), mediator.steepest
    if abs(far) < 1e-5:  # The difference of two means would be mostly rounding.
        return far
    while True:
        far = min(max(1.3 * far, -steepest), steepest)
        if excess(far) >= 0:
            return find_root(excess, near, far, 1e-11)
        if abs(far) >= steepest:
            return None
        near = far

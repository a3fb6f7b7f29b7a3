"""The laws of a continuous mediator and outcome, and the variances that follow."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

from medreport.core.estimands import DIRECT, INDIRECT, TOTAL, Targets
from medreport.core.normal import Numbers
from medreport.core.numbers import difference
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.estimators.products import (
    LINEAR_METHODS,
    POOLED,
    Paths,
    estimated_effects,
    pools_unlike_effects,
)
from medreport.estimators.regression.estimator import CoefficientVariances, RegressionLaws
from medreport.inference.evidence import Statistic
from medreport.inference.sources import (
    Composition,
    Parts,
    of_difference,
    of_slope,
    pooled,
    sized,
    welch_freedom,
)
from medreport.models.laws import PathStatistics, Working

# An SD typed to six digits may fall that far short of the parts it was computed from.
_TYPING_ALLOWANCE = 1e-5
# HC3 errors cost a slope about this many participants, as benchmarks/power.py confirms.
_LOST_TO_HC3 = 4


@dataclass(frozen=True)
class LeastSquaresLaws(RegressionLaws):
    targets: Targets
    paths: Paths
    baseline_variance: PerArm[float] | None = None
    """What adjustment removes from the outcome, before `paths` begin."""
    hc3: bool = False

    @property
    def outcome_variance(self) -> PerArm[float]:
        return self.paths.outcome_variance

    @property
    def methods(self) -> tuple[str, ...]:
        return LINEAR_METHODS

    @property
    def shift(self) -> float:
        return self.paths.shift

    @property
    def covariate_variance(self) -> PerArm[float]:
        """The part of the outcome's variance that covariates explain."""
        unassigned = each_arm(lambda arm: max(_unassigned_variance(self.paths, arm), 0.0))
        return self.baseline_variance or unassigned

    def effects(self, method: str, share: float) -> dict[str, float | None]:
        return estimated_effects(self.targets, method, share)

    def pools(self, method: str) -> bool:
        return pools_unlike_effects(self.targets, method)

    def variances(self, method: str, share: Numbers) -> dict[str, Numbers]:
        return self.paths.variances(method, share)

    def path_statistics(self, method: str, share: Numbers) -> PathStatistics:
        """Both are t statistics, whose degrees of freedom take no account of covariates."""
        shift, statistics = self._shift_statistic(share), {}
        for arm in reversed(ARMS):
            slope, variance = self.paths.slope(method, arm, share)
            rate, spent = (1.0, 3) if method == POOLED else (share if arm else 1 - share, 2)
            # The mediator's sum of squares is itself a draw, which costs as much as the fit does.
            lost = spent + _LOST_TO_HC3 * self.hc3
            onward = Statistic(abs(slope) / variance**0.5, lost / rate, rate, spent)
            statistics[INDIRECT[arm].id] = shift, onward
        return statistics

    def _shift_statistic(self, share: Numbers) -> Statistic:
        variance, scales = self.paths.shift_variance(share), self.paths.mediator_variance
        signal = abs(self.paths.shift) / variance**0.5
        if scales.control == scales.treated:
            return Statistic(signal, 0.0, 1.0, 2.0)
        return Statistic(signal, 0.0, *welch_freedom(scales, share))

    def composition(self, method: str, share: Numbers) -> Composition:
        return _composition(self.paths, method, share)

    @property
    def mediated_share(self) -> PerArm[float]:
        mediated = each_arm(partial(_mediated_variance, self.paths))
        residual = self.paths.residual_variance
        return each_arm(lambda arm: mediated[arm] / (mediated[arm] + residual[arm]))

    @property
    def mediator_coefficient(self) -> float:
        return self.paths.mediator_effect.treated

    def coefficient_variances(self, share: Numbers) -> CoefficientVariances:
        arm = self.paths.variances(POOLED, share)[DIRECT.control.id]
        noise = pooled(self.paths.residual_variance, share)
        return CoefficientVariances(arm, self.paths.slope(POOLED, 1, share)[1], noise)

    def normal_paths(self, method: str, share: float) -> PathStatistics:
        return self.path_statistics(method, share)

    def scaled(self, shift: float = 1, mediator_effect: float = 1, *, as_stated: bool) -> Self:
        before = self.paths
        slopes = before.mediator_effect.map(lambda slope: mediator_effect * slope)
        variance = each_arm(
            lambda arm: (
                before.outcome_variance[arm]
                + (mediator_effect**2 - 1) * _mediated_variance(before, arm)
            )
        )
        paths = replace(
            before, shift=shift * before.shift, mediator_effect=slopes, outcome_variance=variance
        )
        total, indirect = self.targets.total, slopes.map(lambda slope: slope * paths.shift)
        if total is not None and as_stated:
            total = difference(total, self.targets.indirect.treated - indirect.treated)
        elif total is not None:
            total = difference(total, slopes.treated * (before.shift - paths.shift))
        return replace(self, targets=Targets(indirect, total), paths=paths)

    def with_spread(self, variance: PerArm[float]) -> Self:
        """Give the mediator another variance, as a binary one has at another prevalence."""
        paths = replace(self.paths, mediator_variance=variance)
        gain = each_arm(lambda a: _mediated_variance(paths, a) - _mediated_variance(self.paths, a))
        whole = each_arm(lambda arm: paths.outcome_variance[arm] + gain[arm])
        return replace(self, paths=replace(paths, outcome_variance=whole))

    def seen_through(self, shift: float, variance: PerArm[float], slopes: PerArm[float]) -> Self:
        """Return the same outcome's regression on a measure that explains less of it."""
        paths = replace(self.paths, shift=shift, mediator_variance=variance, mediator_effect=slopes)
        lost = each_arm(lambda a: _mediated_variance(self.paths, a) - _mediated_variance(paths, a))
        residual = each_arm(lambda arm: paths.residual_variance[arm] + lost[arm])
        targets = replace(self.targets, indirect=slopes.map(lambda slope: slope * shift))
        return replace(self, targets=targets, paths=replace(paths, residual_variance=residual))

    def working(self, share: float) -> Working:
        paths = self.paths
        scale = math.sqrt(pooled(paths.mediator_variance, share))
        adjusted = {"adjusted_variance": paths.outcome_variance} if self.baseline_variance else {}
        return {
            **adjusted,
            "standardized_shift": paths.shift / scale,
            "standardized_coefficient": paths.mediator_effect.map(lambda slope: slope * scale),
            "regression_residual_variance": paths.residual_variance,
            "covariate_variance": self.covariate_variance,
        }


def variance_fits(paths: Paths, arm: int) -> bool:
    """Whether γ_a² σ_M² + σ_a² fits within S_a², with something left for the residual."""
    allowance = _TYPING_ALLOWANCE * min(paths.outcome_variance[arm], paths.residual_variance[arm])
    return paths.residual_variance[arm] > 0 and _unassigned_variance(paths, arm) >= -allowance


def _mediated_variance(paths: Paths, arm: int) -> float:
    # A product, because a power that overflows raises.
    return paths.mediator_effect[arm] * paths.mediator_effect[arm] * paths.mediator_variance[arm]


def _unassigned_variance(paths: Paths, arm: int) -> float:
    assigned = _mediated_variance(paths, arm) + paths.residual_variance[arm]
    return difference(paths.outcome_variance[arm], assigned)


def _composition(paths: Paths, method: str, share: Numbers) -> Composition:
    scales, residual = paths.mediator_variance, paths.residual_variance
    shift = of_difference("mediator", scales, share)
    effects, pairs = {TOTAL.id: of_difference("outcome", paths.outcome_variance, share)}, {}
    for arm in ARMS:
        weights = PerArm(1.0 - arm, 1.0 * arm)
        if method == POOLED:
            weights = each_arm(lambda each: scales[each] * residual[each])
        (slope, noise), onward = paths.slope(method, arm, share), of_slope(weights, share)
        from_slope = sized(onward, paths.shift**2 * noise)
        pairs[INDIRECT[arm].id] = shift, onward
        effects[INDIRECT[arm].id] = (
            sized(shift, slope**2 * paths.shift_variance(share)) + from_slope
        )
        effects[DIRECT[1 - arm].id] = of_difference("residual", residual, share) + from_slope
        if method != POOLED:
            effects[DIRECT[1 - arm].id] += _left_in_total(paths, slope, share)
    return Composition(effects, pairs)


def _left_in_total(paths: Paths, slope: float, share: Numbers) -> Parts:
    """Y − γM also holds the other arm's own slope, and the covariates that are not removed."""
    slopes, scales = paths.mediator_effect, paths.mediator_variance
    interaction = each_arm(lambda arm: (slopes[arm] - slope) ** 2 * scales[arm])
    explained = each_arm(lambda arm: slopes[arm] ** 2 * scales[arm] + paths.residual_variance[arm])
    covariates = each_arm(lambda arm: max(paths.outcome_variance[arm] - explained[arm], 0.0))
    return of_difference("mediator", interaction, share) + of_difference(
        "outcome", covariates, share
    )

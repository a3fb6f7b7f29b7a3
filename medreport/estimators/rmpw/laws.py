"""The solved laws of a binary mediator and its outcome, and the variances that follow."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from medreport.core.errors import NoLawError
from medreport.core.estimands import DIRECT, INDIRECT, TOTAL, Targets
from medreport.core.normal import Numbers
from medreport.core.numbers import difference
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimators.products import (
    LINEAR_METHODS,
    Paths,
    estimated_effects,
    pools_unlike_effects,
)
from medreport.estimators.rmpw.drift import error_drifts
from medreport.estimators.rmpw.known_ratio import (
    KNOWN_RATIO,
    LARGEST_WEIGHT_MOMENT,
    TWO_STEP,
    Integrals,
    OutcomeLaw,
    conservative_variances,
    known_ratio_variances,
    weight_moments,
)
from medreport.estimators.rmpw.probit_outcome import ProbitOutcome
from medreport.estimators.rmpw.two_step import TwoStepTerms, two_step_terms
from medreport.inference.evidence import Drift, Statistic
from medreport.inference.sources import difference_variance, pooled
from medreport.mediators.binary import ProbitLaw
from medreport.models.laws import Laws, PathStatistics, Working

_COMPONENTS = (
    *("weight_moment", "own_moment", "cross_moment"),
    *("weight_covariance", "shared_covariance"),
)


@dataclass(frozen=True)
class WeightingLaws(Laws):
    products = False

    targets: Targets
    paths: Paths
    """The laws' linear projection, for the comparison with least squares."""
    mediator: ProbitLaw
    outcomes: PerArm[OutcomeLaw]
    baseline_variance: PerArm[float] | None
    """What adjustment removes from the outcome, before its laws begin."""

    @cached_property
    def integrals(self) -> Integrals:
        return Integrals(self.mediator, self.outcomes)

    @cached_property
    def _two_step(self) -> TwoStepTerms:
        return two_step_terms(self.integrals)

    @cached_property
    def _drifts(self) -> PerArm[tuple[Drift, ...]]:
        binary = isinstance(self.outcomes.control, ProbitOutcome)
        return each_arm(lambda arm: error_drifts(self.integrals, arm) if binary else ())

    @cached_property
    def _centered_on_control(self) -> Self:
        """The same laws, so written that scaling a slope leaves θ(1, 0) where it is."""
        center = self.mediator.prevalence[0]
        outcomes = self.outcomes.map(lambda law: law.with_index(law.index.centered_at(center)))
        return replace(self, outcomes=outcomes)

    @property
    def methods(self) -> tuple[str, ...]:
        # A binary outcome's projection can ask for a negative variance: then it does not apply.
        projects = min(self.paths.residual_variance) >= 0
        return (KNOWN_RATIO, TWO_STEP, *LINEAR_METHODS * projects)

    @property
    def outcome_variance(self) -> PerArm[float]:
        return self.paths.outcome_variance

    @property
    def shift(self) -> float:
        return self.mediator.shift

    def effects(self, method: str, share: float) -> dict[str, float | None]:
        return estimated_effects(self.targets, method, share)

    def pools(self, method: str) -> bool:
        return pools_unlike_effects(self.targets, method)

    def variances(self, method: str, share: Numbers) -> dict[str, Numbers]:
        if method in LINEAR_METHODS:
            return self.paths.variances(method, share)
        variances = known_ratio_variances(self.integrals.components, share)
        if method == TWO_STEP:
            added = self._two_step.corrections(share)
            variances = {name: variance + added[name] for name, variance in variances.items()}
        return variances | {TOTAL.id: difference_variance(self.paths.outcome_variance, share)}

    def path_statistics(self, method: str, share: Numbers) -> PathStatistics:
        """The probit's arm coefficient; then the estimate over its error with fixed weights."""
        error = self._two_step.inverse_information(share)[..., 1, 1] ** 0.5
        shift = Statistic(abs(self.shift) / error)
        known = known_ratio_variances(self.integrals.components, share)
        statistics = {}
        for arm, (estimand, effect) in enumerate(zip(INDIRECT, self.targets.indirect, strict=True)):
            signal = abs(effect) / np.maximum(known[estimand.id], 1e-300) ** 0.5
            drifts = (drift.in_trial(share if arm else 1 - share) for drift in self._drifts[arm])
            statistics[estimand.id] = shift, Statistic(signal, 0.0, None, 0.0, *drifts)
        return statistics

    def bounds(self, share: float) -> dict[str, dict[str, float]]:
        return conservative_variances(self.integrals, share)

    def scaled(self, shift: float = 1, mediator_effect: float = 1, *, as_stated: bool) -> Self:
        if as_stated:
            if self.shift:
                shift = self.mediator.shifted(shift).shift / self.shift
            return self._centered_on_control.scaled(shift, mediator_effect, as_stated=False)
        mediator = replace(self.mediator, shift=shift * self.mediator.shift)
        require_overlap(mediator)
        outcomes = self.outcomes.map(
            lambda law: law.with_index(
                replace(law.index, mediator_slope=mediator_effect * law.index.mediator_slope)
            )
        )
        after = Integrals(mediator, outcomes)
        indirect = each_arm(lambda arm: after.mean(arm, 1) - after.mean(arm, 0))
        if not (shift * self.shift and mediator_effect):
            indirect = PerArm(0.0, 0.0)
        total = self.targets.total
        if total is not None:
            moved = each_arm(lambda arm: after.mean(arm, arm) - self.integrals.mean(arm, arm))
            total = difference(total + moved.treated, moved.control)
        variance = after.components.map(lambda parts: parts.own_moment)
        paths = replace(self.paths, outcome_variance=variance)
        targets = Targets(indirect, total)
        return replace(self, targets=targets, paths=paths, mediator=mediator, outcomes=outcomes)

    def working(self, share: float) -> Working:
        law, indexes = self.mediator, self.outcomes.map(lambda outcome: outcome.index)
        parts, extras = self.integrals.components, self.outcomes.map(lambda law: law.working())
        working: dict[str, float | PerArm[float]] = {
            **law.working(),
            "probit_shift_variance": float(self._two_step.inverse_information(share)[..., 1, 1]),
            "score_covariance": each_arm(lambda arm: law.score_sd * law.score_covariance(arm)),
            "mediator_coefficient": indexes.map(lambda index: index.mediator_slope),
        }
        if self.baseline_variance:
            working["adjusted_variance"] = self.paths.outcome_variance
        if law.score_sd:
            working["score_coefficient"] = indexes.map(lambda at: at.score_slope / law.score_sd)
        working |= {name: PerArm(*(arm[name] for arm in extras)) for name in extras.control}
        if isinstance(self.outcomes.control, ProbitOutcome):
            working["cross_probability"] = parts.map(lambda arm: arm.cross_mean)
            for errors, drifts in zip(
                ("fixed", "two_step"), zip(*self._drifts, strict=True), strict=True
            ):
                for term in ("covariance", "variance", "bias"):
                    working[f"{errors}_drift_{term}"] = PerArm(*(getattr(d, term) for d in drifts))
        working |= {name: PerArm(*(getattr(arm, name) for arm in parts)) for name in _COMPONENTS}
        added = self._two_step.corrections(share)
        working["two_step_indirect"] = each_arm(lambda arm: added[INDIRECT[arm].id])
        working["two_step_direct"] = each_arm(lambda arm: added[DIRECT[arm].id])
        working["projected_mediator_variance"] = pooled(self.paths.mediator_variance, share)
        return working


def require_overlap(mediator: ProbitLaw) -> None:
    if max(weight_moments(mediator)) > LARGEST_WEIGHT_MOMENT:
        raise NoLawError("overlap")

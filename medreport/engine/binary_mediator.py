"""The two models with a binary mediator."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

from medreport.core.vocabulary import ARMS, DIRECT, INDIRECT, Estimand, Method, PerArm, each_arm
from medreport.engine.assumptions import PREVALENCE, PROBABILITY, R_SQUARED, Assumptions
from medreport.engine.laws import MediatorLaw, OutcomeLaw
from medreport.engine.linear_outcome import LinearOutcome, calibrate_linear
from medreport.engine.model import Model, NoLawError, Working
from medreport.engine.normal import Real
from medreport.engine.probit_outcome import ProbitOutcome, calibrate_probit
from medreport.engine.regression import Paths, pooled
from medreport.engine.rmpw import (
    LARGEST_WEIGHT_MOMENT,
    Integrals,
    conservative_variances,
    known_ratio_variances,
    weight_moments,
)
from medreport.engine.targets import Targets, difference, mediator_effects
from medreport.engine.two_step import TwoStepTerms, two_step_terms

_COMPONENTS = (
    *("weight_moment", "own_moment", "cross_moment"),
    *("weight_covariance", "shared_covariance"),
)


@dataclass(frozen=True)
class BinaryMediatorModel(Model):
    mediator: MediatorLaw
    outcomes: PerArm[OutcomeLaw]

    @cached_property
    def integrals(self) -> Integrals:
        return Integrals(self.mediator, self.outcomes)

    @cached_property
    def _two_step(self) -> TwoStepTerms:
        return two_step_terms(self.integrals)

    @property
    def methods(self) -> tuple[Method, ...]:
        # A binary outcome's projection can ask for a negative variance: then it does not apply.
        if min(self.paths.residual_variance) < 0:
            return ("known_ratio", "two_step")
        return ("known_ratio", "two_step", "regression", "baron_kenny")

    @property
    def shift(self) -> float:
        return self.mediator.shift

    def natural_variances(self, method: Method, share: Real) -> dict[Estimand, Real]:
        if method in ("regression", "baron_kenny"):
            return self.paths.variances(method, share)
        known = known_ratio_variances(self.integrals.components, share)
        if method == "known_ratio":
            return known
        added = self._two_step.corrections(share)
        return {estimand: variance + added[estimand] for estimand, variance in known.items()}

    def bounds(self, share: float) -> dict[str, dict[Estimand, float]]:
        return conservative_variances(self.integrals, share)

    def rescaled(self, *, shift: float = 1, mediator_effect: float = 1) -> Self:
        mediator = replace(self.mediator, shift=shift * self.mediator.shift)
        _require_overlap(mediator)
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
        working: Working = {
            "score_mean": law.intercept,
            "score_variance": law.score_sd**2,
            "probit_shift": law.shift,
            "score_covariance": each_arm(lambda arm: law.score_sd * law.score_covariance(arm)),
            "mediator_coefficient": indexes.map(lambda index: index.mediator_slope),
        }
        if law.score_sd:
            working["score_coefficient"] = indexes.map(lambda at: at.score_slope / law.score_sd)
        working |= {name: PerArm(*(arm[name] for arm in extras)) for name in extras.control}
        if isinstance(self.outcomes.control, ProbitOutcome):
            working["cross_probability"] = parts.map(lambda arm: arm.cross_mean)
        working |= {name: PerArm(*(getattr(arm, name) for arm in parts)) for name in _COMPONENTS}
        added = self._two_step.corrections(share)
        working["two_step_indirect"] = each_arm(lambda arm: added[INDIRECT[arm]])
        working["two_step_direct"] = each_arm(lambda arm: added[DIRECT[arm]])
        working["projected_mediator_variance"] = pooled(self.paths.mediator_variance, share)
        return working


def mediator_law(assumptions: Assumptions) -> MediatorLaw:
    return MediatorLaw.calibrated(assumptions.pairs[PREVALENCE], assumptions.numbers[R_SQUARED])


def linear_outcomes(assumptions: Assumptions, targets: Targets) -> PerArm[LinearOutcome]:
    """The laws of a continuous outcome, or the linear projections of a binary one."""
    mediator, slopes = mediator_law(assumptions), mediator_effects(assumptions, targets)
    variance, correlation = assumptions.outcome_variance, assumptions.correlation
    return each_arm(
        lambda arm: calibrate_linear(mediator, arm, variance[arm], correlation[arm], slopes[arm])
    )


def probit_outcome(assumptions: Assumptions, targets: Targets, arm: int) -> ProbitOutcome | None:
    slope = mediator_effects(assumptions, targets)[arm]
    probability, correlation = assumptions.pairs[PROBABILITY][arm], assumptions.correlation[arm]
    if abs(slope) >= 1:
        return None
    return calibrate_probit(mediator_law(assumptions), arm, probability, correlation, slope)


def calibrate_binary_mediator(assumptions: Assumptions, targets: Targets) -> BinaryMediatorModel:
    mediator, linear = mediator_law(assumptions), linear_outcomes(assumptions, targets)
    _require_overlap(mediator)
    outcomes: list[OutcomeLaw] = []
    for arm in ARMS:
        if PROBABILITY not in assumptions.pairs:
            if not linear[arm].residual_variance >= 0:
                raise NoLawError("residual_variance")
            outcomes.append(linear[arm])
        elif probit := probit_outcome(assumptions, targets, arm):
            outcomes.append(probit)
        else:
            raise NoLawError("binary_calibration")
    paths = Paths(
        assumptions.mediator_change,
        each_arm(mediator.residual_variance),
        mediator_effects(assumptions, targets),
        linear.map(lambda law: law.residual_variance),
        assumptions.outcome_variance,
    )
    return BinaryMediatorModel(targets, paths, mediator, PerArm(*outcomes))


def _require_overlap(mediator: MediatorLaw) -> None:
    if max(weight_moments(mediator)) > LARGEST_WEIGHT_MOMENT:
        raise NoLawError("overlap")

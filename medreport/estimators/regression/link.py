"""One mediator with an outcome that has a link. One slope serves both arms."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

from medreport.core.checks import Check, Failure, judged
from medreport.core.errors import NoLawError
from medreport.core.estimands import INDIRECT, TOTAL, Estimand, Targets
from medreport.core.normal import Numbers
from medreport.core.vocabulary import ARM_NAMES, PerArm, both_arms
from medreport.core.wording import Message, Range, say
from medreport.estimation.covariates import Covariates
from medreport.estimation.plan import AnalysisPlan
from medreport.estimators.regression.estimator import Regression
from medreport.estimators.regression.link_laws import (
    LinkLaws,
    indirect_effect,
    predictor,
    slope_for,
)
from medreport.estimators.regression.population import LinkDraws, RegressionPopulation
from medreport.keys.effects import ATE, NIE, PROPORTION
from medreport.keys.key import InputValue, Key
from medreport.keys.part import Changes
from medreport.mediators.base import OneMediator
from medreport.models.checks import effect_checks, one_of
from medreport.models.estimator import ONE_SLOPE
from medreport.outcomes.link import LinkedOutcome

# Kept among the values: the arm whose indirect effect is given, if it is not the treated arm.
_STATED_ARM = "stated_arm"
_LARGEST_LOGARITHM = 700
_WHY_ONE_VALUE = {
    "indirect": "This model has one coefficient for the mediator, so the treated arm's value fixes "
    "both arms.",
    "mediator spread": "With this outcome a wider spread in one arm would itself change the risk, "
    "and the tests of the two paths do not see that.",
}


def with_one_value(keys: tuple[Key, ...]) -> tuple[Key, ...]:
    return tuple(replace(key, one_value=_WHY_ONE_VALUE.get(key.group or "")) for key in keys)


@dataclass(frozen=True)
class LinkRegression(Regression):
    mediators: OneMediator
    outcome: LinkedOutcome

    @staticmethod
    def why_ignored() -> tuple[Message, Message]:
        return say("ignored_input.outcome_has_no_score"), say("ignored_input.no_weights")

    @property
    def plan(self) -> AnalysisPlan:
        return replace(self.shared_plan, names_test=True)

    @property
    def planned_method(self) -> str:
        return self.outcome.regression

    @property
    def shared_tests(self) -> tuple[tuple[Estimand, ...], ...]:
        return ONE_SLOPE

    @property
    def _stated_arm(self) -> int:
        return int(self.values.get(_STATED_ARM, 1))

    @property
    def _stated_effect(self) -> float | None:
        """δ(stated arm); None if the design gives the mediator's ratio instead."""
        if self.indirect_key == self.outcome.slope_key:
            return None
        return self.stated_indirect(self.outcome.total)[self._stated_arm]

    @cached_property
    def _slope(self) -> float | None:
        """γ for one unit of the mediator's law; None if no law has the inputs."""
        outcome, arm = self.outcome, self._stated_arm
        if not outcome.has_law:
            return None
        law = self.mediators.law
        if (effect := self._stated_effect) is not None:
            return slope_for(outcome.assumed_family, law, arm, outcome.means[arm], effect)
        slope = outcome.coefficient(outcome.pair(outcome.slope_key).treated) * law.unit
        return slope if abs(slope) <= law.steepest else None

    @cached_property
    def _laws(self) -> LinkLaws | None:
        if self._slope is None:
            return None
        outcome, arm = self.outcome, self._stated_arm
        family = outcome.assumed_family
        try:
            laws = LinkLaws.solved(family, self.mediators.law, self._slope, outcome.means)
        except NoLawError:  # The outcome's own check says why.
            return None
        # The targets are the stated figures, without the solver's residue.
        indirect, stated, total = laws.targets.indirect, self._stated_effect, outcome.total
        if stated is not None:
            indirect = indirect.with_arm(arm, stated)
        if total is not None and math.isclose(indirect[arm], total, rel_tol=1e-10):
            indirect = both_arms(total)  # With no direct effect, the two arms have one law.
        return replace(laws, targets=family.targets(indirect, total, outcome.means))

    @cached_property
    def targets(self) -> Targets:
        """Without a law these are a stand-in, which lets the other checks run."""
        if self._laws:
            return self._laws.targets
        stated = self._stated_effect
        return Targets(both_arms(1.0 if stated is None else stated), self.outcome.total)

    def solve(self) -> LinkLaws:
        self.require_moved_mediator()
        if not self._laws:
            raise NoLawError("risk_calibration" if self._slope is None else "dispersion")
        return self._laws

    def total_variance(self, share: Numbers) -> Numbers:
        return self.solve().total_variance(share)

    def population(self, covariates: Covariates) -> RegressionPopulation:
        laws, analysis = self.solve(), self.analysis_for(self.kind, self.plan)
        draws = LinkDraws(laws.family, laws.slope, laws.intercepts)
        return RegressionPopulation(covariates, laws.mediator, draws, analysis)

    def checks(self) -> Iterator[Check]:
        yield from effect_checks(self)
        if self.outcome.is_supported and (self.mediators.change or self._slope is not None):
            failures = [self._out_of_reach()] if self._slope is None else []
            if_passed = say(f"risk_calibration.{'passed' if self.outcome.proportion else 'means'}")
            yield judged("risk_calibration", failures, if_passed)
        yield from self.law_checks()

    def law_checks(self) -> Iterator[Check]:
        if self._slope is not None:
            family = self.outcome.assumed_family
            control = predictor(self.mediators.law, 0, self._slope, family.baseline)
            yield from self.outcome.law_checks(family.settled(*control))

    def _out_of_reach(self) -> Failure:
        outcome = self.outcome
        law = self.mediators.law
        key = self.indirect_key
        arm = self._stated_arm
        if (effect := self._stated_effect) is None:
            largest = outcome.stated_slope(law.steepest / law.unit)
            advice = one_of([say("advice.range", key=key, allowed=Range(1 / largest, largest))])
            ratio = outcome.pair(key).treated
            return say("risk_calibration.steep", ratio=ratio, advice=advice), key
        scale, slopes = self.scale_of(key, outcome.total), (-law.steepest, law.steepest)
        family = outcome.assumed_family
        ends = (indirect_effect(family, law, arm, outcome.means[arm], s) for s in slopes)
        allowed = Range(*sorted(end / scale for end in ends))
        said = say(
            f"risk_calibration.{'none' if outcome.proportion else 'no_mean'}",
            estimand=INDIRECT[arm],
            effect=effect,
            arm=ARM_NAMES[arm],
            advice=one_of([say("advice.range", key=key, allowed=allowed)]),
        )
        return said, key

    @property
    def _ratio(self) -> PerArm[float] | None:
        """exp(γ) for one unit of the mediator as it is measured; None if that overflows."""
        logarithm = (self._slope or 0.0) / self.mediators.law.unit
        return both_arms(math.exp(logarithm)) if abs(logarithm) < _LARGEST_LOGARITHM else None

    def derived(self) -> dict[str, InputValue]:
        derived: dict[str, Any] = super().derived()
        for key in derived.keys() & {NIE, PROPORTION}:  # A design states the treated arm's.
            derived[key] = both_arms(derived[key].treated)
        if self.targets.overall is not None:
            derived[ATE] = self.targets.overall
        if self._ratio:
            derived[self.outcome.slope_key] = self._ratio
        return derived

    def varies(self, key: str, arm: int | None) -> bool:
        return not (key == self.indirect_key and arm == 0)

    def with_indirect(self, key: str, stated: PerArm[float]) -> Changes:
        return super().with_indirect(key, stated) | {_STATED_ARM: None}

    def with_effect(self, estimand: Estimand, effect: float, as_estimated: bool) -> Changes:
        """A direct effect moves with its partner in the total held, and the total with δ(1)."""
        if estimand.kind == "indirect":
            return self.with_indirect(NIE, both_arms(effect)) | {_STATED_ARM: estimand.arm_index}
        arm = 1 if estimand == TOTAL else 1 - estimand.arm_index
        held = self.targets.indirect[arm]
        outcome = self.outcome
        total = (
            outcome.with_total(effect + held) if estimand.natural else outcome.with_overall(effect)
        )
        return self.with_indirect(NIE, both_arms(held)) | total | {_STATED_ARM: arm}

    def with_mediator_effect_of(self, other: Self) -> Changes:
        ratio = other._ratio
        return self.with_indirect(self.outcome.slope_key, ratio) if ratio else self.canonical()

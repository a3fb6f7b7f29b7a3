"""The inputs and checks of a model whose outcome is a risk."""

import math
from abc import abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Self

from medreport.core.checks import Check, Failure, judged
from medreport.core.estimands import DIRECT, INDIRECT, TOTAL, Estimand
from medreport.core.normal import Numbers
from medreport.core.vocabulary import ARM_NAMES, PerArm, both_arms
from medreport.core.wording import Range, Said, say
from medreport.inference import RECOMMENDED_TEST
from medreport.keys.key import Draft, Fault, InputValue, path_of
from medreport.models.common.additive import AdditiveModel
from medreport.models.common.checks import effect_checks, one_of
from medreport.models.common.keys import MEDIATOR_SD, NIE, PLAIN_SD, PROPORTION
from medreport.models.common.mediators import WithBinaryMediator, WithContinuousMediator
from medreport.models.common.risk.calibration import indirect_range, slope_for
from medreport.models.common.risk.laws import RiskLaws
from medreport.models.common.risk.mediators import Mediator, NormalMediator, ProbitMediator
from medreport.models.common.targets import Targets
from medreport.models.laws import NoLawError
from medreport.models.model import TEST

if TYPE_CHECKING:
    from medreport.models.analysis import TrialAnalysis
    from medreport.models.common.risk.analysis import RiskRegression
    from medreport.models.pilot import PilotMethod

_IGNORED = {"outcome.score_correlation": "outcome_has_no_score", "analysis.variance": "no_weights"}


@dataclass(frozen=True)
class RiskModel(AdditiveModel):
    tolerated = tuple(_IGNORED)
    ratio_key: ClassVar[str]
    """The key that states exp(γ)."""
    laws_class: ClassVar[type[RiskLaws]]

    stated_arm: int = 1
    """The arm whose indirect effect is given. The other's follows."""

    @property
    @abstractmethod
    def mediator(self) -> Mediator: ...

    @classmethod
    @abstractmethod
    def regression(cls) -> "type[RiskRegression]": ...

    @classmethod
    def pilot_method(cls) -> "PilotMethod":
        from medreport.models.common.risk.pilot import RiskPilot

        return RiskPilot(cls.regression(), cls.ratio_key, issubclass(cls, WithBinaryMediator))

    def trial_analysis(self) -> "TrialAnalysis":
        from medreport.models.common.risk.trial import RiskAnalysis

        return RiskAnalysis(self.regression(), isinstance(self, WithBinaryMediator))

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        yield from super().faults(draft)
        for key in filter(draft.differs_by_arm, cls.indirect_keys()):
            rule = "This model has one coefficient for the mediator, so one value fixes both arms."
            remedy = "Give one number. It is the treated arm's, and the control arm's follows."
            yield Fault(path_of(key), rule, remedy)

    @classmethod
    def defaults(cls, supplied: Mapping[str, Any]) -> dict[str, InputValue]:
        return super().defaults(supplied) | {TEST: RECOMMENDED_TEST.name}

    @classmethod
    def ignored(cls, supplied: Mapping[str, Any]) -> dict[str, Said]:
        return {
            key: say(f"ignored_input.{why}") for key, why in _IGNORED.items() if key in supplied
        }

    @property
    def planned_method(self) -> str:
        return self.estimators[0]

    @property
    def shared_tests(self) -> tuple[tuple[Estimand, ...], ...]:
        return (INDIRECT.treated, INDIRECT.control), (DIRECT.control, DIRECT.treated)

    @property
    def stated_effect(self) -> float | None:
        """δ(stated_arm); None if the design gives the mediator's ratio instead."""
        if self.indirect_key == self.ratio_key:
            return None
        return self.pair(self.indirect_key)[self.stated_arm] * self.indirect_scale(
            self.total_effect()
        )

    @cached_property
    def slope(self) -> float | None:
        """γ for one unit of the mediator as the laws hold it; None if no law has the inputs."""
        mediator, arm = self.mediator, self.stated_arm
        # An end of a pilot's interval can put a risk anywhere.
        if not self.risks_are_supported or not all(0 < risk < 1 for risk in self.risks):
            return None
        if (effect := self.stated_effect) is not None:
            return slope_for(self.laws_class.link, mediator, arm, self.risks[arm], effect)
        slope = math.log(self.pair(self.ratio_key).treated) * mediator.unit
        return slope if abs(slope) <= mediator.steepest else None

    @cached_property
    def _laws(self) -> RiskLaws | None:
        if self.slope is None:
            return None
        laws = self.laws_class.calibrated(self.mediator, self.slope, self.risks)
        # The stated figures, without the solver's residue.
        indirect, stated = laws.targets.indirect, self.stated_effect
        if stated is not None:
            indirect = indirect.with_arm(self.stated_arm, stated)
        total = self.total_effect()
        if total is not None and math.isclose(indirect[self.stated_arm], total, rel_tol=1e-10):
            indirect = both_arms(total)  # With no direct effect, the two arms have one law.
        return laws.with_targets(Targets(indirect, total))

    @cached_property
    def targets(self) -> Targets:
        """Without a law, a stand-in that lets the other checks run."""
        if self._laws:
            return self._laws.targets
        stated = self.stated_effect
        return Targets(both_arms(1.0 if stated is None else stated), self.total_effect())

    def solve(self) -> RiskLaws:
        self.require_moved_mediator()
        if not self._laws:
            raise NoLawError("risk_calibration")
        return self._laws

    def total_variance(self, share: Numbers) -> Numbers:
        return self.solve().total_variance(share)

    def checks(self) -> Iterator[Check]:
        yield from effect_checks(self)
        if self.risks_are_supported and (self.mediator_change or self._laws):
            failures = [] if self._laws else [self._out_of_reach()]
            yield judged("risk_calibration", failures, say("risk_calibration.passed"))

    def _out_of_reach(self) -> Failure:
        mediator, key, arm = self.mediator, self.indirect_key, self.stated_arm
        if (effect := self.stated_effect) is None:
            largest = math.exp(min(mediator.steepest / mediator.unit, 700))
            advice = one_of([say("advice.range", key=key, allowed=Range(1 / largest, largest))])
            return say("risk_calibration.steep", ratio=self.pair(key).treated, advice=advice), key
        scale = self.indirect_scale(self.total_effect())
        ends = indirect_range(self.laws_class.link, mediator, arm, self.risks[arm])
        allowed = Range(*sorted(end / scale for end in ends))
        said = say(
            "risk_calibration.none",
            estimand=INDIRECT[arm],
            effect=effect,
            arm=ARM_NAMES[arm],
            advice=one_of([say("advice.range", key=key, allowed=allowed)]),
        )
        return said, key

    @property
    def mediator_ratio(self) -> float | None:
        """exp(γ) for one unit of the mediator as it is measured; None if that overflows."""
        logarithm = (self.slope or 0.0) / self.mediator.unit
        return math.exp(logarithm) if abs(logarithm) < 700 else None

    def derived(self) -> dict[str, InputValue]:
        derived: dict[str, Any] = {k: v for k, v in super().derived().items() if self.accepts(k)}
        for key in (NIE, PROPORTION):  # As a design would state it.
            if key in derived:
                derived[key] = both_arms(derived[key].treated)
        ratio = self.mediator_ratio
        return derived | ({self.ratio_key: both_arms(ratio)} if ratio else {})

    def varies(self, key: str, arm: int | None = None) -> bool:
        return not (key in self.indirect_keys() and arm == 0) and super().varies(key, arm)

    def with_indirect(self, key: str, stated: PerArm[float]) -> Self:
        return replace(super().with_indirect(key, stated), stated_arm=1)

    def with_effect(self, estimand: Estimand, effect: float) -> Self:
        """A direct effect moves with its partner in the total held, and the total with δ(1)."""
        if estimand.kind == "indirect":
            arm, changed = estimand.arm_index, self.said_once()
        else:
            arm = 1 if estimand == TOTAL else 1 - estimand.arm_index
            held = self.targets.indirect[arm]
            changed, effect = self.with_total(effect + held * estimand.natural), held
        return replace(changed.with_indirect(NIE, both_arms(effect)), stated_arm=arm)

    def with_mediator_effect_of(self, other: Self) -> Self:
        ratio = other.mediator_ratio
        held = self.said_once()
        return held.with_indirect(self.ratio_key, both_arms(ratio)) if ratio else held


@dataclass(frozen=True)
class NormalMediatorRisk(RiskModel, WithContinuousMediator):
    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        yield from super().faults(draft)
        for key in filter(draft.differs_by_arm, (MEDIATOR_SD, PLAIN_SD)):
            rule = (
                "With this outcome a wider spread in one arm would itself change the risk, and "
                "the tests of the two paths do not see that."
            )
            yield Fault(path_of(key), rule, "Give one SD for both arms.")

    @property
    def mediator(self) -> Mediator:
        adjusted = self.mediator_explained > 0 or bool(self.values.get("analysis.covariates"))
        return NormalMediator(self.mediator_change, self.mediator_sd.control, adjusted)


@dataclass(frozen=True)
class ProbitMediatorRisk(RiskModel, WithBinaryMediator):
    @property
    def mediator(self) -> Mediator:
        return ProbitMediator(self.mediator_law)

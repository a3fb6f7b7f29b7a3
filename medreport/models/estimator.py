"""What every estimator provides, and how a design states an indirect effect for each arm."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, ClassVar, Literal, Self

from medreport.core.checks import Check
from medreport.core.errors import NoLawError
from medreport.core.estimands import DIRECT, INDIRECT, Estimand, Targets
from medreport.core.normal import Numbers
from medreport.core.numbers import difference
from medreport.core.vocabulary import ARMS, PerArm, both_arms, each_arm
from medreport.core.wording import Message, Wording
from medreport.estimation.covariates import Covariates
from medreport.estimation.plan import AnalysisPlan
from medreport.inference.sources import difference_variance
from medreport.keys.effects import ATE, MEDIATOR_EFFECT, NDE, NIE, PROPORTION
from medreport.keys.key import InputValue
from medreport.keys.part import Changes, SweptInput
from medreport.mediators.base import Mediators, OneMediator, key_allows
from medreport.models.analysis import Analysis
from medreport.models.laws import Laws
from medreport.outcomes.base import Outcome
from medreport.simulation.population import Population

if TYPE_CHECKING:
    from medreport.models.model import ModelKind

TEST, METHOD, ERRORS = "analysis.test", "analysis.method", "analysis.errors"
StrengthScale = Literal["correlation", "outcome_sd", "ratio"]
PROPORTIONAL_KEYS = (NIE, PROPORTION, MEDIATOR_EFFECT)
"""The ways to state the indirect effect that are in proportion to it."""
ONE_SLOPE = (INDIRECT.treated, INDIRECT.control), (DIRECT.control, DIRECT.treated)
"""The estimands that share a test when one slope serves both arms."""


@dataclass(frozen=True)
class Estimator(ABC):
    """It finds the laws that have a design's effects, and says how a trial would be analyzed.

    A method named `with_…` returns the changes to the design's values that have that result.
    """

    revision: ClassVar[int] = 1
    """The revision of its formulas, which records name."""
    tolerated: ClassVar[tuple[str, ...]] = ()
    """Other estimators' keys that it ignores with a warning, and does not refuse."""
    implied_values: ClassVar[Mapping[str, Any]] = {}
    """Values that stand for keys that a design leaves out, and that no record lists."""
    idealization: ClassVar[tuple[str, str] | None] = None
    """If it can size by a method that is not the planned one: the check's id, and the key."""
    in_paper: ClassVar[bool] = False
    """Whether a design that names no test is sized by the paper's formula."""

    kind: "ModelKind"
    mediators: Mediators
    outcome: Outcome

    # The planned analysis.

    @staticmethod
    def defaults(supplied: Mapping[str, Any]) -> dict[str, InputValue]:
        return {}

    @classmethod
    @abstractmethod
    def ignored(cls, kind: "ModelKind", supplied: Mapping[str, Any]) -> dict[str, Message]:
        """Return the supplied keys that have no effect, each with the reason."""

    @staticmethod
    @abstractmethod
    def analysis_for(kind: "ModelKind", plan: AnalysisPlan) -> Analysis: ...

    @property
    @abstractmethod
    def plan(self) -> AnalysisPlan: ...

    @property
    def shared_plan(self) -> AnalysisPlan:
        """The part of the plan that every estimator reads in the same way."""
        return AnalysisPlan(
            names_test=TEST in self.values,
            adjusted=self.outcome.baseline_share is not None,
            robust=self.values.get(ERRORS) == "robust",
            total_test=self.outcome.total_test,
        )

    @property
    def analysis(self) -> Analysis:
        return self.analysis_for(self.kind, self.plan)

    @property
    @abstractmethod
    def planned_method(self) -> str:
        """The method, among its laws', of the analysis that the documents prescribe."""

    @property
    def sizing_method(self) -> str:
        """The method whose variance sets the size."""
        return self.planned_method

    @property
    def paper_method(self) -> str | None:
        """The method of the paper's own figures; None if the paper does not cover the design."""
        return self.planned_method if self.in_paper else None

    @property
    def shared_tests(self) -> tuple[tuple[Estimand, ...], ...]:
        """Groups of estimands that the planned method cannot tell apart."""
        return ()

    @property
    def wording(self) -> Wording:
        return Wording(f"models/{self.kind.family}/checks.toml")

    @property
    def sizing_qualifier(self) -> Message:
        """Words that follow a figure from a sizing method that is not the planned one."""
        return Message()

    @property
    def simulation_note(self) -> Message:
        """What a reader of the simulated rates must know about its analyses."""
        return Message()

    # The laws.

    @abstractmethod
    def checks(self) -> Iterator[Check]:
        """Check that some law has these values. One of them fails wherever `solve` raises."""

    @abstractmethod
    def solve(self) -> Laws: ...

    @abstractmethod
    def population(self, covariates: Covariates) -> Population: ...

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        """Check where its formulas may mislead, for a trial of this size."""
        return self.outcome.cautions(analyzed)

    def total_variance(self, share: Numbers) -> Numbers:
        """Return the variance of the total effect, which needs no law for the mediator."""
        return difference_variance(self.outcome.analyzed_variance, share)

    def require_supported(self) -> None:
        """A design is held to these ranges when it is read; a sweep or a search can leave them."""
        for key in self.kind.keys:
            is_bounded = key.supported and key.name in self.values
            if is_bounded and not key_allows(key, self.outcome.pair(key.name)):
                raise NoLawError("supported_range")
        if not self.outcome.is_supported:
            raise NoLawError("treated_probability")

    def require_moved_mediator(self) -> None:
        if any(self.targets.indirect) and not self.mediators.change:
            raise NoLawError("mediator_shift")

    # The effects, however the design states them.

    @property
    def values(self) -> Mapping[str, Any]:
        return self.outcome.values

    @cached_property
    def indirect_key(self) -> str:
        """The key that states the indirect effect."""
        own = (key.name for key in self.kind.keys if key.group == "indirect")
        return next(key for key in (*PROPORTIONAL_KEYS, *own) if key in self.values)

    def key_behind(self, estimand: Estimand) -> str:
        return self.indirect_key

    @property
    def stated_direct(self) -> PerArm[float | None]:
        stated: PerArm[float | None] = self.values.get(NDE, PerArm(None, None))
        return stated

    @cached_property
    def targets(self) -> Targets:
        total = self.outcome.total
        total = self._total_from_direct() if total is None else total
        return Targets(self.stated_indirect(total), total)

    def _total_from_direct(self) -> float | None:
        for arm in ARMS:
            if (direct := self.stated_direct[arm]) is None:
                continue
            if self.indirect_key != PROPORTION:
                return difference(direct, -self.stated_indirect(None)[1 - arm])
            if (share := self.outcome.pair(PROPORTION)[1 - arm]) != 1:
                return direct / (1 - share)
        return None

    def stated_indirect(self, total: float | None) -> PerArm[float]:
        """Return δ(a). An estimator with a key that is not in proportion to it extends this."""
        scale = self.scale_of(self.indirect_key, total)
        return self.outcome.pair(self.indirect_key).map(lambda stated: stated * scale)

    def scale_of(self, key: str, total: float | None) -> float:
        """Return the indirect effect for each unit of a key that states it."""
        return {PROPORTION: total or 0.0, MEDIATOR_EFFECT: self.mediators.change}.get(key, 1.0)

    @property
    def mediator_effects(self) -> PerArm[float]:
        """γ_a on the outcome's own scale: its change for each unit of the mediator."""
        if MEDIATOR_EFFECT in self.values:
            return self.outcome.pair(MEDIATOR_EFFECT)
        change = self.mediators.change
        return self.targets.indirect.map(lambda effect: effect / change if change else 0.0)

    def effects(self) -> dict[str, float | None]:
        return self.targets.by_estimand()

    def derived(self) -> dict[str, InputValue]:
        indirect, effects = self.targets.indirect, self.effects()
        derived: dict[str, Any] = {NIE: indirect, MEDIATOR_EFFECT: self.mediator_effects}
        if (total := self.targets.total) is not None:
            derived |= {ATE: total, NDE: each_arm(lambda arm: effects[DIRECT[arm].id])}
            if abs(total) > 1e-12 * max(map(abs, indirect)):
                derived[PROPORTION] = indirect.map(lambda effect: effect / total)
        return derived

    def equivalents(self) -> dict[str, Any]:
        """Like `derived`, for the other ways, which a record does not list."""
        return {}

    def varies(self, key: str, arm: int | None) -> bool:
        return True

    def swept_inputs(self) -> list[SweptInput]:
        assert isinstance(self.mediators, OneMediator)
        effects = [SweptInput(self.indirect_key), *self.outcome.swept_totals()]
        return [*effects, *self.mediators.swept_inputs(self.outcome.swept_inputs())]

    def canonical(self) -> Changes:
        return self.outcome.canonical(self.targets.total)

    def with_indirect(self, key: str, stated: PerArm[float]) -> Changes:
        return self.canonical() | {self.indirect_key: None} | {key: stated}

    def with_indirect_input(self, key: str, value: float, arm: int | None) -> Changes:
        """The other arm keeps its effect, as this key would state it."""
        scale = self.scale_of(key, self.targets.total)
        now = self.targets.indirect.map(lambda effect: effect / scale if scale else 0.0)
        return self.with_indirect(
            key, both_arms(value) if arm is None else now.with_arm(arm, value)
        )

    def with_effect(self, estimand: Estimand, effect: float, as_estimated: bool) -> Changes:
        """An indirect effect moves at a fixed total; the others at fixed indirect effects."""
        indirect = self.targets.indirect
        if estimand.kind != "indirect":
            total = effect + (indirect[1 - estimand.arm_index] if estimand.natural else 0)
            return self.with_indirect(NIE, indirect) | self.outcome.with_total(total)
        if as_estimated and self.shared_tests:
            return self.with_indirect(NIE, both_arms(effect))
        return self.with_indirect(NIE, indirect.with_arm(estimand.arm_index, effect))

    def with_strength(self, mediator: str | None, strength: float) -> Changes:
        """Give the mediator this effect, on the kind's `strength_scale`. A ratio is a logarithm."""
        outcome = self.outcome
        if self.kind.strength_scale == "ratio":
            slope = strength / self.mediators.shift_unit(mediator)
        else:
            slope = strength * outcome.sd
        return self.with_indirect(outcome.slope_key, both_arms(outcome.stated_slope(slope)))

    def with_mediator_effect_of(self, other: Self) -> Changes:
        if (key := other.indirect_key) not in PROPORTIONAL_KEYS:  # It states that path itself.
            return self.with_indirect(key, other.outcome.pair(key))
        return self.with_indirect(MEDIATOR_EFFECT, other.mediator_effects)

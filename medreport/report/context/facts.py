"""A record's trial and effects, under the names and in the units that the documents use."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from medreport.audit.record import Record
from medreport.core.estimands import TOTAL, Estimand, Kind
from medreport.core.numbers import count, number, percent
from medreport.core.vocabulary import ArmName, PerArm, both_arms
from medreport.models.estimator import StrengthScale
from medreport.outcomes import OUTCOMES
from medreport.outcomes.base import Outcome
from medreport.outcomes.link import Family, LinkedOutcome
from medreport.planning.follow_up import FollowUp
from medreport.planning.results import Recommendation
from medreport.planning.verdict import EffectPower
from medreport.randomization.scheme import GroupSizes

TestName = str
"""Such as "joint-significance", "Wald" or "log-rank". The word "test" follows it."""

RISK_TYPES = ("binary", "time-to-event")
_LONGEST_ARM_NAME = 32


@dataclass(frozen=True)
class Mediator:
    id: str | None
    """None for a design's one [mediator]."""
    name: str
    unit: str | None
    prefix: str
    """What its keys start with."""
    is_binary: bool

    @property
    def shift_unit(self) -> str:
        """The unit of a grid's rows."""
        return "percentage points" if self.is_binary else "SDs"


@dataclass(frozen=True)
class Effect:
    """One estimand under the planned analysis."""

    id: str
    kind: Kind
    arm: ArmName | None
    mediator: Mediator | None
    """The one mediator that it acts through, if the design has [[mediators]]."""
    symbol: str
    name: str
    """As a short document names it. It gives the arm only if two of its kind are listed."""
    full_name: str
    """It gives the arm wherever the two arms' effects can differ."""
    listed: bool
    size: float | None
    alpha: float
    test: TestName
    figures: EffectPower

    @property
    def power(self) -> float:
        return self.figures.power or 0.0


@dataclass(frozen=True)
class Facts:
    record: Record

    def get(self, key: str, default: Any = None) -> Any:
        """Return an input's value. A risk has both arms, even if one follows from a ratio."""
        stated = self.record.inputs.get(key)
        return self.record.completed_inputs.get(key, stated.value if stated else default)

    def pair(self, key: str) -> PerArm[float]:
        return both_arms(self.get(key))

    def is_supplied(self, key: str) -> bool:
        return key in self.record.inputs and self.record.inputs[key].origin == "supplied"

    # Who and what.

    @cached_property
    def arms(self) -> PerArm[str]:
        trial = self.record.protocol.trial
        return PerArm(trial.control or "control", trial.treated or "treatment")

    @cached_property
    def short_arms(self) -> PerArm[str]:
        """The names for tables and repeated use. Long names give way to plain ones."""
        trial, full = self.record.protocol.trial, self.arms
        names = PerArm(trial.control_short or full.control, trial.treated_short or full.treated)
        return (
            names if max(map(len, names)) <= _LONGEST_ARM_NAME else PerArm("control", "treatment")
        )

    @cached_property
    def prose_arms(self) -> PerArm[str]:
        """The names for a short document. A short name in capitals reads badly in a sentence."""
        are_labels = any(name[0].isupper() for name in self.short_arms)
        fit = max(map(len, self.arms)) <= _LONGEST_ARM_NAME
        return self.arms if are_labels and fit else self.short_arms

    @property
    def treated_arms(self) -> int:
        return int(self.get("design.treated_arms", 1))

    @property
    def has_several_arms(self) -> bool:
        return self.treated_arms > 1

    @property
    def timing(self) -> FollowUp | None:
        """The figures of [follow_up], if the design has that table."""
        return self.record.follow_up

    def time(self, length: float, digits: int = 4) -> str:
        assert self.timing
        shown, unit = number(length, digits), self.timing.unit
        return f"{shown}\xa0{unit.removesuffix('s') if shown == '1' else unit}"

    @property
    def follow_up(self) -> str | None:
        """The time within which the stated risks apply."""
        at = self.get("follow_up.at")
        return self.time(at) if at else self.get("outcome.follow_up")

    @property
    def by_when(self) -> str:
        """The time by which the effects on a risk are given."""
        return f"by {self.time(self.timing.horizon)}" if self.timing else "by the end of follow-up"

    @property
    def mediator_at(self) -> str | None:
        """When the mediator is measured, if events can come before that."""
        at = self.timing.mediator_at if self.timing else 0
        return self.time(at) if at else None

    @property
    def dropout(self) -> PerArm[float] | None:
        lost = both_arms(self.get("follow_up.dropout", 0))
        return lost if any(lost) else None

    @property
    def outcome(self) -> str:
        return self.record.protocol.outcome.name or "the outcome"

    @cached_property
    def mediators(self) -> tuple[Mediator, ...]:
        protocol, found = self.record.protocol, []
        for id_, named in protocol.mediators.items() or [(None, protocol.mediator)]:
            prefix = f"mediators.{id_}." if id_ else "mediator."
            name, is_binary = named.name or id_, prefix + "prevalence" in self.record.inputs
            found.append(Mediator(id_, name or "the mediator", named.unit, prefix, is_binary))
        return tuple(found)

    @property
    def several(self) -> bool:
        return len(self.mediators) > 1

    @property
    def has_prevalence(self) -> bool:
        """Whether the only mediator is an event, and not an amount."""
        return self.mediators[0].is_binary and not self.several

    @property
    def any_binary(self) -> bool:
        return any(mediator.is_binary for mediator in self.mediators)

    @property
    def any_continuous(self) -> bool:
        return not all(mediator.is_binary for mediator in self.mediators)

    @property
    def prevalence_key(self) -> str:
        """The key of the only mediator's prevalence."""
        return self.mediators[0].prefix + "prevalence"

    def change_in(self, mediator: Mediator) -> float:
        """Return how far treatment moves its mean, or zero if a secondary aim leaves that open."""
        if not mediator.is_binary:
            return float(self.get(mediator.prefix + "shift", 0))
        control, treated = self.pair(mediator.prefix + "prevalence")
        return (treated or control) - control

    @property
    def reliabilities(self) -> list[float]:
        """Those of the mediators that are measured with error, in order."""
        stated = (self.get(mediator.prefix + "reliability", 1) for mediator in self.mediators)
        return sorted(each for each in stated if each < 1)

    @property
    def is_risk(self) -> bool:
        """Whether effects are differences in a probability, and not in a mean."""
        return self.get("outcome.type") in RISK_TYPES

    @cached_property
    def _outcome(self) -> type[Outcome]:
        return next(each for each in OUTCOMES if each.type == self.get("outcome.type"))

    @property
    def _family(self) -> Family | None:
        return self._outcome.family if issubclass(self._outcome, LinkedOutcome) else None

    @property
    def ratio(self) -> str | None:
        """What the exponential of a coefficient is called, if the outcome has a link."""
        return self._family.ratio if self._family else None

    @property
    def mean_name(self) -> str:
        return self._family.mean_name if self._family else "mean"

    def strength_scale(self, mediator: Mediator) -> StrengthScale:
        return "ratio" if self.ratio else "outcome_sd" if mediator.is_binary else "correlation"

    def strength_name(self, mediator: Mediator) -> str:
        """What a mediator's effect is measured by, in a grid and for a confounder."""
        if self.ratio:
            return self.ratio if mediator.is_binary else f"{self.ratio} per SD"
        return "effect on the outcome (SDs)" if mediator.is_binary else "partial correlation"

    @property
    def has_events(self) -> bool:
        """Whether the outcome is a time to an event."""
        return self.record.events is not None

    @property
    def unit(self) -> str | None:
        """The unit of an effect."""
        if self.record.categories:
            return "categories"
        return "percentage points" if self.is_risk else self.record.protocol.outcome.unit

    @property
    def covariates(self) -> tuple[str, ...]:
        return tuple(self.get("analysis.covariates", ()))

    @property
    def adjusted(self) -> bool:
        """Whether every effect, the total included, is adjusted for the covariates."""
        return "outcome.r_squared" in self.record.inputs

    @property
    def has_covariates(self) -> bool:
        """Whether the analysis has covariates, even if the design names none."""
        shares = (m.prefix + key for m in self.mediators for key in _EXPLAINED_SHARES)
        implied = any(map(self.get, shares)) or self.is_supplied("outcome.residual_sd")
        return bool(self.covariates) or self.adjusted or implied or self.has_risk_score

    @property
    def has_risk_score(self) -> bool:
        """Whether the covariates are taken to predict an outcome that has a link."""
        return "baseline_coefficient" in self.record.working

    # The size.

    @property
    def randomized(self) -> GroupSizes:
        return self.record.verdict.randomized

    @property
    def analyzed(self) -> int:
        """Those with mediator and outcome. A fixed size less its losses is rounded down."""
        return int(self.record.verdict.analyzed + 1e-9)

    @property
    def with_mediator(self) -> int:
        """Those whom a natural effect counts. An early event leaves a participant out."""
        return min(self.timing.reaching, self.analyzed) if self.timing else self.analyzed

    @property
    def clusters(self) -> GroupSizes | None:
        return self.record.verdict.clusters

    @property
    def cluster_name(self) -> str:
        return self.record.protocol.cluster_name or "clusters"

    @property
    def is_fixed(self) -> bool:
        """Whether the size was fixed in advance."""
        return self.record.planned is not None

    @property
    def by_formula(self) -> bool:
        """Whether a formula that only approximates the planned test set the size."""
        return not (self.is_fixed or self.record.verdict.sized_as_analyzed)

    @property
    def total_alone(self) -> Recommendation | None:
        """The size of a trial that tests only the total effect."""
        if self.record.verdict.total_alone:
            return self.record.verdict.total_alone
        # A record from before 1.2.0 has this size only if the level would stay the same.
        own, corrected = self.total.figures, self.get("design.multiplicity") == "bonferroni"
        alpha = self.get("design.alpha") / (self.treated_arms if corrected else 1)
        if own.analyzed and own.randomized and self.total.alpha == alpha:
            return Recommendation(TOTAL.id, own.analyzed, own.randomized, own.clusters)
        return None

    @property
    def attrition(self) -> PerArm[float]:
        return self.pair("design.attrition")

    @property
    def target(self) -> float:
        """The power wanted for a natural effect. A secondary aim has its own."""
        return float(self.get("mechanism.power" if self.is_secondary else "design.power"))

    @property
    def is_secondary(self) -> bool:
        return self.record.mechanism is not None

    @property
    def strata(self) -> tuple[str, ...]:
        return tuple(self.get("design.stratified_by", ()))

    @property
    def design_effect(self) -> PerArm[float] | None:
        return self.pair("design.design_effect") if self.get("design.design_effect") else None

    @property
    def mediator_missing(self) -> PerArm[float] | None:
        lacking = both_arms(self.get("design.mediator_missing", 0))
        return lacking if any(lacking) else None

    @property
    def sidedness(self) -> str:
        """The sides of the natural effects' tests."""
        sides = self.get("mechanism.sides", self.get("design.sides"))
        return "two-sided" if sides == 2 else "one-sided"

    # The effects.

    @cached_property
    def effects(self) -> dict[str, Effect]:
        """Every estimand, by id."""
        return {id_: self._effect(each) for id_, each in self.record.definitions.items()}

    @cached_property
    def distinct(self) -> list[Effect]:
        """The effects to show. Of those that share one test, only one is kept."""
        return [e for e in self.effects.values() if e.id in self.record.verdict.distinct]

    @cached_property
    def listed(self) -> list[Effect]:
        return [effect for effect in self.distinct if effect.listed]

    @property
    def total(self) -> Effect:
        return self.effects[TOTAL.id]

    @property
    def tests_coefficients(self) -> bool:
        """Whether the tests are of a regression's coefficients, and not of the effects."""
        return bool(
            self.get("outcome.type") != "continuous" and self.get("analysis.method") != "rmpw"
        )

    @property
    def total_test(self) -> TestName:
        named = self.get("analysis.total_test")
        if named == "t":
            return "ANCOVA" if self.adjusted else "Welch t" if self.spread_differs else "t"
        if self.has_events or self.total_tests_ratio:
            return self._outcome.conventional_test
        return "chi-square" if named == "chi-square" else "Wald"

    @property
    def total_tests_ratio(self) -> bool:
        """Whether the total effect's test is of the arm's ratio, in a regression on arm alone."""
        return bool(self.ratio) and not self.is_risk

    @property
    def spread_differs(self) -> bool:
        """Whether a continuous outcome's SD differs by arm."""
        return "outcome.sd" in self.record.inputs and len(set(self.pair("outcome.sd"))) > 1

    def _effect(self, estimand: Estimand) -> Effect:
        record, id_ = self.record, estimand.id
        mediator = next((m for m in self.mediators if m.id and m.id == estimand.mediator), None)
        together = self.several and estimand.kind == "indirect" and not mediator
        name = f"the {estimand.kind} effect"
        if self.several and estimand.kind == "indirect":
            name = f"the effect through {mediator.name if mediator else 'all the mediators'}"
        pair = [e.id for e in record.definitions.values() if e.arm and e.kind == estimand.kind]
        shown = [each for each in pair if each in record.verdict.distinct]
        under = f" under {getattr(self.short_arms, estimand.arm)}" if estimand.arm else ""
        test: TestName = "Wald"
        if estimand.kind == "indirect" and record.test == "joint" and not together:
            test = "joint-significance"
        elif estimand.kind == "total":
            test = self.total_test
        return Effect(
            id_,
            estimand.kind,
            estimand.arm,
            mediator,
            estimand.symbol,
            name + under * (sum(each in record.estimands for each in shown) > 1),
            name + under * (len(shown) > 1 or self.tests_coefficients),
            id_ in record.estimands,
            record.results[id_].effect,
            record.results[id_].alpha,
            test,
            record.verdict.effects[id_],
        )

    # Numbers with their units.

    def bare_amount(self, effect: float, digits: int = 3) -> str:
        """Write an effect without its unit. A difference in risk is in percentage points."""
        return number(100 * effect if self.is_risk else effect, digits)

    def amount(self, effect: float, digits: int = 3) -> str:
        shown = self.bare_amount(effect, digits)
        unit = self.unit
        if unit and unit.endswith("points") and shown.lstrip("−") == "1":
            unit = unit.removesuffix("s")
        elif self.record.categories and shown.lstrip("−") == "1":
            unit = "category"
        return f"{shown}\xa0{unit}" if unit else shown

    def whole_power(self, power: float) -> str:
        """Write a power as a whole percentage. It is never rounded up to its target or to 100%."""
        whole = round(100 * power)
        whole -= power < self.target <= whole / 100 + 1e-12
        return "over\xa099%" if whole > 99 else "under\xa01%" if whole < 1 else f"{whole}%"

    @property
    def target_power(self) -> str:
        return percent(self.target, 6)

    def people(self, randomized: int, clusters: int | None) -> str:
        participants = f"{count(randomized)} participants"
        return (
            f"{count(clusters)} {self.cluster_name} ({participants})" if clusters else participants
        )


_EXPLAINED_SHARES = ("r_squared", "baseline_correlation")


def weakest(effects: Iterable[Effect]) -> Effect:
    """Return the effect with the least power. Rounding error does not break a tie."""
    return min(effects, key=lambda effect: round(effect.power, 7))

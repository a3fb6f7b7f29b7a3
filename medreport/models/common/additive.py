"""Models whose effects are differences in a mean or a probability, however they are stated."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, ClassVar, Self

from medreport.core import limits
from medreport.core.checks import Check
from medreport.core.estimands import DIRECT, TOTAL, Estimand
from medreport.core.normal import Numbers
from medreport.core.vocabulary import ARMS, PerArm, both_arms, each_arm
from medreport.keys.key import Draft, Fault, InputValue
from medreport.models.common.baseline import adjustment_check, explained_share
from medreport.models.common.keys import (
    ATE,
    MEDIATOR_EFFECT,
    NDE,
    NIE,
    OUTCOME_BASELINE,
    OUTCOME_R_SQUARED,
    OUTCOME_SD,
    OUTCOME_VARIANCE,
    PROBABILITY,
    PROPORTION,
)
from medreport.models.common.paths import total_effect_variance
from medreport.models.common.ratios import EFFECT_SCALES, RATIO_KEYS
from medreport.models.common.rules import continuous_outcome_faults, indirect_faults, risk_faults
from medreport.models.common.targets import Targets, difference
from medreport.models.laws import NoLawError
from medreport.models.model import Dial, Model

_PROBABILITY_STEP, _BASELINE_STEP = 0.05, 0.1
PROPORTIONAL_KEYS = (NIE, PROPORTION, MEDIATOR_EFFECT)
"""The ways to state the indirect effect that are in proportion to it."""


@dataclass(frozen=True)
class AdditiveModel(Model):
    mediator_key: ClassVar[str]
    """The key that says how far treatment moves the mediator."""

    total_key: str | None = None
    """The key that gives the treated arm's probability, if only the control arm's is stated."""

    @classmethod
    def indirect_keys(cls) -> list[str]:
        return [key.name for key in cls.keys if key.group == "indirect"]

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        yield from cls.outcome_faults(draft)
        yield from indirect_faults(draft, cls.indirect_keys())

    @classmethod
    def outcome_faults(cls, draft: Draft) -> Iterator[Fault]:
        return (continuous_outcome_faults if cls.accepts(OUTCOME_SD) else risk_faults)(draft)

    @classmethod
    def from_inputs(cls, values: Mapping[str, Any]) -> Self:
        if OUTCOME_VARIANCE in values and OUTCOME_SD not in values:
            sd = values[OUTCOME_VARIANCE].map(math.sqrt)
            return cls(values).with_values({OUTCOME_SD: sd, OUTCOME_VARIANCE: None})
        if PROBABILITY in values and values[PROBABILITY].treated is None:
            total_key = next(key for key in EFFECT_SCALES if key in values)
            return cls({**values, PROBABILITY: both_arms(values[PROBABILITY].control)}, total_key)
        return cls(values)

    @property
    def indirect_key(self) -> str:
        return next(
            key for key in (*PROPORTIONAL_KEYS, *self.indirect_keys()) if key in self.values
        )

    @property
    def stated_direct(self) -> PerArm[float | None]:
        stated: PerArm[float | None] = self.values.get(NDE, PerArm(None, None))
        return stated

    @property
    def risks(self) -> PerArm[float]:
        """The outcome's probability in each arm."""
        stated = self.pair(PROBABILITY)
        if not self.total_key:
            return stated
        treated = EFFECT_SCALES[self.total_key].treated(stated.control, self.number(self.total_key))
        return PerArm(stated.control, treated)

    @property
    def risks_are_supported(self) -> bool:
        low, high = limits.PROBABILITY_RANGE
        return not self.total_key or low <= self.risks.treated <= high

    @property
    def proportions(self) -> dict[str, PerArm[float]]:
        return {"outcome": self.risks} if PROBABILITY in self.values else {}

    @property
    def baseline_share(self) -> float | None:
        """How much of the outcome's variance adjustment removes; None if there is no adjustment."""
        return explained_share(self.values, OUTCOME_R_SQUARED, OUTCOME_BASELINE)

    @property
    def unadjusted_variance(self) -> PerArm[float]:
        if PROBABILITY in self.values:
            return self.risks.map(lambda risk: risk * (1 - risk))
        return self.pair(OUTCOME_SD).map(lambda sd: sd**2)

    @property
    def outcome_variance(self) -> PerArm[float]:
        """That of the outcome as it is analyzed: the formulas' S_a²."""
        left = 1 - (self.baseline_share or 0)
        return self.unadjusted_variance.map(lambda variance: left * variance)

    @property
    def baseline_variance(self) -> PerArm[float] | None:
        share = self.baseline_share
        return None if share is None else self.unadjusted_variance.map(lambda v: share * v)

    @property
    def outcome_sd(self) -> float:
        return math.sqrt(sum(self.unadjusted_variance) / 2)

    @cached_property
    def targets(self) -> Targets:
        total = self.total_effect()
        return Targets(self.stated_indirect(total), total)

    def stated_indirect(self, total: float | None) -> PerArm[float]:
        """δ(a). A model with a way to state it that is not in proportion to it extends this."""
        scale = self.indirect_scale(total)
        return self.pair(self.indirect_key).map(lambda stated: stated * scale)

    def indirect_scale(self, total: float | None) -> float:
        """The indirect effect per unit of the input that states it."""
        scales = {PROPORTION: total or 0.0, MEDIATOR_EFFECT: self.mediator_change}
        return scales.get(self.indirect_key, 1.0)

    @property
    def mediator_effects(self) -> PerArm[float]:
        """γ_a on the outcome's own scale: its change per unit of the mediator."""
        if MEDIATOR_EFFECT in self.values:
            return self.pair(MEDIATOR_EFFECT)
        change = self.mediator_change
        return self.targets.indirect.map(lambda effect: effect / change if change else 0.0)

    def total_effect(self) -> float | None:
        if PROBABILITY in self.values:
            return difference(self.risks.treated, self.risks.control)
        if ATE in self.values:
            return self.number(ATE)
        for arm in ARMS:
            direct, stated = self.stated_direct[arm], self.pair(self.indirect_key)
            if direct is None:
                continue
            if self.indirect_key != PROPORTION:
                return difference(direct, -self.stated_indirect(None)[1 - arm])
            if stated[1 - arm] != 1:
                return direct / (1 - stated[1 - arm])
        return None

    def effects(self) -> dict[str, float | None]:
        return self.targets.by_estimand()

    def total_variance(self, share: Numbers) -> Numbers:
        return total_effect_variance(self.outcome_variance, share)

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        if self.baseline_share and len(set(sd := self.pair(OUTCOME_SD))) > 1:
            yield adjustment_check(sd, self.baseline_share, analyzed.treated / sum(analyzed))

    def require_supported(self) -> None:
        super().require_supported()
        if not self.risks_are_supported:
            raise NoLawError("treated_probability")

    def require_moved_mediator(self) -> None:
        if any(self.targets.indirect) and not self.mediator_change:
            raise NoLawError("mediator_shift")

    def derived(self) -> dict[str, InputValue]:
        indirect, effects = self.targets.indirect, self.effects()
        derived: dict[str, Any] = {NIE: indirect}
        if OUTCOME_SD in self.values:
            derived |= {OUTCOME_SD: self.pair(OUTCOME_SD), MEDIATOR_EFFECT: self.mediator_effects}
        if self.baseline_share is not None:
            derived[OUTCOME_R_SQUARED] = self.baseline_share
        if (total := self.targets.total) is not None:
            derived |= {ATE: total, NDE: each_arm(lambda arm: effects[DIRECT[arm].id])}
            if abs(total) > 1e-12 * max(map(abs, indirect)):
                derived[PROPORTION] = indirect.map(lambda effect: effect / total)
        return derived

    def completed(self) -> dict[str, InputValue]:
        risks: Any = self.risks if self.total_key else None
        return {PROBABILITY: risks} if risks else {}

    def varies(self, key: str, arm: int | None = None) -> bool:
        return not (key == PROBABILITY and arm and self.total_key) and super().varies(key, arm)

    def said_once(self) -> Self:
        if PROBABILITY not in self.values:
            return self.with_values({NDE: None, ATE: self.targets.total})
        repeated = (key for key in (NDE, *EFFECT_SCALES) if key != self.total_key)
        return self.with_values(dict.fromkeys(repeated))

    def with_total(self, total: float) -> Self:
        """If the outcome is a probability, at the same probability in the control arm."""
        if PROBABILITY not in self.values:
            return self.with_values({NDE: None, ATE: total})
        risks = PerArm(self.risks.control, self.risks.control + total)
        return replace(self, total_key=None).said_once().with_values({PROBABILITY: risks})

    def with_indirect(self, key: str, stated: PerArm[float]) -> Self:
        return self.with_values({self.indirect_key: None} | {key: stated})

    def with_effect(self, estimand: Estimand, effect: float) -> Self:
        """An indirect effect moves at a fixed total; the others at fixed indirect effects."""
        indirect = self.targets.indirect
        if estimand.kind == "indirect":
            return self.said_once().with_indirect(
                NIE, indirect.with_arm(estimand.arm_index, effect)
            )
        total = effect + (indirect[1 - estimand.arm_index] if estimand.natural else 0)
        return self.with_total(total).with_indirect(NIE, indirect)

    def with_input(self, key: str, value: float, arm: int | None = None) -> Self:
        if key in self.values and key != NDE:
            return self.with_value(key, value, arm)
        if key in (ATE, NDE):
            return self.with_effect(TOTAL if key == ATE else DIRECT[arm or 0], value)
        if key in RATIO_KEYS:
            return replace(self, total_key=key).with_values({key: value}).said_once()
        stated = both_arms(value)
        if arm is not None:  # The other arm keeps its effect, as this key would state it.
            stated = self.indirect_as(key).with_arm(arm, value)
        return self.said_once().with_indirect(key, stated)

    def indirect_as(self, key: str) -> PerArm[float]:
        scale = self.with_indirect(key, PerArm(1.0, 1.0)).indirect_scale(self.targets.total)
        return self.targets.indirect.map(lambda effect: effect / scale if scale else 0.0)

    def with_mediator_effect_of(self, other: Self) -> Self:
        key = other.indirect_key
        if key not in PROPORTIONAL_KEYS:  # It states that path itself.
            return self.said_once().with_indirect(key, other.pair(key))
        return self.said_once().with_indirect(MEDIATOR_EFFECT, other.mediator_effects)

    def effect_dials(self) -> Iterator[Dial]:
        yield Dial(self.indirect_key)
        yield from self.total_dials()

    def total_dials(self) -> Iterator[Dial]:
        return (Dial(key) for key in EFFECT_SCALES if self.values.get(key))

    def outcome_dials(self) -> Iterator[Dial]:
        if PROBABILITY in self.values:
            yield from self.probability_dials(PROBABILITY)
        else:
            yield Dial(OUTCOME_SD)
            adjusting = (OUTCOME_R_SQUARED, OUTCOME_BASELINE)
            yield from (Dial(key, _BASELINE_STEP) for key in adjusting if key in self.values)

    def probability_dials(self, key: str) -> Iterator[Dial]:
        """Five points a step, or less where that would nearly reach 0, 1 or the other arm."""
        pair = self.pair(key)
        for arm in (arm for arm in ARMS if self.varies(key, arm)):
            room = min(pair[arm], 1 - pair[arm], abs(pair.treated - pair.control) or 1)
            yield Dial(key, min(_PROBABILITY_STEP, float(f"{room / 4:.1g}")), arm)

"""Models whose effects are stated as differences, so that the targets need no law."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

from medreport.core.checks import Check
from medreport.core.estimands import DIRECT, TOTAL, Estimand
from medreport.core.normal import Numbers
from medreport.core.text import series
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.keys.key import Draft, Fault, InputValue, path_of
from medreport.models.common.baseline import (
    adjustment_check,
    baseline_dials,
    explained_share,
    only_one_of,
)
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
from medreport.models.common.targets import Targets, difference
from medreport.models.laws import NoLawError
from medreport.models.model import Dial, Model

_INDIRECT_KEYS = (NIE, PROPORTION, MEDIATOR_EFFECT)
_PROBABILITY_STEP = 0.05


@dataclass(frozen=True)
class AdditiveModel(Model):
    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        continuous = cls.accepts(OUTCOME_SD)
        if not continuous:
            example = "{ control = 0.30, treated = 0.40 }"
            yield from draft.lacking(PROBABILITY, example, "a binary outcome")
        elif "outcome" in draft and OUTCOME_SD not in draft and OUTCOME_VARIANCE not in draft:
            rule = "A continuous outcome needs sd or variance."
            yield Fault(path_of(OUTCOME_SD), rule, "Add sd = … under [outcome].")
        yield from only_one_of(draft, OUTCOME_R_SQUARED, OUTCOME_BASELINE)
        if not isinstance(draft.value("effects"), Mapping):
            return
        stated = [path_of(key)[1] for key in _INDIRECT_KEYS if key in draft]
        ways = series((path_of(key)[1] for key in _INDIRECT_KEYS), "or")
        rule = f"The indirect effect is exactly one of {ways}."
        if not stated:
            yield Fault(path_of(NIE), rule, "Add one of them under [effects].")
        if stated[1:]:
            yield Fault(("effects", stated[-1]), rule, f"Keep only one of {series(stated)}.")
        if PROPORTION in draft and continuous and ATE not in draft and NDE not in draft:
            rule = "A share of the total effect needs the total effect."
            yield Fault(path_of(PROPORTION), rule, "Add ate = … under [effects].")

    @classmethod
    def from_inputs(cls, values: Mapping[str, Any]) -> Self:
        if OUTCOME_VARIANCE in values and OUTCOME_SD not in values:
            sd = values[OUTCOME_VARIANCE].map(math.sqrt)
            return cls(values).with_values({OUTCOME_SD: sd, OUTCOME_VARIANCE: None})
        return cls(values)

    @property
    def indirect_key(self) -> str:
        return next(key for key in _INDIRECT_KEYS if key in self.values)

    @property
    def stated_direct(self) -> PerArm[float | None]:
        stated: PerArm[float | None] = self.values.get(NDE, PerArm(None, None))
        return stated

    @property
    def baseline_share(self) -> float | None:
        """How much of the outcome's variance adjustment removes; None if there is no adjustment."""
        return explained_share(self.values, OUTCOME_R_SQUARED, OUTCOME_BASELINE)

    @property
    def unadjusted_variance(self) -> PerArm[float]:
        if PROBABILITY in self.values:
            return self.pair(PROBABILITY).map(lambda risk: risk * (1 - risk))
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
        total = self._total_effect()
        scale = self.indirect_scale(total)
        return Targets(self.pair(self.indirect_key).map(lambda stated: stated * scale), total)

    @property
    def mediator_effects(self) -> PerArm[float]:
        """γ_a on the outcome's own scale: its change per unit of the mediator."""
        if MEDIATOR_EFFECT in self.values:
            return self.pair(MEDIATOR_EFFECT)
        change = self.mediator_change
        return self.targets.indirect.map(lambda effect: effect / change if change else 0.0)

    def indirect_scale(self, total: float | None) -> float:
        """The indirect effect per unit of the input that states it."""
        scales = {NIE: 1.0, PROPORTION: total or 0.0, MEDIATOR_EFFECT: self.mediator_change}
        return scales[self.indirect_key]

    def effects(self) -> dict[str, float | None]:
        return self.targets.by_estimand()

    def total_variance(self, share: Numbers) -> Numbers:
        return total_effect_variance(self.outcome_variance, share)

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        if self.baseline_share and len(set(sd := self.pair(OUTCOME_SD))) > 1:
            yield adjustment_check(sd, self.baseline_share, analyzed.treated / sum(analyzed))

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

    def said_once(self) -> Self:
        return self._with_total(self.targets.total)

    def with_effect(self, estimand: Estimand, effect: float) -> Self:
        """An indirect effect moves at a fixed total effect.

        The others move at fixed indirect effects and, if binary, a fixed control probability.
        """
        indirect = self.targets.indirect
        if estimand.kind == "indirect":
            moved = indirect.with_arm(estimand.arm_index, effect)
            return self.said_once().with_indirect(NIE, moved)
        total = effect + (indirect[1 - estimand.arm_index] if estimand.natural else 0)
        changed = self._with_total(total).with_indirect(NIE, indirect)
        if PROBABILITY in self.values:
            return changed.with_value(PROBABILITY, self.pair(PROBABILITY).control + total, arm=1)
        return changed

    def with_input(self, key: str, value: float, arm: int | None = None) -> Self:
        if key in (ATE, NDE) and not (key == ATE and ATE in self.values):
            return self.with_effect(TOTAL if key == ATE else DIRECT[arm or 0], value)
        if key in _INDIRECT_KEYS and key != self.indirect_key:
            scale = self.with_indirect(key, PerArm(1.0, 1.0)).indirect_scale(self.targets.total)
            stated = self.targets.indirect.map(lambda effect: effect / scale if scale else 0.0)
            return self.said_once().with_indirect(key, stated).with_value(key, value, arm)
        return self.with_value(key, value, arm)

    def with_mediator_effect_of(self, other: Self) -> Self:
        return self.said_once().with_indirect(MEDIATOR_EFFECT, other.mediator_effects)

    def with_indirect(self, key: str, stated: PerArm[float]) -> Self:
        return self.with_values({self.indirect_key: None} | {key: stated})

    def scaled_dials(self, *keys: str) -> Iterator[Dial]:
        """The effects, then those of these keys that have a value."""
        yield Dial(self.indirect_key)
        yield from (Dial(key) for key in (ATE, *keys) if self.values.get(key))
        yield from baseline_dials(self.values, OUTCOME_R_SQUARED, OUTCOME_BASELINE)

    def probability_dials(self, *keys: str) -> Iterator[Dial]:
        """Five points a step, or less where that would nearly reach 0, 1 or the other arm."""
        for key in filter(self.values.__contains__, keys):
            pair = self.pair(key)
            for arm in ARMS:
                room = min(pair[arm], 1 - pair[arm], abs(pair.treated - pair.control) or 1)
                yield Dial(key, min(_PROBABILITY_STEP, float(f"{room / 4:.1g}")), arm)

    def _with_total(self, total: float | None) -> Self:
        return self.with_values({NDE: None, ATE: None if PROBABILITY in self.values else total})

    def _total_effect(self) -> float | None:
        if PROBABILITY in self.values:
            return self.pair(PROBABILITY).treated - self.pair(PROBABILITY).control
        if ATE in self.values:
            return self.number(ATE)
        for arm in ARMS:
            direct, stated = self.stated_direct[arm], self.pair(self.indirect_key)
            if direct is None:
                continue
            if self.indirect_key != PROPORTION:
                return difference(direct, -stated[1 - arm] * self.indirect_scale(None))
            if stated[1 - arm] != 1:
                return direct / (1 - stated[1 - arm])
        return None

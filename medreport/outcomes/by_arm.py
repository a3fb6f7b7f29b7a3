"""An outcome that a design states for both arms, or for the control arm with a total effect."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

from medreport.core.checks import Check, Failure, judged
from medreport.core.numbers import difference
from medreport.core.text import series
from medreport.core.vocabulary import PerArm, both_arms
from medreport.core.wording import Range, say
from medreport.keys.effects import ATE, NDE
from medreport.keys.key import Draft, Fault, InputValue, Key, path_of
from medreport.keys.kinds import Ratio
from medreport.keys.part import Changes, SweptInput
from medreport.outcomes.base import AGREEMENT
from medreport.outcomes.link import LinkedOutcome

ARM_VALUES = "arms"
"""The group of the keys that give each arm's level of the outcome."""
# Kept among the values: the key that gives the treated arm's value, if that is not stated.
_TOTAL_FROM = "total_from"
# Kept among the values if a secondary aim states no total effect. Both arms then have one value.
_NO_TOTAL = "no_total"


def total_ratio_key(key: str) -> Key:
    name = path_of(key)[1].replace("_", " ")
    return Key(
        key,
        Ratio,
        f"Total {name}",
        f"The total effect as {'an' if name[0] == 'o' else 'a'} {name}.",
        group="total",
        advice="Take it from an earlier trial, or choose the smallest that would matter.",
        scale="log",
    )


@dataclass(frozen=True)
class EffectScale:
    treated: Callable[[float, float], float]
    """From the control arm's value and the effect, to the treated arm's value."""
    effect: Callable[[float, float], float]
    """From the two values to the effect."""


DIFFERENCE = EffectScale(lambda control, gap: control + gap, lambda control, other: other - control)
QUOTIENT = EffectScale(lambda control, by: control * by, lambda control, other: other / control)


@dataclass(frozen=True)
class ArmStatement:
    """A key that describes each arm, and the keys that lead from one arm to the other."""

    key: str
    scales: Mapping[str, EffectScale]
    supported: tuple[float, float]
    is_probability: bool = False

    @property
    def ratios(self) -> list[str]:
        return [key for key in self.scales if key != ATE]

    def faults(self, draft: Draft) -> Iterator[Fault]:
        stated, has_total = draft.value(self.key), any(key in draft for key in self.scales)
        if not (isinstance(stated, Mapping) and stated):
            return
        both = "Give both arms, as { control = …, treated = … }"
        if "control" not in stated:
            alone = "Give { control = … } alone: the treated arm's follows from the total effect"
            remedy = f"{alone if has_total else both}."
            yield Fault((*path_of(self.key), "control"), "It is required.", remedy)
        elif "treated" not in stated and not (has_total or draft.needs_no_primary_analysis):
            ratios = series((path_of(key)[1] for key in self.ratios), "or")
            remedy = f"{both}; or state the total effect as {ratios} under [effects]."
            yield Fault((*path_of(self.key), "treated"), "It is required.", remedy)

    def allows(self, value: float) -> bool:
        return 0 < value < (1 if self.is_probability else math.inf)


@dataclass(frozen=True)
class StatedByArm(LinkedOutcome):
    statements: ClassVar[tuple[ArmStatement, ...]]
    """A design gives the key of one of these."""

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        for statement in cls.statements:
            yield from statement.faults(draft)

    @classmethod
    def prepared(cls, values: Mapping[str, Any]) -> Changes:
        statement = cls(values).statement
        if values[statement.key].treated is not None:
            return {}
        total_from = next((key for key in statement.scales if key in values), None)
        alike = both_arms(values[statement.key].control)
        return {statement.key: alike, _TOTAL_FROM: total_from, _NO_TOTAL: not total_from or None}

    @cached_property
    def statement(self) -> ArmStatement:
        return next(each for each in self.statements if each.key in self.values)

    @property
    def stated_means(self) -> str:
        return self.statement.key

    @property
    def total_from(self) -> str | None:
        return self.values.get(_TOTAL_FROM)

    @cached_property
    def stated(self) -> PerArm[float]:
        """Each arm's value of the key that the design gives."""
        statement, key = self.statement, self.total_from
        stated = self.pair(statement.key)
        if not key:
            return stated
        if not statement.allows(stated.control):  # A ratio cannot move a risk of 0 or 1.
            return both_arms(stated.control)
        return stated.with_arm(1, statement.scales[key].treated(stated.control, self.number(key)))

    @property
    def means(self) -> PerArm[float]:
        return self.stated

    @property
    def total(self) -> float | None:
        if _NO_TOTAL in self.values:
            return None
        return difference(self.means.treated, self.means.control)

    @property
    def treated_is_supported(self) -> bool:
        low, high = self.statement.supported
        return not self.total_from or low <= self.stated.treated <= high

    @property
    def is_supported(self) -> bool:
        return self.treated_is_supported

    @property
    def has_law(self) -> bool:
        # An end of a pilot's interval can put a value anywhere.
        return self.is_supported and all(map(self.statement.allows, self.stated))

    def checks(self, effects_add_up: Check) -> list[Check]:
        if not (key := self.total_from):
            return [effects_add_up]
        statement, (control, treated), failures = self.statement, self.stated, []
        name = "treated_probability" if statement.is_probability else "treated_mean"
        found: dict[str, Any] = {"treated": treated}
        found |= {} if statement.is_probability else {"name": path_of(statement.key)[1]}
        if not self.treated_is_supported:
            low, high = statement.supported
            ends = sorted(statement.scales[key].effect(control, end) for end in (low, high))
            options = [say("advice.range", key=key, allowed=Range(*ends))]
            advice = say("advice.one_of", options=options)
            failures.append(
                (say(f"{name}.outside", **found, low=low, high=high, advice=advice), key)
            )
        return [judged(name, failures, say(f"{name}.passed", **found)), effects_add_up]

    def contradictions(self) -> Iterator[Failure]:
        statement = self.statement
        for key in statement.ratios:
            if key in self.values and key != self.total_from and self.treated_is_supported:
                stated, implied = self.number(key), statement.scales[key].effect(*self.stated)
                if math.isclose(stated, implied, rel_tol=AGREEMENT):
                    continue
                found: dict[str, Any] = {"key": key, "stated": stated, "implied": implied}
                if statement.is_probability:
                    yield say("effect_decomposition.ratio", **found), key
                else:
                    yield say("effect_decomposition.arms", **found, arms=statement.key), key

    def equivalents(self) -> dict[str, Any]:
        statement = self.statement
        ratios = {key: statement.scales[key].effect(*self.stated) for key in statement.ratios}
        return {statement.key: self.stated, **ratios}

    def completed(self) -> dict[str, InputValue]:
        stated: Any = self.stated
        return {self.statement.key: stated} if self.total_from else {}

    def varies(self, key: str, arm: int | None) -> bool:
        return not (key == self.statement.key and arm and self.total_from)

    @property
    def free_arms(self) -> tuple[int, ...]:
        """The arms whose value the design states."""
        return (0,) if self.total_from else (0, 1)

    def swept_totals(self) -> list[SweptInput]:
        return [SweptInput(key) for key in self.statement.scales if self.values.get(key)]

    @property
    def _totals(self) -> list[str]:
        return [NDE, *self.statement.scales]

    def with_total(self, total: float) -> Changes:
        means = self.means.with_arm(1, self.means.control + total)
        return {**dict.fromkeys([*self._totals, _TOTAL_FROM]), self.statement.key: means}

    def with_total_ratio(self, key: str, ratio: float) -> Changes:
        return {**dict.fromkeys(self._totals), key: ratio, _TOTAL_FROM: key}

    def canonical(self, total: float | None) -> Changes:
        return dict.fromkeys(key for key in self._totals if key != self.total_from)

"""How a design states a risk: for both arms, or for the control arm with a total effect."""

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from medreport.core import limits
from medreport.core.checks import Check, Failure, judged
from medreport.core.numbers import difference
from medreport.core.text import series
from medreport.core.vocabulary import ARMS, PerArm, both_arms
from medreport.core.wording import Range, say
from medreport.keys.effects import ATE, INDIRECT_KEY, NDE, PROPORTION_KEY, TOTAL_KEY
from medreport.keys.key import Draft, Fault, InputValue, Key, path_of
from medreport.keys.kinds import Ratio, Risks
from medreport.keys.part import Changes, SweptInput
from medreport.outcomes.base import AGREEMENT
from medreport.outcomes.link import LinkedOutcome

PROBABILITY = "outcome.probability"
ODDS_RATIO = "effects.odds_ratio"
RISK_RATIO = "effects.risk_ratio"
HAZARD_RATIO = "effects.hazard_ratio"
RATIO_KEYS = (ODDS_RATIO, RISK_RATIO, HAZARD_RATIO)
# Kept among the values: the key that gives the treated arm's risk, if that is not stated.
_TOTAL_FROM = "total_from"
# Kept among the values if a secondary aim states no total effect. Both arms then have one risk.
_NO_TOTAL = "no_total"

RISK_KEYS = (
    INDIRECT_KEY,
    PROPORTION_KEY,
    TOTAL_KEY,
    Key(
        PROBABILITY,
        Risks,
        "Outcome probability",
        "The share of an arm that has the outcome.",
        unit="share",
        supported=limits.PROBABILITY_RANGE,
        required=True,
        example="{ control = 0.30, treated = 0.40 }",
        advice="Take it from a register or an earlier trial.",
        scale="logit",
    ),
    *(
        Key(
            key,
            Ratio,
            f"Total {name}",
            f"The total effect as {a} {name}.",
            group="total",
            advice="Take it from an earlier trial, or choose the smallest that would matter.",
            scale="log",
        )
        for key, a, name in [
            (ODDS_RATIO, "an", "odds ratio"),
            (RISK_RATIO, "a", "risk ratio"),
            (HAZARD_RATIO, "a", "hazard ratio"),
        ]
    ),
)


@dataclass(frozen=True)
class EffectScale:
    treated: Callable[[float, float], float]
    """From the control arm's probability and the effect, to the treated arm's probability."""
    effect: Callable[[float, float], float]
    """From the two probabilities to the effect."""


EFFECT_SCALES = {
    ODDS_RATIO: EffectScale(
        lambda control, ratio: ratio * control / (1 - control + ratio * control),
        lambda control, treated: (treated / (1 - treated)) / (control / (1 - control)),
    ),
    RISK_RATIO: EffectScale(
        lambda control, ratio: control * ratio, lambda control, treated: treated / control
    ),
    HAZARD_RATIO: EffectScale(
        lambda control, ratio: -math.expm1(ratio * math.log1p(-control)),
        lambda control, treated: math.log1p(-treated) / math.log1p(-control),
    ),
    ATE: EffectScale(
        lambda control, gap: control + gap, lambda control, treated: treated - control
    ),
}


@dataclass(frozen=True)
class RiskOutcome(LinkedOutcome):
    means_key = PROBABILITY
    effect_scale = "difference in probability"

    @staticmethod
    def faults(draft: Draft) -> Iterator[Fault]:
        stated, has_total = draft.value(PROBABILITY), any(key in draft for key in EFFECT_SCALES)
        if not (isinstance(stated, Mapping) and stated):
            return
        both = "Give both arms, as { control = …, treated = … }"
        if "control" not in stated:
            alone = "Give { control = … } alone: the treated arm's follows from the total effect"
            remedy = f"{alone if has_total else both}."
            yield Fault((*path_of(PROBABILITY), "control"), "It is required.", remedy)
        elif "treated" not in stated and not (has_total or draft.needs_no_primary_analysis):
            ratios = series((path_of(key)[1] for key in RATIO_KEYS), "or")
            remedy = f"{both}; or state the total effect as {ratios} under [effects]."
            yield Fault((*path_of(PROBABILITY), "treated"), "It is required.", remedy)

    @staticmethod
    def prepared(values: Mapping[str, Any]) -> Changes:
        if values[PROBABILITY].treated is not None:
            return {}
        total_from = next((key for key in EFFECT_SCALES if key in values), None)
        risks = both_arms(values[PROBABILITY].control)
        return {PROBABILITY: risks, _TOTAL_FROM: total_from, _NO_TOTAL: not total_from or None}

    @property
    def _total_from(self) -> str | None:
        return self.values.get(_TOTAL_FROM)

    @cached_property
    def means(self) -> PerArm[float]:
        stated, key = self.pair(PROBABILITY), self._total_from
        if not key:
            return stated
        if not 0 < stated.control < 1:  # A ratio cannot move a risk of 0 or 1.
            return both_arms(stated.control)
        return stated.with_arm(1, EFFECT_SCALES[key].treated(stated.control, self.number(key)))

    @property
    def proportion(self) -> PerArm[float]:
        return self.means

    @property
    def total(self) -> float | None:
        if _NO_TOTAL in self.values:
            return None
        return difference(self.means.treated, self.means.control)

    @property
    def is_supported(self) -> bool:
        low, high = limits.PROBABILITY_RANGE
        return not self._total_from or low <= self.means.treated <= high

    @property
    def has_law(self) -> bool:
        # An end of a pilot's interval can put a risk anywhere.
        return self.is_supported and all(0 < risk < 1 for risk in self.means)

    def checks(self, effects_add_up: Check) -> list[Check]:
        if not (key := self._total_from):
            return [effects_add_up]
        (control, treated), (low, high), failures = self.means, limits.PROBABILITY_RANGE, []
        if not self.is_supported:
            allowed = Range(*(EFFECT_SCALES[key].effect(control, end) for end in (low, high)))
            advice = say("advice.one_of", options=[say("advice.range", key=key, allowed=allowed)])
            said = say(
                "treated_probability.outside", treated=treated, low=low, high=high, advice=advice
            )
            failures.append((said, key))
        if_passed = say("treated_probability.passed", treated=treated)
        return [judged("treated_probability", failures, if_passed), effects_add_up]

    def contradictions(self) -> Iterator[Failure]:
        for key in RATIO_KEYS:
            if key in self.values and key != self._total_from and self.is_supported:
                ratio, implied = self.number(key), EFFECT_SCALES[key].effect(*self.means)
                if not math.isclose(ratio, implied, rel_tol=AGREEMENT):
                    said = say("effect_decomposition.ratio", key=key, stated=ratio, implied=implied)
                    yield said, key

    def equivalents(self) -> dict[str, Any]:
        ratios = {key: EFFECT_SCALES[key].effect(*self.means) for key in RATIO_KEYS}
        return {PROBABILITY: self.means, **ratios}

    def completed(self) -> dict[str, InputValue]:
        risks: Any = self.means
        return {PROBABILITY: risks} if self._total_from else {}

    def varies(self, key: str, arm: int | None) -> bool:
        return not (key == PROBABILITY and arm and self._total_from)

    def swept_totals(self) -> list[SweptInput]:
        return [SweptInput(key) for key in EFFECT_SCALES if self.values.get(key)]

    def swept_inputs(self) -> list[SweptInput]:
        arms = (arm for arm in ARMS if self.varies(PROBABILITY, arm))
        return list(self.swept_probabilities(PROBABILITY, *arms))

    def with_total(self, total: float) -> Changes:
        risks = self.means.with_arm(1, self.means.control + total)
        return {**dict.fromkeys([NDE, *EFFECT_SCALES, _TOTAL_FROM]), PROBABILITY: risks}

    def with_total_ratio(self, key: str, ratio: float) -> Changes:
        return {**dict.fromkeys([NDE, *EFFECT_SCALES]), key: ratio, _TOTAL_FROM: key}

    def canonical(self, total: float | None) -> Changes:
        return dict.fromkeys(key for key in (NDE, *EFFECT_SCALES) if key != self._total_from)

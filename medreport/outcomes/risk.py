"""How a design states a risk: its probability, its total effect and its baseline risk score."""

import math
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from scipy.special import ndtr, ndtri

from medreport.core import limits
from medreport.core.vocabulary import PerArm
from medreport.keys.effects import ATE, INDIRECT_KEY, PROPORTION_KEY, TOTAL_KEY
from medreport.keys.key import InputValue, Key
from medreport.keys.kinds import Risks
from medreport.keys.part import SweptInput
from medreport.keys.values import Number
from medreport.outcomes.by_arm import (
    ARM_VALUES,
    DIFFERENCE,
    QUOTIENT,
    ArmStatement,
    EffectScale,
    StatedByArm,
    total_ratio_key,
)
from medreport.outcomes.link import BASELINE_KEY, BASELINE_RATIO, BASELINE_RISK

PROBABILITY = "outcome.probability"
C_STATISTIC = "outcome.c_statistic"
ODDS_RATIO = "effects.odds_ratio"
RISK_RATIO = "effects.risk_ratio"
HAZARD_RATIO = "effects.hazard_ratio"
RATIO_KEYS = (ODDS_RATIO, RISK_RATIO, HAZARD_RATIO)
_C_STEP = 0.04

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
        group=ARM_VALUES,
        example="{ control = 0.30, treated = 0.40 }",
        advice="Take it from a register or an earlier trial.",
        scale="logit",
    ),
    *map(total_ratio_key, RATIO_KEYS),
    BASELINE_KEY,
    Key(
        C_STATISTIC,
        Annotated[float, Number(*limits.C_STATISTIC_RANGE)],
        "C statistic of the covariates",
        "How well the baseline covariates tell who will have the outcome: the area under their "
        "ROC curve. 0.5 means not at all.",
        supported=(1 - limits.C_STATISTIC_RANGE[1], limits.C_STATISTIC_RANGE[1]),
        group=BASELINE_RISK,
        advice="Take it from a published risk score for this outcome.",
        scale="logit",
    ),
)

EFFECT_SCALES = {
    ODDS_RATIO: EffectScale(
        lambda control, ratio: ratio * control / (1 - control + ratio * control),
        lambda control, treated: (treated / (1 - treated)) / (control / (1 - control)),
    ),
    RISK_RATIO: QUOTIENT,
    HAZARD_RATIO: EffectScale(
        lambda control, ratio: -math.expm1(ratio * math.log1p(-control)),
        lambda control, treated: math.log1p(-treated) / math.log1p(-control),
    ),
    ATE: DIFFERENCE,
}
BY_PROBABILITY = ArmStatement(PROBABILITY, EFFECT_SCALES, limits.PROBABILITY_RANGE, True)


def c_statistic_of(baseline: float) -> float:
    """It is exact for a rare outcome and a modest score, and otherwise somewhat too high."""
    return float(ndtr(baseline / math.sqrt(2)))


@dataclass(frozen=True)
class RiskOutcome(StatedByArm):
    means_key = PROBABILITY
    effect_scale = "difference in probability"
    statements: ClassVar[tuple[ArmStatement, ...]] = (BY_PROBABILITY,)

    @property
    def proportion(self) -> PerArm[float]:
        return self.means

    @property
    def baseline(self) -> float:
        if C_STATISTIC in self.values:
            return abs(math.sqrt(2) * float(ndtri(self.number(C_STATISTIC))))
        return super().baseline

    def derived(self) -> dict[str, InputValue]:
        return {BASELINE_RATIO: math.exp(self.baseline)} if C_STATISTIC in self.values else {}

    def equivalents(self) -> dict[str, Any]:
        scores = {
            BASELINE_RATIO: math.exp(self.baseline),
            C_STATISTIC: c_statistic_of(self.baseline),
        }
        return super().equivalents() | scores

    def swept_inputs(self) -> list[SweptInput]:
        if self.statement.is_probability:
            own = list(self.swept_probabilities(PROBABILITY, *self.free_arms))
        else:
            own = [SweptInput(self.statement.key)]
        if C_STATISTIC in self.values:
            own.append(SweptInput(C_STATISTIC, _C_STEP, floor=limits.C_STATISTIC_RANGE[0]))
        return own + super().swept_inputs()

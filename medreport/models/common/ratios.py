"""A total effect on a probability, stated as a ratio."""

import math
from collections.abc import Callable
from dataclasses import dataclass

from medreport.models.common.keys import ATE, HAZARD_RATIO, ODDS_RATIO, RISK_RATIO


@dataclass(frozen=True)
class EffectScale:
    treated: Callable[[float, float], float]
    """From the control arm's probability and the effect, to the treated arm's probability."""
    effect: Callable[[float, float], float]
    """From the two probabilities."""


def odds(probability: float) -> float:
    return probability / (1 - probability)


EFFECT_SCALES = {
    ODDS_RATIO: EffectScale(
        lambda control, ratio: ratio * control / (1 - control + ratio * control),
        lambda control, treated: odds(treated) / odds(control),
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
RATIO_KEYS = (ODDS_RATIO, RISK_RATIO, HAZARD_RATIO)

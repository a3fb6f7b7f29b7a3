"""The keys that state an effect on the outcome's own scale, whatever the outcome."""

from typing import Annotated

from medreport.keys.key import Key
from medreport.keys.kinds import Amount, BothArms, EitherArm
from medreport.keys.values import Number

NIE = "effects.nie"
PROPORTION = "effects.proportion_mediated"
MEDIATOR_EFFECT = "effects.mediator_effect"
ATE = "effects.ate"
NDE = "effects.nde"

Proportion = Annotated[float, Number(-5, 5, share=True)]
INDIRECT_KEY = Key(
    NIE,
    BothArms[Amount],
    "Indirect effect",
    "The part of the total effect that passes through the mediator.",
    unit="outcome",
    required=True,
    may_be_unknown=True,
    group="indirect",
    advice="Take it from an earlier mediation analysis, or choose the smallest that would matter.",
    scale="identity",
    states="indirect",
)
PROPORTION_KEY = Key(
    PROPORTION,
    BothArms[Proportion],
    "Proportion mediated",
    "The indirect effect as a share of the total effect.",
    unit="share",
    group="indirect",
    scale="identity",
)
TOTAL_KEY = Key(
    ATE,
    Amount,
    "Total effect",
    "The whole effect on the outcome, treated minus control.",
    unit="outcome",
    group="total",
    may_repeat=True,
    usual=True,
    scale="identity",
    states="total",
)
DIRECT_KEY = Key(
    NDE,
    EitherArm,
    "Direct effect",
    "The part of the total effect that bypasses the mediator. One arm is enough.",
    unit="outcome",
    group="total",
    may_repeat=True,
    scale="identity",
    states="direct",
)

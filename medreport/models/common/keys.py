"""The keys that more than one model reads."""

from typing import Annotated

from medreport.core import limits
from medreport.keys.key import Key
from medreport.keys.kinds import TINY, Amount, BothArms, EitherArm, Positive, Probability
from medreport.keys.values import Number

R_SQUARED = "mediator.r_squared"
OUTCOME_SD = "outcome.sd"
OUTCOME_VARIANCE = "outcome.variance"
PROBABILITY = "outcome.probability"
NIE = "effects.nie"
PROPORTION = "effects.proportion_mediated"
MEDIATOR_EFFECT = "effects.mediator_effect"
ATE = "effects.ate"
NDE = "effects.nde"

POSITIVE_RANGE = (0.1 / limits.LARGEST_MAGNITUDE, 10 * limits.LARGEST_MAGNITUDE)

MEDIATOR_COVARIATE_KEYS = (
    Key(
        R_SQUARED,
        Annotated[float, Number(*limits.R_SQUARED_RANGE, share=True)],
        "How much of the latent mediator the covariates explain; 0 for no covariates.",
        limits.R_SQUARED_RANGE,
    ),
)
EFFECT_KEYS = (
    Key(
        NIE,
        BothArms[Amount],
        "The natural indirect effect, on the outcome's scale.",
        group="indirect",
        states="indirect",
    ),
    Key(
        PROPORTION,
        BothArms[Annotated[float, Number(-5, 5, share=True)]],
        "The indirect effect as a share of the total effect.",
        group="indirect",
    ),
    Key(ATE, Amount, "The total effect, treated minus control.", group="total", states="total"),
    Key(
        NDE,
        EitherArm,
        "The natural direct effect. One arm is enough.",
        group="total",
        states="direct",
    ),
)
CONTINUOUS_OUTCOME_KEYS = (
    Key(
        OUTCOME_SD,
        BothArms[Positive],
        "The outcome's standard deviation within an arm.",
        POSITIVE_RANGE,
        "spread",
    ),
    Key(
        OUTCOME_VARIANCE,
        BothArms[Annotated[float, Number(TINY**2, TINY**-2)]],
        "The outcome's variance within an arm, in place of sd.",
        group="spread",
    ),
    Key(
        MEDIATOR_EFFECT,
        BothArms[Amount],
        "The outcome's change per unit of mediator.",
        group="indirect",
    ),
)
BINARY_OUTCOME_KEYS = (
    Key(
        PROBABILITY,
        BothArms[Probability],
        "The share of each arm with the outcome.",
        limits.PROBABILITY_RANGE,
    ),
)

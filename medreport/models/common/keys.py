"""The keys that more than one model reads."""

from typing import Annotated

from medreport.core import limits
from medreport.keys.key import Key
from medreport.keys.kinds import (
    TINY,
    Amount,
    BaselineCorrelation,
    BothArms,
    EitherArm,
    Explained,
    Positive,
    Probability,
)
from medreport.keys.values import Number

R_SQUARED = "mediator.r_squared"
OUTCOME_SD = "outcome.sd"
OUTCOME_VARIANCE = "outcome.variance"
OUTCOME_R_SQUARED = "outcome.r_squared"
OUTCOME_BASELINE = "outcome.baseline_correlation"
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
        Explained,
        "How much of the mediator (on the probit scale, if binary) the covariates explain.",
        limits.R_SQUARED_RANGE,
        group="mediator baseline",
        scale="logit",
    ),
)
EFFECT_KEYS = (
    Key(
        NIE,
        BothArms[Amount],
        "The natural indirect effect, on the outcome's scale.",
        group="indirect",
        scale="identity",
        states="indirect",
    ),
    Key(
        PROPORTION,
        BothArms[Annotated[float, Number(-5, 5, share=True)]],
        "The indirect effect as a share of the total effect.",
        group="indirect",
        scale="identity",
    ),
    Key(
        ATE,
        Amount,
        "The total effect, treated minus control.",
        group="total",
        scale="identity",
        states="total",
    ),
    Key(
        NDE,
        EitherArm,
        "The natural direct effect. One arm is enough.",
        group="total",
        scale="identity",
        states="direct",
    ),
)
CONTINUOUS_OUTCOME_KEYS = (
    Key(
        OUTCOME_SD,
        BothArms[Positive],
        "The outcome's standard deviation within an arm.",
        POSITIVE_RANGE,
        group="spread",
        scale="log",
    ),
    Key(
        OUTCOME_VARIANCE,
        BothArms[Annotated[float, Number(TINY**2, TINY**-2)]],
        "The outcome's variance within an arm, in place of sd.",
        group="spread",
    ),
    Key(
        OUTCOME_R_SQUARED,
        Explained,
        "The share of its within-arm variance that baseline covariates explain. "
        "The analysis of every effect then adjusts for them.",
        limits.R_SQUARED_RANGE,
        group="outcome baseline",
        scale="logit",
    ),
    Key(
        OUTCOME_BASELINE,
        BaselineCorrelation,
        "Its correlation with its own baseline value, in place of r_squared.",
        limits.BASELINE_CORRELATION_RANGE,
        group="outcome baseline",
        scale="fisher",
    ),
    Key(
        MEDIATOR_EFFECT,
        BothArms[Amount],
        "The outcome's change per unit of mediator.",
        group="indirect",
        scale="identity",
    ),
)
BINARY_OUTCOME_KEYS = (
    Key(
        PROBABILITY,
        BothArms[Probability],
        "The share of each arm with the outcome.",
        limits.PROBABILITY_RANGE,
        scale="logit",
    ),
)

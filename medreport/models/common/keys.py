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
    OneOrByArm,
    Positive,
    Probability,
    Ratio,
    Risks,
)
from medreport.keys.values import Number

PREVALENCE = "mediator.prevalence"
SHIFT = "mediator.shift"
MEDIATOR_SD = "mediator.residual_sd"
PLAIN_SD = "mediator.sd"
MEDIATOR_BASELINE = "mediator.baseline_correlation"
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
ODDS_RATIO = "effects.odds_ratio"
RISK_RATIO = "effects.risk_ratio"
HAZARD_RATIO = "effects.hazard_ratio"
MEDIATOR_ODDS_RATIO = "effects.mediator_odds_ratio"

POSITIVE_RANGE = (0.1 / limits.LARGEST_MAGNITUDE, 10 * limits.LARGEST_MAGNITUDE)

_MEDIATOR_COVARIATE_KEYS = (
    Key(
        R_SQUARED,
        Explained,
        "How much of the mediator (on the probit scale, if binary) the covariates explain.",
        limits.R_SQUARED_RANGE,
        group="mediator baseline",
        scale="logit",
    ),
)
BINARY_MEDIATOR_KEYS = (
    Key(
        PREVALENCE,
        BothArms[Probability],
        "The share of each arm with the mediator.",
        limits.PROBABILITY_RANGE,
        moves_mediator=True,
        scale="logit",
    ),
    *_MEDIATOR_COVARIATE_KEYS,
)
CONTINUOUS_MEDIATOR_KEYS = (
    Key(
        SHIFT,
        Amount,
        "The mediator's mean, treated minus control.",
        moves_mediator=True,
        scale="identity",
    ),
    Key(
        MEDIATOR_SD,
        OneOrByArm[Positive],
        "The mediator's SD given arm and covariates.",
        POSITIVE_RANGE,
        group="mediator spread",
        scale="log",
    ),
    Key(
        PLAIN_SD,
        OneOrByArm[Positive],
        "The mediator's SD within an arm, in place of residual_sd.",
        POSITIVE_RANGE,
        group="mediator spread",
        scale="log",
    ),
    *_MEDIATOR_COVARIATE_KEYS,
    Key(
        MEDIATOR_BASELINE,
        BaselineCorrelation,
        "With sd: the mediator's correlation with its own baseline value.",
        limits.BASELINE_CORRELATION_RANGE,
        group="mediator baseline",
        scale="fisher",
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
)
DIRECT_KEY = Key(
    NDE,
    EitherArm,
    "The natural direct effect. One arm is enough.",
    group="total",
    scale="identity",
    states="direct",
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
RISK_KEYS = (
    Key(
        PROBABILITY,
        Risks,
        "The share of each arm with the outcome. With a ratio under [effects], the control arm's.",
        limits.PROBABILITY_RANGE,
        scale="logit",
    ),
    *(
        Key(key, Ratio, f"The total effect as {what}.", group="total", scale="log")
        for key, what in [
            (ODDS_RATIO, "an odds ratio"),
            (RISK_RATIO, "a risk ratio"),
            (HAZARD_RATIO, "a hazard ratio"),
        ]
    ),
)
MEDIATOR_ODDS_KEY = Key(
    MEDIATOR_ODDS_RATIO,
    BothArms[Ratio],
    "The outcome's odds ratio per unit of the mediator, given arm and covariates.",
    group="indirect",
    scale="log",
)

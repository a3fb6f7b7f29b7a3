"""The tables and keys of a design file. The descriptions reach editors through the JSON Schema."""

import datetime
from collections.abc import Mapping
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field

from medreport.core import limits
from medreport.core.version import DESIGN_FORMAT
from medreport.core.vocabulary import (
    ARM_NAMES,
    ESTIMANDS,
    ArmName,
    CovariateLaw,
    Estimand,
    PerArm,
    VariableType,
)
from medreport.design.values import BadValueError, Choice, Day, Number, Text

T = TypeVar("T")
_TINY = 1 / limits.LARGEST_MAGNITUDE
_PER_ARM_FORM = "{ control = …, treated = … }"


def _for_both_arms(value: object) -> object:
    if isinstance(value, list):
        raise BadValueError("A list does not say which arm is which.", f"Write {_PER_ARM_FORM}.")
    return value if isinstance(value, Mapping) else dict.fromkeys(ARM_NAMES, value)


def _for_either_arm(value: object) -> object:
    arms = _for_both_arms(value)
    return dict.fromkeys(ARM_NAMES) | dict(arms) if isinstance(arms, Mapping) and arms else arms


def _weights(value: object) -> object:
    # "2:1" or 2 could favor either arm.
    if isinstance(value, Mapping) or value in (1, "1:1"):
        return value if isinstance(value, Mapping) else dict.fromkeys(ARM_NAMES, 1)
    raise BadValueError("It must name each arm's weight.", "Write { control = 1, treated = 2 }.")


def _as_list(value: object) -> object:
    items = value if isinstance(value, list) else [value]
    if len(items) > limits.LIST_LENGTH:
        rule = f"It is longer than the limit of {limits.LIST_LENGTH:,} entries."
        raise BadValueError(rule, "Shorten it.")
    return items


class Shorthand:
    """Shows in the JSON Schema that one value may stand for both arms, or for a list of one."""

    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        full = dict(handler.resolve_ref_schema(handler(schema)))
        if "items" in full:
            return {"anyOf": [full, full["items"]]}
        value = {key: item for key, item in full["properties"]["control"].items() if key != "title"}
        arms = {"type": "object", "properties": dict.fromkeys(ARM_NAMES, value)}
        if {"type": "null"} not in value["anyOf"]:
            arms["required"] = ARM_NAMES
        return {"anyOf": [value, arms | {"additionalProperties": False}]}


BothArms = Annotated[PerArm[T], BeforeValidator(_for_both_arms), Shorthand()]
Several = Annotated[tuple[T, ...], BeforeValidator(_as_list), Shorthand()]

Name = Annotated[str, Text()]
Passage = Annotated[str, Text(limits.TEXT_LENGTH)]
Date = Annotated[datetime.date, Day()]
Amount = Annotated[float, Number()]
Positive = Annotated[float, Number(_TINY)]
Probability = Annotated[float, Number(*limits.PROBABILITY_RANGE, share=True)]
Share = Annotated[float, Number(0, 1, share=True)]
Count = Annotated[int, Number(0, limits.SAMPLE_SIZE, whole=True)]
Seed = Annotated[int, Number(0, limits.LARGEST_SEED, whole=True)]
EstimandName = Annotated[Estimand, Choice(ESTIMANDS)]
TypeName = Annotated[VariableType, Choice(get_args(VariableType))]


class Table(BaseModel):
    # Deferred, so that the nested tables are compiled once, as part of the whole.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def key(description: str, default: Any = None) -> Any:
    return Field(default, description=description)


def required(description: str) -> Any:
    return Field(description=description)


class Author(Table):
    name: Name | None = key("The person's name. Leave it out to print the role alone.")
    role: Name | None = key("Their role, such as trial statistician.")
    affiliation: Name | None = key("Their institution.")


class IntercurrentEvent(Table):
    event: Name = required("What may happen after randomization.")
    strategy: Passage = required("How the estimand handles it.")


class Trial(Table):
    title: Name | None = key("The trial's title.")
    id: Name | None = key("The protocol number.")
    registration: Name | None = key("The registry and its number.")
    version: Name | None = key("The version of these sections.")
    protocol_version: Name | None = key("The version of the protocol they belong to.")
    date: Date | None = key("The date of this version.")
    sponsor: Name | None = key("The sponsor.")
    population: Name | None = key('Who takes part, to follow "in": "adults with asthma".')
    control: Name | None = key("The control arm, as it reads inside a sentence.")
    treated: Name | None = key("The treated arm, as it reads inside a sentence.")
    authors: Several[Author] = key("Who wrote these sections.", ())
    signatures: Several[Name] = key("The roles that sign, one signature line for each.", ())
    intercurrent_events: Several[IntercurrentEvent] = key("Events and their handling.", ())


class Plan(Table):
    alpha: Annotated[float, Number(1e-10, 0.5, share=True)] = required("The significance level.")
    sides: Annotated[int, Number(1, 2, whole=True)] = required("1 or 2: the sides of each test.")
    power: Annotated[float, Number(0.01, 0.999999, share=True)] = required("The power wanted.")
    allocation: Annotated[PerArm[Positive], BeforeValidator(_weights), Shorthand()] = key(
        "The relative size of each arm.", PerArm(1.0, 1.0)
    )
    estimands: Several[EstimandName] | None = key("The effects that the trial is sized for.")
    multiplicity: Annotated[Literal["none", "bonferroni"], Choice(("none", "bonferroni"))] = key(
        "bonferroni divides alpha among the listed estimands.", "none"
    )
    attrition: Annotated[float, Number(0, 0.99, share=True)] = key(
        "The share with no usable mediator and outcome.", 0.0
    )
    planned_n: Annotated[int, Number(4, limits.SAMPLE_SIZE, whole=True)] | None = key(
        "A randomized total that is already fixed."
    )
    randomization: Annotated[str, Choice(("individual",))] = key(
        "The unit of randomization. Only individuals are supported.", "individual"
    )


class Mediator(Table):
    name: Name | None = key("The mediator, as it reads inside a sentence.")
    unit: Name | None = key("The unit of a continuous mediator.")
    type: TypeName = key("The kind of mediator.", "binary")
    prevalence: BothArms[Probability] | None = key("The share of each arm with the mediator.")
    r_squared: Annotated[float, Number(*limits.R_SQUARED_RANGE, share=True)] | None = key(
        "How much of the latent mediator the covariates explain; 0 for no covariates."
    )
    shift: Amount | None = key("The mediator's mean, treated minus control.")
    residual_sd: Positive | None = key("The mediator's SD given arm and covariates.")


class Outcome(Table):
    name: Name | None = key("The outcome, as it reads inside a sentence.")
    unit: Name | None = key("The unit of a continuous outcome.")
    type: TypeName = key("The kind of outcome.", "continuous")
    sd: BothArms[Positive] | None = key("The outcome's standard deviation within an arm.")
    variance: BothArms[Annotated[float, Number(_TINY**2, _TINY**-2)]] | None = key(
        "The outcome's variance within an arm, in place of sd."
    )
    probability: BothArms[Probability] | None = key("The share of each arm with the outcome.")
    score_correlation: BothArms[Annotated[float, Number(-1, 1)]] | None = key(
        "The outcome's correlation, within an arm, with the covariate score of the mediator."
    )
    residual_sd: BothArms[Positive] | None = key(
        "The outcome's SD given arm, mediator and covariates."
    )


class Effects(Table):
    nie: BothArms[Amount] | None = key("The natural indirect effect, on the outcome's scale.")
    proportion_mediated: BothArms[Annotated[float, Number(-5, 5, share=True)]] | None = key(
        "The indirect effect as a share of the total effect."
    )
    mediator_effect: BothArms[Amount] | None = key("The outcome's change per unit of mediator.")
    ate: Amount | None = key("The total effect, treated minus control.")
    nde: Annotated[PerArm[Amount | None], BeforeValidator(_for_either_arm), Shorthand()] | None = (
        key("The natural direct effect. One arm is enough.")
    )


class Analysis(Table):
    method: Annotated[str, Choice(("rmpw", "regression", "baron-kenny"))] | None = key(
        "The estimator: rmpw for a binary mediator, the others for a continuous one."
    )
    variance: Annotated[str, Choice(("known-ratio", "two-step"))] = key(
        "Whether N allows for estimating the mediator model (two-step).", "known-ratio"
    )
    covariates: Several[Name] = key("The baseline covariates that will be adjusted for.", ())
    sensitivity_analysis: Passage | None = key(
        "How the analysis will probe unmeasured confounding of mediator and outcome."
    )


class Simulation(Table):
    trials: Annotated[int, Number(1, limits.SIMULATED_TRIALS, whole=True)] = key(
        "How many trials to simulate.", 2000
    )
    seed: Seed = key("The random seed.", 1)
    covariates: Annotated[CovariateLaw, Choice(get_args(CovariateLaw))] = key(
        "The score alone, or ten Gaussian or ten mixed covariates.", "score"
    )


class Report(Table):
    paper: Annotated[Literal["a4", "letter"], Choice(("a4", "letter"))] = key(
        "The paper size. The grant text is always on US Letter.", "a4"
    )
    first_section: Annotated[str, Text(20, r"(\w{1,4}\.)*\d{1,4}", '"10.11"')] = key(
        "The number of the first section.", "1"
    )


class Revision(Table):
    version: Name = required("The version that the revision made.")
    date: Date = required("When it was made.")
    reason: Passage = required("Why it was made.")


class MissingValues(Table):
    column: Name = required("The column.")
    control: Count = key("Rows of the control arm with no value in it.", 0)
    treated: Count = key("Rows of the treated arm with no value in it.", 0)
    unknown_arm: Count = key("Rows with no value in it and no arm.", 0)


PILOT_INPUTS = (
    *("mediator.prevalence", "mediator.r_squared", "mediator.shift", "mediator.residual_sd"),
    *("outcome.sd", "outcome.probability", "outcome.score_correlation", "outcome.residual_sd"),
    *("effects.nie", "effects.nde", "effects.ate"),
)


class PilotInterval(Table):
    input: Annotated[str, Choice(PILOT_INPUTS)] = required("The input that was estimated.")
    arm: Annotated[ArmName, Choice(ARM_NAMES)] | None = key("Its arm; left out for both.")
    estimate: Amount = required("The pilot's estimate.")
    lower: Amount = required("The lower end of its bootstrap interval.")
    upper: Amount = required("The upper end of its bootstrap interval.")


class Bootstrap(Table):
    resamples: Count = required("How many arm-stratified resamples were drawn.")
    failed: Count = key("How many of them could not be fitted.", 0)
    seed: Seed = required("The random seed.")
    level: Share = key("The coverage of the intervals.", 0.95)


class ResampledPower(Table):
    estimand: EstimandName = required("The effect that was tested.")
    n: Count = required("The size of each resampled trial.")
    resamples: Count = required("How many trials were resampled.")
    power: Share = required("The share that rejected.")
    mc_se: Share = required("Its Monte Carlo standard error.")


class Pilot(Table):
    file: Name = required("The name of the data file.")
    sha256: Annotated[str, Text(64, "[0-9a-fA-F]{64}", "64 hexadecimal digits")] = required(
        "The SHA-256 of the data file."
    )
    rows_used: PerArm[Count] = required("The rows analyzed in each arm.")
    rows_left_out: Count = key("The rows left out for missing values.", 0)
    missing: Several[MissingValues] = key("Missing values by column and arm.", ())
    model: Passage = required("The models that were fitted.")
    coding: Several[Passage] = key("How treatment, mediator and outcome were coded.", ())
    notes: Several[Passage] = key("Covariates that were dropped, and other remarks.", ())
    bootstrap: Bootstrap | None = key("How the intervals were made.")
    intervals: Several[PilotInterval] = key("A bootstrap interval for each input.", ())
    resampling: Several[ResampledPower] = key("The fixed-ratio resampling check.", ())


class Tables(Table):
    """A design file, apart from [sources] and [[scenarios]], whose keys mirror these."""

    format: Annotated[int, Number(1, DESIGN_FORMAT, whole=True)] = key("The format's version.", 1)
    trial: Trial = Field(default_factory=Trial.model_construct, description="Names for the prose.")
    design: Plan = required("The tests, the allocation and the allowance for attrition.")
    mediator: Mediator = required("The mediator.")
    outcome: Outcome = required("The outcome.")
    effects: Effects = required("The effects to detect.")
    analysis: Analysis = Field(
        default_factory=Analysis.model_construct, description="The planned analysis."
    )
    simulation: Simulation | None = key("Adds a simulation check to the record and the report.")
    report: Report = Field(default_factory=Report.model_construct, description="The page layout.")
    revisions: Several[Revision] = key("The revision history.", ())
    pilot: Pilot | None = key("The pilot data behind the inputs, as calibrate writes it.")


# The tables that a scenario may override and a source may describe.
INPUT_TABLES: dict[str, type[Table]] = {
    "design": Plan,
    "mediator": Mediator,
    "outcome": Outcome,
    "effects": Effects,
    "analysis": Analysis,
}
INDIRECT_KEYS = ("nie", "proportion_mediated", "mediator_effect")

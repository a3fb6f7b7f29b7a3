"""The tables and keys of a design file. The descriptions reach editors through the JSON Schema."""

from collections.abc import Callable
from typing import Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, create_model

from medreport.core import limits
from medreport.core.estimands import ALIASES, THROUGH
from medreport.core.version import DESIGN_FORMAT
from medreport.core.vocabulary import ARM_NAMES, ArmName, CovariateLaw, PerArm
from medreport.estimators.registry import ESTIMANDS, KEYS, METHODS, TYPES
from medreport.inference import TESTS
from medreport.keys.key import MEDIATORS, mediator_in, path_of
from medreport.keys.kinds import (
    Amount,
    Count,
    Date,
    Name,
    OneOrByArm,
    Passage,
    Seed,
    Several,
    Share,
    Weights,
)
from medreport.keys.values import Choice, ChoiceOrPattern, Identifier, Number, Text
from medreport.randomization import SCHEMES

EstimandName = Annotated[
    str, ChoiceOrPattern(tuple(ESTIMANDS), tuple(ALIASES.items()), rf"{THROUGH}\w+")
]
_OWN_KEYS = "|".join(path_of(name)[-1] for name in KEYS if mediator_in(name))
InputName = Annotated[
    str,
    ChoiceOrPattern(
        tuple(name for name in KEYS if not mediator_in(name)),
        pattern=rf"{MEDIATORS}\.\w+\.(?:{_OWN_KEYS})",
    ),
]


class Table(BaseModel):
    # Deferred, so that the nested tables are compiled once, as part of the whole.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def key(description: str, default: Any = None) -> Any:
    return Field(default, description=description)


def required(description: str) -> Any:
    return Field(description=description)


T = TypeVar("T", bound=type[Table])


def with_model_keys(table: str) -> Callable[[T], T]:
    """Adds the keys that the registered models declare for this table."""

    def extended(base: Any) -> Any:
        fields: dict[str, Any] = {
            path_of(name)[-1]: (declared.kind | None, key(declared.help, declared.default))
            for name, declared in KEYS.items()
            if path_of(name)[0] == table
        }
        return create_model(base.__name__, __base__=base, __module__=__name__, **fields)

    return extended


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
    control_short: Name | None = key("A short name for the control arm, for tables.")
    treated_short: Name | None = key("A short name for the treated arm, for tables.")
    authors: Several[Author] = key("Who wrote these sections.", ())
    signatures: Several[Name] = key("The roles that sign, one signature line for each.", ())
    intercurrent_events: Several[IntercurrentEvent] = key("Events and their handling.", ())


@with_model_keys("design")
class DesignTable(Table):
    alpha: Annotated[float, Number(1e-10, 0.5, share=True)] = required("The significance level.")
    sides: Annotated[int, Number(1, 2, whole=True)] = required("1 or 2: the sides of each test.")
    power: Annotated[float, Number(0.01, 0.999999, share=True)] = required("The power wanted.")
    allocation: Weights = key("The relative size of each arm.", PerArm(1.0, 1.0))
    estimands: Several[EstimandName] | None = key("The effects that the trial is sized for.")
    multiplicity: Annotated[Literal["none", "bonferroni"], Choice(("none", "bonferroni"))] = key(
        "bonferroni divides alpha among the listed estimands.", "none"
    )
    attrition: OneOrByArm[Annotated[float, Number(0, 0.99, share=True)]] = key(
        "The share with no usable mediator and outcome.", 0.0
    )
    planned_n: Annotated[int, Number(4, limits.SAMPLE_SIZE, whole=True)] | None = key(
        "A randomized total that is already fixed."
    )
    randomization: Annotated[str, Choice(tuple(SCHEMES))] = key(
        "What is randomized. With cluster, describe the clusters under [cluster].", "individual"
    )
    treated_arms: Annotated[int, Number(1, limits.TREATED_ARMS, whole=True)] | None = key(
        "How many treated arms there are, each compared with the one control arm."
    )
    block_size: Annotated[int, Number(2, limits.BLOCK_SIZE, whole=True)] | None = key(
        "Rounds the size up to whole blocks, with the arms in the exact ratio."
    )


@with_model_keys("cluster")
class ClusterTable(Table):
    name: Name | None = key('What the clusters are, in the plural: "practices".')


class VariableTable(Table):
    name: str | None
    unit: str | None
    type: str

    @property
    def has_unit(self) -> bool:
        return self.type == "continuous"


@with_model_keys("mediator")
class MediatorTable(VariableTable):
    name: Name | None = key("The mediator, as it reads inside a sentence.")
    unit: Name | None = key("The unit of a continuous mediator.")
    type: Annotated[str, Choice(TYPES["mediator"])] = key("The kind of mediator.", "binary")


@with_model_keys(MEDIATORS)
class MediatorsTable(Table):
    id: Annotated[str, Identifier()] = required("One word that names it in keys and tables.")
    name: Name | None = key("The mediator, as it reads inside a sentence.")
    unit: Name | None = key("Its unit.")
    type: Annotated[str, Choice(TYPES["mediator"])] = key("It must be continuous.", "continuous")


@with_model_keys("outcome")
class OutcomeTable(VariableTable):
    name: Name | None = key("The outcome, as it reads inside a sentence.")
    unit: Name | None = key("The unit of a continuous outcome.")
    type: Annotated[str, Choice(TYPES["outcome"])] = key("The kind of outcome.", "continuous")


@with_model_keys("effects")
class EffectsTable(Table):
    pass


@with_model_keys("analysis")
class AnalysisTable(Table):
    method: Annotated[str, Choice(METHODS)] | None = key("The estimator of the natural effects.")
    test: Annotated[str, Choice(tuple(TESTS))] | None = key(
        "The test of an indirect effect. Naming it makes every size and power that of this test."
    )
    sizing: Annotated[str, Choice(("formula", "simulation"))] | None = key(
        "simulation sets the recommended size from seeded trials, in place of the formula."
    )
    population: Passage | None = key("Who is analyzed, as one or more sentences.")
    missing_data: Passage | None = key("How missing data will be handled, as sentences.")
    covariates: Several[Name] = key("The baseline covariates that will be adjusted for.", ())
    sensitivity_analysis: Passage | None = key(
        "How the analysis will probe unmeasured confounding of mediator and outcome."
    )


class SimulationTable(Table):
    trials: Annotated[int, Number(1, limits.SIMULATED_TRIALS, whole=True)] = key(
        "How many trials to simulate.", 2000
    )
    seed: Seed = key("The random seed.", 1)
    covariates: Annotated[CovariateLaw, Choice(get_args(CovariateLaw))] = key(
        "The score alone, or ten Gaussian or ten mixed covariates.", "score"
    )


class Report(Table):
    paper: Annotated[Literal["a4", "letter"], Choice(("a4", "letter"))] = key(
        "The paper size. Without it, the grant text is on US Letter.", "a4"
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


class PilotInterval(Table):
    input: InputName = required("The input that was estimated.")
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
    """A design file, apart from MIRRORING_TABLES, whose keys mirror these."""

    format: Annotated[int, Number(1, DESIGN_FORMAT, whole=True)] = key("The format's version.", 1)
    trial: Trial = Field(default_factory=Trial.model_construct, description="Names for the prose.")
    design: DesignTable = required("The tests, the allocation and the allowance for attrition.")
    mediator: MediatorTable = required("The mediator.")
    mediators: Several[MediatorsTable] = key("Several in parallel, in place of [mediator].", ())
    outcome: OutcomeTable = required("The outcome.")
    effects: EffectsTable = required("The effects to detect.")
    analysis: AnalysisTable = Field(
        default_factory=AnalysisTable.model_construct, description="The planned analysis."
    )
    cluster: ClusterTable | None = key("The clusters, if they are what is randomized.")
    simulation: SimulationTable | None = key(
        "Adds a simulation check to the record and the report."
    )
    report: Report = Field(default_factory=Report.model_construct, description="The page layout.")
    revisions: Several[Revision] = key("The revision history.", ())
    pilot: Pilot | None = key("The pilot data behind the inputs, as calibrate writes it.")


# The tables that a scenario may override and a source may describe.
INPUT_TABLES: dict[str, type[Table]] = {
    "design": DesignTable,
    "mediator": MediatorTable,
    "outcome": OutcomeTable,
    "effects": EffectsTable,
    "analysis": AnalysisTable,
    "cluster": ClusterTable,
}
MIRRORING_TABLES = ("sources", "scenarios", "uncertainty")

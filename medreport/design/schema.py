"""The tables and keys of a design file. The descriptions reach editors through the JSON Schema."""

from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING, Annotated, Any, Literal, TypeVar, get_args

from pydantic import BaseModel, ConfigDict, Field, create_model

from medreport.core import limits
from medreport.core.estimands import ALIASES, THROUGH
from medreport.core.version import DESIGN_FORMAT
from medreport.core.vocabulary import ARM_NAMES, ArmName, CovariateLaw, PerArm
from medreport.estimators.registry import ESTIMANDS, KEYS, METHODS, TOTAL_TESTS, TYPES
from medreport.inference import TESTS
from medreport.keys.key import FOLLOW_UP, MEDIATORS, Key, Unit, mediator_in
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
from medreport.outcomes.by_arm import ARM_VALUES
from medreport.randomization import SCHEMES

EstimandName = Annotated[
    str, ChoiceOrPattern(tuple(ESTIMANDS), tuple(ALIASES.items()), rf"{THROUGH}\w+")
]
Alpha = Annotated[float, Number(1e-10, 0.5, share=True)]
Sides = Annotated[int, Number(1, 2, whole=True)]
Power = Annotated[float, Number(0.01, 0.999999, share=True)]
Loss = OneOrByArm[Annotated[float, Number(0, 0.99, share=True)]]
Magnitudes = Several[Annotated[float, Number(1e-6, limits.LARGEST_RATIO, share=True)]]
_UNIT, _USUAL = "x-unit", "x-usual"
_OWN_KEYS = "|".join(own.field for own in KEYS.values() if mediator_in(own.name))
InputName = Annotated[
    str,
    ChoiceOrPattern(
        tuple(name for name in KEYS if not mediator_in(name)),
        pattern=rf"{MEDIATORS}\.\w+\.(?:{_OWN_KEYS})",
    ),
]


class Table(BaseModel):
    # The build is deferred, so that the nested tables are compiled once, as part of the whole.
    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)


def key(
    label: str, help: str, default: Any = None, unit: Unit | None = None, usual: bool = False
) -> Any:
    """Declare a key that every model accepts. Its annotation holds its range."""
    extra: Any = {name: value for name, value in [(_UNIT, unit), (_USUAL, usual)] if value}
    return Field(default, title=label, description=help, json_schema_extra=extra or None)


def required(label: str, help: str, example: str = "", unit: Unit | None = None) -> Any:
    extra: Any = {_UNIT: unit} if unit else None
    examples = [example] if example else None
    return Field(title=label, description=help, examples=examples, json_schema_extra=extra)


def recorded(description: str, default: Any = ...) -> Any:
    """Describe a table, or a key that `calibrate` writes and nobody types."""
    return Field(default, description=description)


T = TypeVar("T", bound=type[Table])


def with_model_keys(table: str) -> Callable[[T], T]:
    """Add the keys that the models and the ways to randomize declare for this table."""

    def extended(base: Any) -> Any:
        fields: dict[str, Any] = {
            own.field: (own.kind | None, key(own.label, own.help, own.default, own.unit))
            for own in KEYS.values()
            if own.table == table
        }
        return create_model(base.__name__, __base__=base, __module__=__name__, **fields)

    return extended


class Author(Table):
    name: Name | None = key("Name", "The person's name. Leave it out to print the role alone.")
    role: Name | None = key("Role", "Their role, such as trial statistician.")
    affiliation: Name | None = key("Affiliation", "Their institution.")


class IntercurrentEvent(Table):
    event: Name = required("Event", "What may happen after randomization.")
    strategy: Passage = required("Strategy", "How the estimand handles it.")


class Trial(Table):
    title: Name | None = key("Title", "The trial's title.", usual=True)
    id: Name | None = key("Protocol number", "The protocol number.")
    registration: Name | None = key("Registration", "The registry and its number.")
    version: Name | None = key("Version", "The version of these sections.")
    protocol_version: Name | None = key(
        "Protocol version", "The version of the protocol they belong to."
    )
    date: Date | None = key("Date", "The date of this version.")
    sponsor: Name | None = key("Sponsor", "The sponsor.")
    population: Name | None = key(
        "Population", 'Who takes part, to follow "in": "adults with asthma".', usual=True
    )
    control: Name | None = key(
        "Control arm", "The control arm, as it reads inside a sentence.", usual=True
    )
    treated: Name | None = key(
        "Treated arm", "The treated arm, as it reads inside a sentence.", usual=True
    )
    control_short: Name | None = key(
        "Control, in short", "A short name for the control arm, for tables."
    )
    treated_short: Name | None = key(
        "Treated, in short", "A short name for the treated arm, for tables."
    )
    authors: Several[Author] = key("Authors", "Who wrote these sections.", ())
    signatures: Several[Name] = key(
        "Signatures", "The roles that sign, one signature line for each.", ()
    )
    intercurrent_events: Several[IntercurrentEvent] = key(
        "Intercurrent events", "Events and their handling.", ()
    )


@with_model_keys("design")
class DesignTable(Table):
    alpha: Alpha = required(
        "Significance level", "The chance of a false finding: a test’s type I error rate.", "0.05"
    )
    sides: Sides = required(
        "Sides of each test", "A test has 2 sides if it looks in both directions, or 1.", "2"
    )
    power: Power | None = key(
        "Target power", "The chance of detecting each effect.", unit="share", usual=True
    )
    allocation: Weights = key(
        "Allocation ratio", "The relative size of each arm.", PerArm(1.0, 1.0), usual=True
    )
    estimands: Several[EstimandName] | None = key(
        "Estimands sized for", "The effects that the trial is sized for.", usual=True
    )
    multiplicity: Annotated[Literal["none", "bonferroni"], Choice(("none", "bonferroni"))] = key(
        "Multiplicity adjustment", "bonferroni divides alpha among the listed estimands.", "none"
    )
    attrition: Loss = key(
        "Attrition",
        "The share who are lost, and have no usable mediator and outcome.",
        0.0,
        "share",
        usual=True,
    )
    planned_n: Annotated[int, Number(4, limits.SAMPLE_SIZE, whole=True)] | None = key(
        "Planned size",
        "The number to randomize, if that is already fixed.",
        unit="participants",
        usual=True,
    )
    randomization: Annotated[str, Choice(tuple(SCHEMES))] = key(
        "Unit of randomization",
        "Whether each individual is randomized, or each cluster, such as a practice.",
        "individual",
        usual=True,
    )
    treated_arms: Annotated[int, Number(1, limits.TREATED_ARMS, whole=True)] | None = key(
        "Treated arms", "How many treated arms there are, each compared with the one control arm."
    )
    block_size: Annotated[int, Number(2, limits.BLOCK_SIZE, whole=True)] | None = key(
        "Block size",
        "Rounds the size up to whole blocks, with the arms in the exact ratio.",
        unit="participants",
    )
    stratified_by: Several[Name] = key(
        "Stratification factors",
        "The factors of stratification or minimization. Every analysis adjusts for them.",
        (),
    )
    design_effect: OneOrByArm[Annotated[float, Number(1, limits.DESIGN_EFFECT)]] | None = key(
        "Design effect",
        "What an arm's size is divided by, because its participants share therapists or groups.",
    )
    mediator_missing: Loss | None = key(
        "Missing mediator",
        "The share of those with the outcome who lack the mediator. Attrition is then the share "
        "who lack the outcome.",
        unit="share",
    )


class MechanismTable(Table):
    power: Power = key(
        "Power for mediation",
        "The power at which an indirect effect counts as detectable.",
        0.8,
        "share",
        usual=True,
    )
    alpha: Alpha | None = key(
        "Level for mediation",
        "The level of the tests of mediation, if it is not that of the primary analysis.",
    )
    sides: Sides | None = key(
        "Sides for mediation",
        "The sides of those tests, if they are not those of the primary analysis.",
    )
    shifts: Magnitudes | None = key(
        "Shifts to tabulate",
        "The rows of the grid: shifts in the mediator's SDs, or differences in its prevalence.",
    )
    strengths: Magnitudes | None = key(
        "Strengths to tabulate",
        "The columns of the grid: partial correlations, effects in outcome SDs, or ratios.",
    )


@with_model_keys("cluster")
class ClusterTable(Table):
    name: Name | None = key(
        "Clusters", 'What the clusters are, in the plural: "practices".', usual=True
    )


@with_model_keys(FOLLOW_UP)
class FollowUpTable(Table):
    if TYPE_CHECKING:  # The outcome declares them.
        unit: str
        at: float | None
        recruitment: float
        minimum: float
        dropout: float | PerArm[float]
        mediator_at: float


class VariableTable(Table):
    name: str | None
    unit: str | None
    type: str

    @property
    def has_unit(self) -> bool:
        return self.type in ("continuous", "count")


@with_model_keys("mediator")
class MediatorTable(VariableTable):
    name: Name | None = key(
        "Mediator", "What treatment works through, as it reads inside a sentence.", usual=True
    )
    unit: Name | None = key("Unit", "The unit of a continuous mediator.", usual=True)
    type: Annotated[str, Choice(TYPES["mediator"])] = key(
        "Type of mediator", "The kind of mediator.", "binary"
    )


@with_model_keys(MEDIATORS)
class MediatorsTable(Table):
    id: Annotated[str, Identifier()] = required("Id", "One word that names it in keys and tables.")
    name: Name | None = key(
        "Mediator", "What treatment works through, as it reads inside a sentence.", usual=True
    )
    unit: Name | None = key("Unit", "The unit of a continuous mediator.", usual=True)
    type: Annotated[str, Choice(TYPES["mediator"])] = key(
        "Type of mediator", "The kind of mediator.", "continuous"
    )


@with_model_keys("outcome")
class OutcomeTable(VariableTable):
    name: Name | None = key("Outcome", "The outcome, as it reads inside a sentence.", usual=True)
    unit: Name | None = key("Unit", "The unit of a continuous outcome or a count.", usual=True)
    type: Annotated[str, Choice(TYPES["outcome"])] = key(
        "Type of outcome", "The kind of outcome.", "continuous"
    )


@with_model_keys("effects")
class EffectsTable(Table):
    pass


@with_model_keys("analysis")
class AnalysisTable(Table):
    method: Annotated[str, Choice(METHODS)] | None = key(
        "Estimator", "The estimator of the natural effects.", usual=True
    )
    test: Annotated[str, Choice(tuple(TESTS))] | None = key(
        "Test of an indirect effect",
        "The test of an indirect effect. Naming it makes every size and power that of this test.",
        usual=True,
    )
    sizing: Annotated[str, Choice(("formula", "simulation"))] | None = key(
        "Way of sizing",
        "simulation sets the recommended size from seeded trials, in place of the formula.",
    )
    total_test: Annotated[str, Choice(TOTAL_TESTS)] | None = key(
        "Test of the total effect",
        "t for a continuous outcome, chi-square for a binary one, log-rank for a time to event, "
        "rate-ratio for a count, proportional-odds for ordered categories, or z for a large-sample "
        "test.",
    )
    errors: Annotated[str, Choice(("model", "robust"))] | None = key(
        "Standard errors",
        "robust gives HC3 errors to the least-squares fits behind the natural effects.",
    )
    interval: Annotated[str, Choice(("wald", "bootstrap"))] | None = key(
        "Confidence intervals",
        "bootstrap gives percentile intervals for the natural effects. The tests stay the same.",
    )
    confounding: Magnitudes | None = key(
        "Confounding to tabulate",
        "Strengths of unmeasured confounding: partial correlations, effects in outcome SDs, or "
        "ratios.",
    )
    population: Passage | None = key(
        "Analysis population", "Who is analyzed, as one or more sentences."
    )
    missing_data: Passage | None = key(
        "Missing data", "How missing data will be handled, as sentences."
    )
    covariates: Several[Name] = key(
        "Covariates", "The baseline covariates that will be adjusted for.", (), usual=True
    )
    sensitivity_analysis: Passage | None = key(
        "Sensitivity analysis",
        "How the analysis will probe unmeasured confounding of mediator and outcome.",
    )


class SimulationTable(Table):
    trials: Annotated[int, Number(1, limits.SIMULATED_TRIALS, whole=True)] = key(
        "Simulated trials", "How many trials to simulate, as a check in the documents.", 2000
    )
    seed: Seed = key("Seed", "The random seed.", 1)
    covariates: Annotated[CovariateLaw, Choice(get_args(CovariateLaw))] = key(
        "Simulated covariates", "The score alone, or ten Gaussian or ten mixed covariates.", "score"
    )


class Report(Table):
    paper: Annotated[Literal["a4", "letter"], Choice(("a4", "letter"))] = key(
        "Paper size", "The paper size. Without it, the grant text is on US Letter.", "a4"
    )
    first_section: Annotated[str, Text(20, r"(\w{1,4}\.)*\d{1,4}", '"10.11"')] = key(
        "First section", "The number of the first section.", "1"
    )


class Revision(Table):
    version: Name = required("Version", "The version that the revision made.")
    date: Date = required("Date", "When it was made.")
    reason: Passage = required("Reason", "Why it was made.")


class MissingValues(Table):
    column: Name = recorded("The column.")
    control: Count = recorded("Rows of the control arm with no value in it.", 0)
    treated: Count = recorded("Rows of the treated arm with no value in it.", 0)
    unknown_arm: Count = recorded("Rows with no value in it and no arm.", 0)


class PilotInterval(Table):
    input: InputName = recorded("The input that was estimated.")
    arm: Annotated[ArmName, Choice(ARM_NAMES)] | None = recorded(
        "Its arm; left out for both.", None
    )
    estimate: Amount = recorded("The pilot's estimate.")
    lower: Amount = recorded("The lower end of its bootstrap interval.")
    upper: Amount = recorded("The upper end of its bootstrap interval.")


class Bootstrap(Table):
    resamples: Count = recorded("How many arm-stratified resamples were drawn.")
    failed: Count = recorded("How many of them could not be fitted.", 0)
    seed: Seed = recorded("The random seed.")
    level: Share = recorded("The coverage of the intervals.", 0.95)


class ResampledPower(Table):
    estimand: EstimandName = recorded("The effect that was tested.")
    n: Count = recorded("The size of each resampled trial.")
    resamples: Count = recorded("How many trials were resampled.")
    power: Share = recorded("The share that rejected.")
    mc_se: Share = recorded("Its Monte Carlo standard error.")


class Pilot(Table):
    file: Name = recorded("The name of the data file.")
    sha256: Annotated[str, Text(64, "[0-9a-fA-F]{64}", "64 hexadecimal digits")] = recorded(
        "The SHA-256 of the data file."
    )
    rows_used: PerArm[Count] = recorded("The rows analyzed in each arm.")
    rows_left_out: Count = recorded("The rows left out for missing values.", 0)
    missing: Several[MissingValues] = recorded("Missing values by column and arm.", ())
    model: Passage = recorded("The models that were fitted.")
    coding: Several[Passage] = recorded("How treatment, mediator and outcome were coded.", ())
    notes: Several[Passage] = recorded("Covariates that were dropped, and other remarks.", ())
    bootstrap: Bootstrap | None = recorded("How the intervals were made.", None)
    intervals: Several[PilotInterval] = recorded("A bootstrap interval for each input.", ())
    resampling: Several[ResampledPower] = recorded("The fixed-ratio resampling check.", ())


class Tables(Table):
    """A design file, apart from MIRRORING_TABLES, whose keys mirror these."""

    format: Annotated[int, Number(1, DESIGN_FORMAT, whole=True)] = recorded(
        "The format's version.", 1
    )
    trial: Trial = Field(default_factory=Trial.model_construct, description="Names for the prose.")
    design: DesignTable = recorded("The tests, the allocation and the allowance for attrition.")
    mediator: MediatorTable = recorded("The mediator.")
    mediators: Several[MediatorsTable] = recorded(
        "Several in parallel, in place of [mediator].", ()
    )
    outcome: OutcomeTable = recorded("The outcome.")
    effects: EffectsTable = recorded("The effects to detect.")
    analysis: AnalysisTable = Field(
        default_factory=AnalysisTable.model_construct, description="The planned analysis."
    )
    cluster: ClusterTable | None = recorded("The clusters, if they are what is randomized.", None)
    follow_up: FollowUpTable | None = recorded(
        "For a time to an event: recruitment, follow-up and dropout.", None
    )
    mechanism: MechanismTable | None = recorded(
        "Makes mediation a secondary aim, even if it is empty.", None
    )
    simulation: SimulationTable | None = recorded(
        "Adds a simulation check to the record and the report.", None
    )
    report: Report = Field(default_factory=Report.model_construct, description="The page layout.")
    revisions: Several[Revision] = recorded("The revision history.", ())
    pilot: Pilot | None = recorded(
        "The pilot data behind the inputs, as calibrate writes it.", None
    )


# The tables that a scenario may override and a source may describe.
INPUT_TABLES: dict[str, type[Table]] = {
    "design": DesignTable,
    "mediator": MediatorTable,
    "outcome": OutcomeTable,
    FOLLOW_UP: FollowUpTable,
    "effects": EffectsTable,
    "analysis": AnalysisTable,
    "cluster": ClusterTable,
    "mechanism": MechanismTable,
}
ARM_KEYS = [name for name, own in KEYS.items() if own.group == ARM_VALUES]
"""The keys that describe the outcome in each arm, and so can state the total effect."""
MIRRORING_TABLES = ("sources", "scenarios", "uncertainty")


def keys_of(table: str, fields: type[Table]) -> Iterator[Key]:
    for name, field in fields.model_fields.items():
        extra: Any = field.json_schema_extra or {}
        yield Key(
            f"{table}.{name}",
            field.rebuild_annotation(),
            field.title or "",
            field.description or "",
            unit=extra.get(_UNIT),
            required=field.is_required(),
            usual=bool(extra.get(_USUAL)),
            example=(field.examples or ["…"])[0],
            default=None if field.is_required() else field.default,
        )


_TYPED_TABLES: dict[str, type[Table]] = {
    **INPUT_TABLES,
    f"{MEDIATORS}.*": MediatorsTable,
    "trial": Trial,
    "simulation": SimulationTable,
    "report": Report,
}
DECLARED = {own.name: own for pair in _TYPED_TABLES.items() for own in keys_of(*pair)} | KEYS
"""Every key that a user types into a table, by its name."""

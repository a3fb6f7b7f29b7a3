"""The audit record: a calculation, and everything else that a document shows."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated

from pydantic import ConfigDict, Field, with_config

from medreport.audit.changes import Changes, compare
from medreport.audit.checksum import Content, sealed, timestamp
from medreport.audit.defaults import settings_in
from medreport.audit.editions import revisions_for
from medreport.audit.versions import (
    Answer,
    DesignVersion,
    EmbeddedDesign,
    Provenance,
    answer_of,
    embed,
    provenance_in_1_0,
    provenance_of,
    software,
)
from medreport.core.plain import Added, plain
from medreport.core.progress import Progress, no_progress
from medreport.core.version import RECORD_FORMAT
from medreport.design.loader import Design, load_bytes
from medreport.design.schema import Pilot, Report, Revision, SimulationTable, Tables, Trial
from medreport.keys.key import InputValue
from medreport.planning import sweeps
from medreport.planning.alternatives import (
    IntervalEnds,
    ScenarioResult,
    interval_ends,
    scenario_results,
)
from medreport.planning.assurance import Uncertainty, assurance_of
from medreport.planning.calculation import (
    Calculation,
    calculation_of,
    simulated_size_of,
    solved_design,
    to_simulate,
)
from medreport.planning.confounding import confounding_of
from medreport.planning.power import trial_size
from medreport.planning.results import SizeBySimulation
from medreport.planning.robustness import Robustness, robustness_of
from medreport.planning.sensitivity import Sensitivity, primary_sensitivity, sensitivity_of
from medreport.planning.solving import SolvedDesign
from medreport.planning.study import SimulationStudy, simulate, simulation_checks
from medreport.randomization.scheme import GroupSizes

Timestamp = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$")]
Digest = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


@dataclass(frozen=True)
class NamedVariable:
    name: str | None
    unit: str | None


@dataclass(frozen=True)
class Protocol:
    """The design's own words, and its page layout."""

    trial: Annotated[Trial, Added("1.1.0", keys=("*_short",))]
    mediator: NamedVariable
    outcome: NamedVariable
    sensitivity_analysis: str | None
    report: Report
    revisions: tuple[Revision, ...]
    analysis_population: Annotated[str | None, Added("1.1.0")] = None
    missing_data: Annotated[str | None, Added("1.1.0")] = None
    mediators: Annotated[Mapping[str, NamedVariable], Added("1.1.0")] = field(default_factory=dict)
    """Each mediator by its id, where there are several."""
    cluster_name: Annotated[str | None, Added("1.1.0")] = None


@dataclass(frozen=True)
class PilotEvidence:
    summary: Pilot
    interval_ends: tuple[IntervalEnds, ...]
    """One for each of the summary's intervals, or none for a secondary aim."""


@dataclass(frozen=True)
class Previous:
    """The record that an amendment is compared with."""

    checksum: Digest
    created: Timestamp
    medreport: str
    design: EmbeddedDesign
    answer: Answer
    values: Annotated[Mapping[str, InputValue], Added("1.1.0")] = field(default_factory=dict)
    """The earlier design's resolved inputs, by key."""
    provenance: Annotated[Provenance | None, Added("1.1.0")] = None

    def version(self) -> DesignVersion:
        provenance = self.provenance or provenance_in_1_0(self.medreport)
        return DesignVersion(self.design.load(), self.answer, provenance)


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass(frozen=True, kw_only=True)
class Record(Calculation):
    """A medreport audit record. docs/audit-record.md describes each field."""

    format: int
    created: Timestamp
    software: Mapping[str, str]
    revisions: Annotated[Mapping[str, int], Added("1.1.0")]
    design: EmbeddedDesign
    protocol: Protocol
    sensitivity: Sensitivity
    robustness: Annotated[Robustness | None, Added("1.1.0")] = None
    assurance: Annotated[Mapping[str, float | None] | None, Added("1.1.0")] = None
    uncertainty: Annotated[Uncertainty | None, Added("1.1.0")] = None
    scenarios: tuple[ScenarioResult, ...]
    simulation: SimulationStudy | None
    pilot: PilotEvidence | None
    previous: Previous | None
    changes: Changes | None
    templates: Mapping[str, Digest]
    """The SHA-256 of each template that was overridden."""
    checksum: Digest

    def as_previous(self) -> Previous:
        settings = settings_in(self.protocol.report, self.simulation)
        return Previous(
            self.checksum,
            self.created,
            self.software.get("medreport", ""),
            self.design,
            answer_of(self),
            {key: item.value for key, item in self.inputs.items()},
            provenance_of(self, settings, self.revisions, self.software),
        )


@dataclass
class Simulator:
    """Runs a record's simulations. `verify` puts one in its place that replays archived ones."""

    progress: Progress

    def size(
        self, scenario: int | None, design: SolvedDesign, progress: Progress
    ) -> SizeBySimulation | None:
        """Return the size by simulation of the scenario at this position, or of the main design."""
        return simulated_size_of(design, progress)

    def study(
        self, design: SolvedDesign, sizes: GroupSizes, settings: SimulationTable
    ) -> SimulationStudy:
        return simulate(design, sizes, settings, progress=self.progress)


def make_record(
    design: Design,
    previous: Previous | None = None,
    templates: Mapping[str, str] | None = None,
    progress: Progress = no_progress,
    sweeps_revision: int = sweeps.REVISION,
) -> Content:
    solved = solved_design(design)
    if not design.origin.decoded:  # A record holds its design as text, so a mapping is written out.
        from medreport.design.writer import design_text  # Only a mapping needs its library.

        text = design_text(plain(design.origin.content), "Written from a Python mapping.")
        design = load_bytes(text.encode(), "design.toml")
    record = unsealed_record(design, solved, Simulator(progress), sweeps_revision)
    if previous:
        changes = compare(previous.version(), record.as_previous().version())
        record = replace(record, previous=previous, changes=changes)
    # The heading fields come first, for whoever opens the file.
    heading = dict.fromkeys(["format", "created", "software", "revisions", "design"])
    return sealed(heading | plain(replace(record, templates=templates or {})))


def unsealed_record(
    design: Design, solved: SolvedDesign, simulator: Simulator, sweeps_revision: int
) -> Record:
    """Calculate everything that follows from one design. The checksum is left empty."""
    created, tables, plan = timestamp(), design.tables, solved.plan
    progress = simulator.progress
    simulated = simulator.size(None, solved, progress)
    calculation = calculation_of(solved, design.sources, progress, simulated)
    simulation, pilot = None, None
    trial = trial_size(plan, calculation.recommendation)
    is_primary = not plan.is_secondary
    has_ranges = design.ranges and is_primary
    assurance, uncertainty = assurance_of(solved, trial) if has_ranges else (None, None)
    if tables.simulation:
        simulation = simulator.study(*to_simulate(solved, calculation), tables.simulation)
        calculation = calculation.with_checks(*simulation_checks(simulation, plan))
    if tables.pilot:
        ends = tuple(
            interval_ends(solved, interval, trial, sweeps_revision)
            for interval in tables.pilot.intervals
            if is_primary
        )
        pilot = PilotEvidence(tables.pilot, ends)
    if is_primary:
        sensitivity = sensitivity_of(solved, calculation, sweeps_revision)
        robustness = robustness_of(solved, trial)
    else:  # Its grid stands for the weaker paths.
        robustness = Robustness((), None).with_confounding(confounding_of(solved, calculation))
        sensitivity = primary_sensitivity(solved, calculation)
    return Record(
        **vars(calculation),
        format=RECORD_FORMAT,
        created=created,
        software=software(),
        revisions=revisions_for(solved.inputs) | {"sweeps": sweeps_revision},
        design=embed(design),
        protocol=_protocol(tables),
        sensitivity=sensitivity,
        robustness=robustness,
        assurance=assurance,
        uncertainty=uncertainty,
        scenarios=scenario_results(design.scenarios, solved, progress, simulator.size),
        simulation=simulation,
        pilot=pilot,
        previous=None,
        changes=None,
        templates={},
        checksum="",
    )


def _protocol(tables: Tables) -> Protocol:
    mediator, outcome = (
        NamedVariable(table.name or None, table.unit if table.has_unit else None)
        for table in (tables.mediator, tables.outcome)
    )
    several = {e.id: NamedVariable(e.name or None, e.unit or None) for e in tables.mediators}
    return Protocol(
        trial=tables.trial,
        mediator=mediator,
        outcome=outcome,
        sensitivity_analysis=tables.analysis.sensitivity_analysis,
        report=tables.report,
        revisions=tables.revisions,
        analysis_population=tables.analysis.population,
        missing_data=tables.analysis.missing_data,
        mediators=several,
        cluster_name=(tables.cluster.name or None) if tables.cluster else None,
    )

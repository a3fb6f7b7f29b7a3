"""The audit record: a calculation, and everything else that a document shows."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated

from pydantic import ConfigDict, Field, with_config

from medreport.audit.changes import Answer, Changes, answer_of, compare
from medreport.audit.checksum import Content, sealed
from medreport.audit.embedded import EmbeddedDesign, embed, with_text
from medreport.audit.environment import software, timestamp
from medreport.core.plain import plain
from medreport.core.progress import Progress, no_progress
from medreport.core.version import RECORD_FORMAT
from medreport.design.loader import Design
from medreport.design.schema import Pilot, Report, Revision, Tables, Trial
from medreport.planning import sweeps
from medreport.planning.alternatives import (
    IntervalEnds,
    ScenarioResult,
    interval_ends,
    scenario_result,
)
from medreport.planning.appraisal import trial_size
from medreport.planning.assurance import Uncertainty, assurance_of
from medreport.planning.calculation import Calculation, calculation_of, calibrated_design
from medreport.planning.robustness import Robustness, robustness_of
from medreport.planning.sensitivity import Sensitivity, sensitivity_of
from medreport.planning.study import SimulationStudy, simulate, simulation_checks

Timestamp = Annotated[str, Field(pattern=r"^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$")]
Digest = Annotated[str, Field(pattern="^[0-9a-f]{64}$")]


@dataclass(frozen=True)
class NamedVariable:
    name: str | None
    unit: str | None


@dataclass(frozen=True)
class Protocol:
    """The design's own words, and its page layout."""

    trial: Trial
    mediator: NamedVariable
    outcome: NamedVariable
    sensitivity_analysis: str | None
    report: Report
    revisions: tuple[Revision, ...]
    analysis_population: str | None = None
    missing_data: str | None = None


@dataclass(frozen=True)
class PilotEvidence:
    summary: Pilot
    interval_ends: tuple[IntervalEnds, ...]
    """One for each of the summary's intervals."""


@dataclass(frozen=True)
class Previous:
    """The record that an amendment is compared with."""

    checksum: Digest
    created: Timestamp
    medreport: str
    design: EmbeddedDesign
    answer: Answer


@with_config(ConfigDict(allow_inf_nan=False))
@dataclass(frozen=True, kw_only=True)
class Record(Calculation):
    """A medreport audit record. docs/audit-record.md describes each field."""

    format: int
    created: Timestamp
    software: Mapping[str, str]
    design: EmbeddedDesign
    protocol: Protocol
    sensitivity: Sensitivity
    robustness: Robustness | None = None
    assurance: Mapping[str, float | None] | None = None
    uncertainty: Uncertainty | None = None
    scenarios: tuple[ScenarioResult, ...]
    simulation: SimulationStudy | None
    pilot: PilotEvidence | None
    previous: Previous | None
    changes: Changes | None
    templates: Mapping[str, Digest]
    """The SHA-256 of each template that was overridden."""
    checksum: Digest

    def as_previous(self) -> Previous:
        version = self.software.get("medreport", "")
        return Previous(self.checksum, self.created, version, self.design, answer_of(self))


def make_record(
    design: Design,
    previous: Previous | None = None,
    templates: Mapping[str, str] | None = None,
    progress: Progress = no_progress,
    sweeps_revision: int = sweeps.REVISION,
) -> Content:
    created, calibrated = timestamp(), calibrated_design(design)
    calculation, design = calculation_of(calibrated, design.sources, progress), with_text(design)
    tables, plan = design.tables, calibrated.plan
    simulation, pilot, changes = None, None, None
    trial = trial_size(plan, calculation.recommendation)
    assurance, uncertainty = assurance_of(calibrated, trial) if design.ranges else (None, None)
    if tables.simulation:
        sizes = calculation.recommendation.analyzed
        if planned := plan.planned_analyzed:
            sizes = plan.scheme.split_analyzed(round(planned))
        simulation = simulate(calibrated, sizes, tables.simulation, progress=progress)
        calculation = calculation.with_checks(*simulation_checks(simulation, plan))
    if tables.pilot:
        ends = tuple(
            interval_ends(calibrated, interval, trial, sweeps_revision)
            for interval in tables.pilot.intervals
        )
        pilot = PilotEvidence(tables.pilot, ends)
    if previous:
        changes = compare(previous.design.load(), previous.answer, design, answer_of(calculation))
    record = Record(
        **vars(calculation),
        format=RECORD_FORMAT,
        created=created,
        software=software(),
        design=embed(design),
        protocol=_protocol(tables),
        sensitivity=sensitivity_of(calibrated, calculation, sweeps_revision),
        robustness=robustness_of(calibrated, trial),
        assurance=assurance,
        uncertainty=uncertainty,
        scenarios=tuple(
            scenario_result(scenario, calibrated, progress) for scenario in design.scenarios
        ),
        simulation=simulation,
        pilot=pilot,
        previous=previous,
        changes=changes,
        templates=templates or {},
        checksum="",
    )
    # The heading fields come first, for whoever opens the file.
    return sealed(dict.fromkeys(["format", "created", "software", "design"]) | plain(record))


def _protocol(tables: Tables) -> Protocol:
    mediator, outcome = (
        NamedVariable(table.name or None, table.unit if table.has_unit else None)
        for table in (tables.mediator, tables.outcome)
    )
    analysis = tables.analysis
    return Protocol(
        tables.trial,
        mediator,
        outcome,
        analysis.sensitivity_analysis,
        tables.report,
        tables.revisions,
        analysis.population,
        analysis.missing_data,
    )

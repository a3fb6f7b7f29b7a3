"""One version of a design: its answer, and the defaults, revisions and software behind it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from medreport.audit import release_1_0
from medreport.audit.defaults import settings_in
from medreport.audit.editions import edition_of, revisions_for
from medreport.audit.environment import CALCULATING_SOFTWARE, software
from medreport.core.checks import Status
from medreport.core.errors import IncoherentDesignError
from medreport.design.loader import Design
from medreport.keys.key import InputValue
from medreport.planning.calculation import Calculation, calculate
from medreport.planning.inputs import calculation_keys, resolve
from medreport.planning.results import Recommendation, SizeBySimulation

SIMULATED_CHECKS = frozenset({"simulated_power", "simulated_type_i_error"})


@dataclass(frozen=True)
class Answer:
    """One version's checks and sizes. An incoherent design has checks and no sizes."""

    checks: Mapping[str, Status]
    n: Mapping[str, int | None]
    recommendation: Recommendation | None


@dataclass(frozen=True)
class Provenance:
    defaults: Mapping[str, InputValue]
    settings: Mapping[str, InputValue]
    """The keys of [simulation] and [report], as resolved."""
    revisions: Mapping[str, int]
    software: Mapping[str, str]
    size_by_simulation: SizeBySimulation | None


@dataclass(frozen=True)
class DesignVersion:
    design: Design
    answer: Answer
    provenance: Provenance

    @property
    def edition(self) -> int:
        return edition_of(self.provenance.revisions)

    @property
    def supplied(self) -> dict[str, Any]:
        return {key: value for key, value, given in calculation_keys(self.design.tables) if given}


def answer_of(calculation: Calculation) -> Answer:
    return Answer(
        {check.id: check.status for check in calculation.checks},
        {name: result.n for name, result in calculation.results.items()},
        calculation.recommendation,
    )


def provenance_of(
    calculation: Calculation,
    settings: Mapping[str, InputValue],
    revisions: Mapping[str, int],
    versions: Mapping[str, str],
) -> Provenance:
    return Provenance(
        {key: item.value for key, item in calculation.inputs.items() if item.origin == "default"},
        settings,
        revisions,
        {name: versions[name] for name in CALCULATING_SOFTWARE if name in versions},
        calculation.size_by_simulation,
    )


def provenance_in_1_0(medreport: str) -> Provenance:
    """Return the provenance for either side of an amendment by 1.0.0, which archived none."""
    versions = {"medreport": medreport}
    return Provenance(
        release_1_0.DEFAULTS, release_1_0.SETTINGS, release_1_0.REVISIONS, versions, None
    )


def calculated_version(design: Design) -> DesignVersion:
    """Calculate with today's defaults and formulas. A [simulation] is not run."""
    inputs, tables = resolve(design.tables), design.tables
    try:
        calculation = calculate(design)
        answer, simulated = answer_of(calculation), calculation.size_by_simulation
    except IncoherentDesignError as error:
        answer, simulated = Answer({c.id: c.status for c in error.checks}, {}, None), None
    settings = settings_in(tables.report, tables.simulation)
    provenance = Provenance(inputs.defaults, settings, revisions_for(inputs), software(), simulated)
    return DesignVersion(design, answer, provenance)

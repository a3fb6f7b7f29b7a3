"""One version of a design: its text, its answer, and the defaults and software behind that."""

import contextlib
import hashlib
import platform
from collections.abc import Mapping
from dataclasses import dataclass, field
from importlib import metadata
from pathlib import PurePath
from typing import Annotated, Any

from medreport.audit import release_1_0
from medreport.audit.defaults import settings_in
from medreport.audit.editions import edition_of, revisions_for
from medreport.core.checks import Status
from medreport.core.errors import IncoherentDesignError, InputError, Problem
from medreport.core.plain import Added
from medreport.core.reading import ENCODINGS, DecodedText
from medreport.core.text import printable
from medreport.core.version import VERSION
from medreport.design.loader import Design, load_bytes
from medreport.keys.key import InputValue
from medreport.planning.calculation import Calculation, calculate
from medreport.planning.inputs import calculation_keys, resolve
from medreport.planning.results import Recommendation, SizeBySimulation

SIMULATED_CHECKS = frozenset({"simulated_power", "simulated_type_i_error"})
CALCULATING_SOFTWARE = ("medreport", "numpy", "scipy")
_LIBRARIES = ("numpy", "scipy", "pydantic", "jinja2", "matplotlib", "weasyprint", "python-docx")


@dataclass(frozen=True)
class EmbeddedDesign:
    name: str
    text: str
    sha256: str
    """The hash of the file's bytes, which `content` rebuilds exactly from the other fields."""
    encoding: str
    byte_order_mark: bool

    def content(self) -> bytes:
        with contextlib.suppress(UnicodeError):
            if self.encoding in ENCODINGS:
                return DecodedText(self.text, self.encoding, self.byte_order_mark).encoded()
        rule = "The record's design does not fit its stated encoding."
        remedy = "Use an unedited copy of the record."
        raise InputError(Problem(rule, remedy, key="design.encoding"))

    def matches_its_hash(self) -> bool:
        return hashlib.sha256(self.content()).hexdigest() == self.sha256

    def load(self) -> Design:
        return load_bytes(self.content(), f"{self.name} (inside the record)")


@dataclass(frozen=True)
class Answer:
    """One version's checks and sizes. An incoherent design has checks and no sizes."""

    checks: Mapping[str, Status]
    n: Mapping[str, int | None]
    recommendation: Recommendation | None
    detectable: Annotated[Mapping[str, float | None], Added("1.2.0.dev0")] = field(
        default_factory=dict
    )
    """For a secondary aim: the smallest detectable strength, by mediator and shift."""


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


def embed(design: Design) -> EmbeddedDesign:
    """Return the form that a record holds. The design must have been read from text."""
    file, path = design.origin.decoded, design.origin.path or ""
    assert file
    name, sha256 = printable(PurePath(path).name), hashlib.sha256(file.encoded()).hexdigest()
    return EmbeddedDesign(name, file.text, sha256, file.encoding, file.byte_order_mark)


def software() -> dict[str, str]:
    """Return the versions in use. Nothing here identifies a person or a computer."""
    versions = {"medreport": VERSION, "python": platform.python_version()}
    for library in _LIBRARIES:
        with contextlib.suppress(metadata.PackageNotFoundError):
            versions[library] = metadata.version(library)
    return versions | {"platform": f"{platform.system()} {platform.machine()}"}


def answer_of(calculation: Calculation) -> Answer:
    rows = calculation.mechanism.detectable if calculation.mechanism else ()
    return Answer(
        {check.id: check.status for check in calculation.checks},
        {name: result.n for name, result in calculation.results.items()},
        calculation.recommendation,
        {
            f"{row.mediator or 'the mediator'}, {name}": row.strength
            for row in rows
            for name in [f"shift {row.shift:g}", *["stated shift"] * row.expected]
        },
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
    stated = release_1_0.DEFAULTS, release_1_0.SETTINGS, release_1_0.REVISIONS
    return Provenance(*stated, {"medreport": medreport}, None)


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

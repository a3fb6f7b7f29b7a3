"""Reads a design from a path or a mapping, and validates it."""

import os
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.plain import FrozenMap, value_at
from medreport.core.reading import ASSUMED_CODE_PAGE, DecodedText, decode, read_bytes, too_large
from medreport.core.text import shortened
from medreport.core.version import DESIGN_FORMAT
from medreport.design.faults import as_typed, dotted, schema_faults, unknown_key
from medreport.design.mediators import (
    by_id,
    by_position,
    entries_in,
    ids_in,
    list_faults,
    unknown_mediator,
    with_implied_tables,
)
from medreport.design.outline import Outline, outline
from medreport.design.rules import kinds_in, rule_faults, scheme_faults, scheme_name, type_of
from medreport.design.scenarios import overridden, overridden_mediators
from medreport.design.schema import INPUT_TABLES, MIRRORING_TABLES, Tables
from medreport.design.sources import read_sources
from medreport.design.syntax import TOO_DEEP, normalized, parse_toml
from medreport.design.uncertainty import InputRange, read_ranges
from medreport.keys.key import FOLLOW_UP, MECHANISM, MEDIATORS, Draft, Fault, KeyPath
from medreport.keys.unsupported import SEVERAL_MEDIATORS
from medreport.keys.values import BadValueError, Text
from medreport.randomization import SCHEMES

DESIGN_FILE = "a design file"
_SAVE_AS_TEXT = "A design is a plain-text TOML file: `medreport init` writes one to start from."


@dataclass(frozen=True)
class Origin:
    """Where a design came from. A mapping has no path, text or lines."""

    content: Mapping[str, Any]
    path: str | None = None
    decoded: DecodedText | None = None
    outline: Outline | None = None

    def problem(self, fault: Fault) -> Problem:
        path = by_position(fault.path, self.content)
        value = value_at(self.content, *path)
        line = self.outline.line_of(path) if self.outline else None
        shown = None if value is None else shortened(as_typed(value), 70)
        return Problem(fault.rule, fault.remedy, self.path, line, dotted(fault.path), shown)


@dataclass(frozen=True)
class Scenario:
    name: str
    tables: Tables


@dataclass(frozen=True, repr=False)
class Design:
    """A validated design, to pass to `calculate` or `build`. Its attributes are internal."""

    tables: Tables
    sources: Mapping[str, str]
    scenarios: tuple[Scenario, ...]
    origin: Origin
    ranges: tuple[InputRange, ...] = ()

    def __repr__(self) -> str:
        return f"<Design from {self.origin.path or 'a mapping'}>"


DesignLike = Design | Mapping[str, Any] | str | os.PathLike[str]


def load(source: DesignLike) -> Design:
    """Read a design from a TOML file, or from a mapping of the same shape."""
    if isinstance(source, Design):
        return source
    if isinstance(source, Mapping):
        return validated(Origin(source))
    if not isinstance(source, str | os.PathLike):
        rule = f"A design cannot be read from a value of type {type(source).__name__}."
        raise InputError(Problem(rule, "Give a path or a mapping."))
    path = Path(source)
    return load_bytes(read_bytes(path, DESIGN_FILE, limits.DESIGN_BYTES), str(path))


def load_bytes(content: bytes, file: str) -> Design:
    return validated(parsed_bytes(content, file))


def design_text_in(content: bytes, file: str) -> DecodedText:
    if len(content) > limits.DESIGN_BYTES:
        raise too_large(file, DESIGN_FILE, limits.DESIGN_BYTES)
    decoded = decode(content, file, _SAVE_AS_TEXT)
    if decoded.text.lstrip().startswith(("{", "<")):
        raise InputError(Problem("This is JSON or HTML, not a design.", _SAVE_AS_TEXT, file))
    return decoded


def parsed_bytes(content: bytes, file: str) -> Origin:
    """Read the TOML, whether or not it is a valid design."""
    decoded = design_text_in(content, file)
    lines = outline(decoded.text.replace("\r\n", "\n").replace("\r", "\n"), limits.NESTING)
    if lines.too_deep_at:
        raise InputError(Problem(*TOO_DEEP, file, lines.too_deep_at))
    try:
        parsed = parse_toml(decoded.text, file)
    except InputError as error:
        if decoded.encoding != ASSUMED_CODE_PAGE:
            raise
        rule = "It is not UTF-8 and was read as Windows-1252, which may be the cause."
        raise InputError(*error.problems, Problem(rule, "Save it as UTF-8.", file)) from None
    return Origin(parsed, file, decoded, lines)


def validated(origin: Origin) -> Design:
    faults: list[Fault] = []
    content = normalized(origin.content, faults)
    origin = replace(origin, content=content)
    version = content.get("format")
    if isinstance(version, int) and version > DESIGN_FORMAT:
        rule = f"This design is in a newer format than this medreport reads ({DESIGN_FORMAT})."
        raise InputError(origin.problem(Fault(("format",), rule, "Upgrade medreport.")))
    main = {name: table for name, table in content.items() if name not in MIRRORING_TABLES}
    tables = _tables(main, faults)
    sources = read_sources(content.get("sources", {}), ids_in(main), faults)
    scenarios = _scenarios(main, content.get("scenarios", []), faults)
    ranges = read_ranges(content.get("uncertainty", {}), faults)
    if faults or tables is None:
        problems = dict.fromkeys(map(origin.problem, faults))
        raise InputError(*sorted(problems, key=lambda problem: problem.line or 0))
    return Design(tables, FrozenMap(sources), scenarios, origin, ranges)


def _tables(content: Mapping[str, Any], faults: list[Fault]) -> Tables | None:
    if isinstance(content.get("mediator"), list):  # Every other fault would follow from this.
        faults.append(Fault(("mediator",), *SEVERAL_MEDIATORS))
        return None
    tables, found, whole = None, list[Fault](), with_implied_tables(content)
    try:
        tables = Tables.model_validate(whole)
    except ValidationError as error:
        found += schema_faults(error, whole)
    # Where the list is none, the keys that it lacks are beside the point.
    entries = entries_in(content)
    found = [f for f in (*found, *rule_faults(whole)) if entries or f.path[:1] != (MEDIATORS,)]
    found += list_faults(content)
    faults += found or (scheme_faults(tables) if tables else ())
    return tables


def _scenarios(
    main: Mapping[str, Any], entries: object, faults: list[Fault]
) -> tuple[Scenario, ...]:
    if not isinstance(entries, list) or not all(isinstance(item, Mapping) for item in entries):
        rule = "It must be a list of tables."
        faults.append(Fault(("scenarios",), rule, "Start each one with the line [[scenarios]]."))
        return ()
    if len(entries) > limits.SCENARIOS:
        rule = f"There are more scenarios than the limit of {limits.SCENARIOS}."
        faults.append(Fault(("scenarios",), rule, "Remove some."))
        return ()
    inherited = set(faults)
    scenarios: list[Scenario] = []
    for index, entry in enumerate(entries):
        own: list[Fault] = []
        name = _scenario_name(entry, [scenario.name for scenario in scenarios], own)
        tables = _scenario_tables(main, entry, own)
        prefix: KeyPath = ("scenarios", index)
        faults += [replace(f, path=prefix + by_id(f.path, main)) for f in own if f not in inherited]
        if tables:
            scenarios.append(Scenario(name, tables))
    return tuple(scenarios)


def _scenario_name(entry: Mapping[str, Any], taken: list[str], faults: list[Fault]) -> str:
    try:
        name = Text().parse(entry.get("name", ""))
        if not name or name in taken:
            raise BadValueError("Each scenario needs a name of its own.", 'Give it name = "…".')
    except BadValueError as error:
        faults.append(Fault(("name",), error.rule, error.remedy))
        return ""
    return name


def _scenario_tables(
    main: Mapping[str, Any], entry: Mapping[str, Any], faults: list[Fault]
) -> Tables | None:
    for name in entry:
        if name not in ("name", MEDIATORS, *INPUT_TABLES):
            rule = "A scenario overrides inputs by their full key, as in mediator.prevalence."
            faults.append(Fault((name,), rule, unknown_key((name,), INPUT_TABLES).remedy))
    content = overridden(main, {name: entry[name] for name in INPUT_TABLES if name in entry})
    if MEDIATORS in entry:
        content |= _with_changed_mediators(main, entry[MEDIATORS], faults)
    if MECHANISM in entry and MECHANISM not in main:
        rule = "A scenario keeps the aim of the design, which has no [mechanism]."
        faults.append(Fault((MECHANISM,), rule, "Write a separate design file for it."))
        return None
    if FOLLOW_UP in entry and FOLLOW_UP not in main:
        rule = "The design has no [follow_up] for a scenario to change."
        faults.append(Fault((FOLLOW_UP,), rule, "Add that table to the design itself."))
        return None
    for table in ("mediator", "outcome"):
        types = {type_of(main, table), type_of(content, table)}
        if len(types - {None}) > 1:
            rule = f"A scenario keeps the type of the {table}."
            faults.append(Fault((table, "type"), rule, "Write a separate design file for it."))
            return None
    if len({scheme_name(Draft(each)) for each in (main, content)} & set(SCHEMES)) > 1:
        rule = "A scenario keeps the unit of randomization."
        faults.append(
            Fault(("design", "randomization"), rule, "Write a separate design file for it.")
        )
        return None
    (before, *doubtful), (after, *unsure) = kinds_in(main), kinds_in(content)
    if before.types == after.types and before is not after and not (doubtful or unsure):
        rule = "A scenario keeps the estimator: weighting, or regression."
        faults.append(Fault(("analysis", "method"), rule, "Write a separate design file for it."))
        return None
    return _tables(content, faults)


def _with_changed_mediators(
    main: Mapping[str, Any], changes: object, faults: list[Fault]
) -> dict[str, Any]:
    if not isinstance(changes, Mapping) or not all(
        isinstance(change, Mapping) and "id" not in change for change in changes.values()
    ):
        rule = "A scenario keeps the design's mediators, and names one by its id."
        faults.append(Fault((MEDIATORS,), rule, "Write, say, mediators.efficacy.shift = 0.4."))
        return {}
    ids = ids_in(main)
    faults += [Fault((MEDIATORS, n), *unknown_mediator(n, ids)) for n in changes if n not in ids]
    return overridden_mediators(main, changes) if ids else {}

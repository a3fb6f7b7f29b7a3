"""What changed between two versions of a design, and what that did to the sample size."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from medreport.audit.causes import Cause, causes_of
from medreport.audit.defaults import with_settings
from medreport.audit.editions import checks_added_since
from medreport.audit.versions import SIMULATED_CHECKS, DesignVersion
from medreport.core.checks import Status
from medreport.core.plain import flattened, plain
from medreport.design.schema import Tables
from medreport.keys.key import MEDIATORS, InputValue
from medreport.planning.inputs import (
    CALCULATION_KEYS,
    ESTIMANDS,
    Defaults,
    calculation_keys,
    resolve,
)


@dataclass(frozen=True)
class ValueChange:
    key: str
    old: InputValue | None
    new: InputValue | None


@dataclass(frozen=True)
class CheckChange:
    id: str
    old: Status | None
    new: Status | None


@dataclass(frozen=True)
class SizeChange:
    old: int | None
    new: int | None
    change: int | None


@dataclass(frozen=True)
class Changes:
    changed: bool
    inputs: tuple[ValueChange, ...]
    other: tuple[ValueChange, ...]
    """Names, sources, scenarios and settings, which do not enter the main calculation."""
    checks: tuple[CheckChange, ...]
    n: Mapping[str, SizeChange]
    randomized_total: SizeChange
    """Of the recommendation."""
    causes: tuple[Cause, ...] = ()
    """What else moved the size: a default, a revision, the simulation or the software."""


def compare(old: DesignVersion, new: DesignVersion) -> Changes:
    versions, answers = (old, new), (old.answer, new.answer)
    supplied = old.supplied.keys() | new.supplied.keys()
    stored = (_inputs(each.design.tables, each.provenance.defaults) for each in versions)
    inputs = tuple(ValueChange(*row) for row in _differences(*stored) if row[0] in supplied)
    other = tuple(ValueChange(*row) for row in _differences(_other(old), _other(new)))
    unshared = {name for each in versions for name in _checks_not_run(each)}
    checks = tuple(
        CheckChange(*row)
        for row in _differences(old.answer.checks, new.answer.checks)
        if row[0] not in unshared
    )
    names = {**new.answer.n, **old.answer.n} or [
        estimand.id for estimand in resolve(new.design.tables).model.estimands
    ]
    sizes = {name: _size_change(*(answer.n.get(name) for answer in answers)) for name in names}
    totals = (
        answer.recommendation.randomized.total if answer.recommendation else None
        for answer in answers
    )
    causes = causes_of(old, new, {change.key for change in inputs})
    changed = bool(inputs or other or checks or causes)
    return Changes(changed, inputs, other, checks, sizes, _size_change(*totals), causes)


def _checks_not_run(version: DesignVersion) -> set[str]:
    """Those that came after it, and those of a simulation that it asks for and has not had."""
    later = checks_added_since(version.provenance.revisions)
    simulated = SIMULATED_CHECKS & version.answer.checks.keys()
    return later | SIMULATED_CHECKS if version.design.tables.simulation and not simulated else later


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[tuple[str, Any, Any]]:
    keys = dict.fromkeys([*new, *old])
    return [(key, old.get(key), new.get(key)) for key in keys if old.get(key) != new.get(key)]


def _size_change(old: int | None, new: int | None) -> SizeChange:
    return SizeChange(old, new, new - old if old and new else None)


def _inputs(tables: Tables, defaults: Defaults) -> dict[str, Any]:
    """The default estimands follow from the effects, so they are no input of their own."""
    values = {
        key: value if given or key == ESTIMANDS else defaults.get(key)
        for key, value, given in calculation_keys(tables)
    }
    return {key: value for key, value in values.items() if value != ()}


def _other(version: DesignVersion) -> dict[str, Any]:
    design, defaults = version.design, version.provenance.defaults
    content = plain(with_settings(design, version.provenance.settings).tables)
    for key in CALCULATION_KEYS:
        table, name = key.split(".")
        (content[table] or {}).pop(name, None)
    content[MEDIATORS] = {
        entry.id: {"name": entry.name, "unit": entry.unit} for entry in design.tables.mediators
    }
    if content["pilot"]:
        content["pilot"] = {key: content["pilot"][key] for key in ("file", "sha256")}
    values = {key: value for key, value in flattened(content) if value not in ([], {})}
    values |= {f"sources.{key}": text for key, text in design.sources.items()}
    for item in design.ranges:
        values |= {f"uncertainty.{item.name}.{end}": getattr(item, end) for end in ("low", "high")}
    for scenario in design.scenarios:
        values[f"scenarios.{scenario.name}"] = "present"
        overrides = _differences(*(_inputs(each.tables, defaults) for each in (design, scenario)))
        values |= {f"scenarios.{scenario.name}.{key}": value for key, _, value in overrides}
    return values

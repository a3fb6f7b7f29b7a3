"""What changed between two versions of a design, and what that did to the sample size."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Annotated, Any, Literal

from medreport.audit.defaults import with_settings
from medreport.audit.editions import (
    SIMULATOR,
    SIZING_FORMULAS,
    checks_added_since,
    defaulted_keys,
    revised,
)
from medreport.audit.versions import CALCULATING_SOFTWARE, SIMULATED_CHECKS, DesignVersion
from medreport.core import limits
from medreport.core.checks import Status
from medreport.core.plain import Added, flattened, plain
from medreport.design.schema import Tables
from medreport.inference import TESTS
from medreport.keys.key import MEDIATORS, InputValue
from medreport.models.estimator import TEST
from medreport.planning.inputs import (
    CALCULATION_KEYS,
    ESTIMANDS,
    FEWEST_IN_ARM,
    Defaults,
    calculation_keys,
    resolve,
)

# A model chooses its own defaults by these keys.
_DECIDING_KEYS = {"mediator.type", "outcome.type", "design.randomization", TEST}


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
class Cause:
    kind: Literal["default", "revision", "simulation", "software"]
    key: str
    old: InputValue | None
    new: InputValue | None


@dataclass(frozen=True)
class Changes:
    changed: bool
    inputs: tuple[ValueChange, ...]
    other: tuple[ValueChange, ...]
    """Names, sources, scenarios and settings, which do not enter the main calculation."""
    checks: tuple[CheckChange, ...]
    n: Mapping[str, SizeChange]
    randomized_total: SizeChange
    """The change in the recommended size."""
    causes: Annotated[tuple[Cause, ...], Added("1.1.0")] = ()
    """What else moved the size: a default, a revision, the simulation or the software."""
    detectable: Annotated[tuple[ValueChange, ...], Added("1.2.0.dev0")] = ()
    """For a secondary aim: the smallest detectable strengths that changed."""


def compare(old: DesignVersion, new: DesignVersion) -> Changes:
    versions = old, new
    supplied = old.supplied.keys() | new.supplied.keys()
    stored = (_inputs(each.design.tables, each.provenance.defaults) for each in versions)
    inputs = tuple(ValueChange(*row) for row in _differences(*stored) if row[0] in supplied)
    other = tuple(ValueChange(*row) for row in _differences(*map(_other_entries, versions)))
    unshared = {name for each in versions for name in _checks_not_run(each)}
    statuses = _differences(old.answer.checks, new.answer.checks)
    checks = tuple(CheckChange(*row) for row in statuses if row[0] not in unshared)
    names = {**new.answer.n, **old.answer.n} or [
        estimand.id for estimand in resolve(new.design.tables).model.estimands
    ]
    sizes = {name: _size_change(old.answer.n.get(name), new.answer.n.get(name)) for name in names}
    advised = old.answer.recommendation, new.answer.recommendation
    totals = (size.randomized.total if size else None for size in advised)
    edited = {change.key for change in inputs} | {c.key for c in other if c.key == "mechanism"}
    causes = _causes(old, new, edited)
    changed = bool(inputs or other or checks or causes)
    detectable = _detectable_changes(old.answer.detectable, new.answer.detectable)
    return Changes(changed, inputs, other, checks, sizes, _size_change(*totals), causes, detectable)


def _detectable_changes(*versions: Mapping[str, float | None]) -> tuple[ValueChange, ...]:
    """Compare the rows that both grids have, since None means that nothing is detected."""
    shared = [row for row in versions[0] if row in versions[1]]
    rounded = ({row: (s := each[row]) and round(s, 3) for row in shared} for each in versions)
    return tuple(ValueChange(*row) for row in _differences(*rounded))


def _checks_not_run(version: DesignVersion) -> set[str]:
    """Return the checks of later editions, and those of a simulation that has not been run."""
    later = checks_added_since(version.edition)
    simulated = SIMULATED_CHECKS & version.answer.checks.keys()
    return later | SIMULATED_CHECKS if version.design.tables.simulation and not simulated else later


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[tuple[str, Any, Any]]:
    keys = dict.fromkeys([*new, *old])
    return [(key, old.get(key), new.get(key)) for key in keys if old.get(key) != new.get(key)]


def _size_change(old: int | None, new: int | None) -> SizeChange:
    return SizeChange(old, new, new - old if old and new else None)


def _inputs(tables: Tables, defaults: Defaults) -> dict[str, Any]:
    """Return the inputs. The default estimands are left out, as they follow from the effects."""
    values = {
        key: value if given or key == ESTIMANDS else defaults.get(key)
        for key, value, given in calculation_keys(tables)
    }
    return {key: value for key, value in values.items() if value != ()}


def _other_entries(version: DesignVersion) -> dict[str, Any]:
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
    if design.tables.mechanism:
        values["mechanism"] = "present"
    values |= {f"sources.{key}": text for key, text in design.sources.items()}
    for item in design.ranges:
        values |= {f"uncertainty.{item.name}.{end}": getattr(item, end) for end in ("low", "high")}
    for scenario in design.scenarios:
        values[f"scenarios.{scenario.name}"] = "present"
        overrides = _differences(*(_inputs(each.tables, defaults) for each in (design, scenario)))
        values |= {f"scenarios.{scenario.name}.{key}": value for key, _, value in overrides}
    return values


def _causes(old: DesignVersion, new: DesignVersion, changed_inputs: set[str]) -> tuple[Cause, ...]:
    """Return what moved the size besides the inputs. If nothing else did, the software did."""
    defaults = list(_changed_defaults(old, new, changed_inputs))
    if (old.answer.n, old.answer.recommendation) == (new.answer.n, new.answer.recommendation):
        return tuple(cause for cause in defaults if None not in (cause.old, cause.new))
    revisions = *_changed_formulas(old, new), *_changed_minimum(old, new)
    causes = *defaults, *revisions, *_changed_simulation(old, new)
    return causes if causes or changed_inputs else _changed_software(old, new)


def _changed_defaults(old: DesignVersion, new: DesignVersion, edited: set[str]) -> Iterator[Cause]:
    excluded = old.supplied.keys() | new.supplied.keys()
    if edited:
        excluded.add(ESTIMANDS)
    several = {bool(version.design.tables.mediators) for version in (old, new)}
    aims = {bool(version.design.tables.mechanism) for version in (old, new)}
    if edited & _DECIDING_KEYS or len(several) > 1 or len(aims) > 1:
        for tables in (old.design.tables, new.design.tables):
            excluded |= {key for key, usual, _ in calculation_keys(tables) if usual is None}
    for key in CALCULATION_KEYS:
        then, now = (version.provenance.defaults.get(key) for version in (old, new))
        if then != now and key not in excluded:
            yield Cause("default", key, then, now)


def _changed_formulas(old: DesignVersion, new: DesignVersion) -> Iterator[Cause]:
    then, now = old.provenance.revisions, new.provenance.revisions
    named = {**new.provenance.defaults, **new.supplied}.get(TEST)
    unused = {f"test.{name}" for name in TESTS if name != named}
    for name in revised(then, now):
        if name.startswith(SIZING_FORMULAS) and name not in unused:
            yield Cause("revision", name, then[name], now[name])


def _changed_minimum(old: DesignVersion, new: DesignVersion) -> Iterator[Cause]:
    """Name the minimum in an arm if one side came before it, and has a size that it would raise."""
    then, now = (
        limits.FEWEST_IN_ARM if FEWEST_IN_ARM in defaulted_keys(each.edition) else None
        for each in (old, new)
    )
    earlier = new if then else old
    size = earlier.answer.recommendation
    named = TEST in {*earlier.provenance.defaults, *earlier.supplied}
    if then != now and named and size and min(size.analyzed.arms) < limits.FEWEST_IN_ARM:
        yield Cause("revision", FEWEST_IN_ARM, then, now)


def _changed_simulation(old: DesignVersion, new: DesignVersion) -> Iterator[Cause]:
    then, now = (_behind_simulated_size(version) for version in (old, new))
    for key in then:
        if then[key] != now.get(key, then[key]):
            yield Cause("simulation", key, then[key], now[key])


def _behind_simulated_size(version: DesignVersion) -> dict[str, InputValue | None]:
    provenance = version.provenance
    if not (size := provenance.size_by_simulation):
        return {}
    return {
        "simulation.seed": size.seed,
        "simulation.covariates": size.covariates,
        **{name: provenance.revisions.get(name) for name in SIMULATOR},
        "numpy": provenance.software.get("numpy"),
    }


def _changed_software(old: DesignVersion, new: DesignVersion) -> tuple[Cause, ...]:
    then, now = old.provenance.software, new.provenance.software
    names = [name for name in CALCULATING_SOFTWARE if then.get(name) != now.get(name)]
    return tuple(Cause("software", n, then.get(n), now.get(n)) for n in names or ["medreport"])

"""What changed between two versions of a design, and what that did to the sample size."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from medreport.core.checks import Status
from medreport.core.errors import IncoherentDesignError
from medreport.core.plain import flattened, plain
from medreport.design.loader import Design
from medreport.design.schema import Tables
from medreport.keys.key import InputValue
from medreport.planning.calculation import Calculation, calculate
from medreport.planning.inputs import calculation_keys, resolve
from medreport.planning.results import Recommendation


@dataclass(frozen=True)
class Answer:
    """What one version came to. An incoherent design has checks and no sizes."""

    checks: Mapping[str, Status]
    n: Mapping[str, int | None]
    recommendation: Recommendation | None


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


def answer_of(calculation: Calculation) -> Answer:
    return Answer(
        {check.id: check.status for check in calculation.checks},
        {name: result.n for name, result in calculation.results.items()},
        calculation.recommendation,
    )


def calculated_answer(design: Design) -> Answer:
    try:
        return answer_of(calculate(design))
    except IncoherentDesignError as error:
        return Answer({check.id: check.status for check in error.checks}, {}, None)


def compare(old: Design, old_answer: Answer, new: Design, new_answer: Answer) -> Changes:
    answers = old_answer, new_answer
    inputs = tuple(
        ValueChange(*row) for row in _differences(_inputs(old.tables), _inputs(new.tables))
    )
    other = tuple(ValueChange(*row) for row in _differences(_other(old), _other(new)))
    checks = tuple(CheckChange(*row) for row in _differences(old_answer.checks, new_answer.checks))
    names = {**new_answer.n, **old_answer.n} or [e.id for e in resolve(new.tables).model.estimands]
    sizes = {name: _size_change(*(answer.n.get(name) for answer in answers)) for name in names}
    totals = (
        answer.recommendation.randomized.total if answer.recommendation else None
        for answer in answers
    )
    changed = bool(inputs or other) or old_answer != new_answer
    return Changes(changed, inputs, other, checks, sizes, _size_change(*totals))


def _differences(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[tuple[str, Any, Any]]:
    keys = dict.fromkeys([*new, *old])
    return [(key, old.get(key), new.get(key)) for key in keys if old.get(key) != new.get(key)]


def _size_change(old: int | None, new: int | None) -> SizeChange:
    return SizeChange(old, new, new - old if old and new else None)


def _inputs(tables: Tables) -> dict[str, Any]:
    defaults = resolve(tables).defaults
    return {
        k: v if given else (v if k == "design.estimands" else defaults.get(k, v))
        for k, v, given in calculation_keys(tables)
        if v != ()
    }


def _other(design: Design) -> dict[str, Any]:
    content, main = plain(design.tables), _inputs(design.tables)
    for key, _, _ in calculation_keys(design.tables):
        table, name = key.split(".")
        del content[table][name]
    if content["pilot"]:
        content["pilot"] = {key: content["pilot"][key] for key in ("file", "sha256")}
    values = {key: value for key, value in flattened(content) if value not in ([], {})}
    values |= {f"sources.{key}": text for key, text in design.sources.items()}
    for scenario in design.scenarios:
        values[f"scenarios.{scenario.name}"] = "present"
        overrides = _differences(main, _inputs(scenario.tables))
        values |= {f"scenarios.{scenario.name}.{key}": value for key, _, value in overrides}
    return values

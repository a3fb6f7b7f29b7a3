"""The defaults that a record was made with, in place of today's."""

import contextlib
from collections.abc import Mapping
from dataclasses import replace
from typing import Any, TypeVar

from pydantic import ValidationError

from medreport.core.plain import plain
from medreport.design.loader import Design
from medreport.design.schema import INPUT_TABLES, Report, SimulationTable, Table
from medreport.keys.key import InputValue, path_of
from medreport.planning.inputs import CALCULATION_KEYS, ESTIMANDS, Defaults, resolve

T = TypeVar("T", bound=Table)


def settings_in(report: object, simulation: object) -> dict[str, InputValue]:
    """Collect the settings of [report] and [simulation] from tables or parts of a record."""
    holders: list[tuple[str, type[Table], object]] = [
        ("report", Report, plain(report)),
        ("simulation", SimulationTable, plain(simulation)),
    ]
    return {
        f"{table}.{name}": holder[name]
        for table, schema, holder in holders
        for name in schema.model_fields
        if isinstance(holder, dict) and name in holder
    }


def simulation_settings(design: Design, archived: Mapping[str, Any]) -> SimulationTable:
    """Return the settings, which a size by simulation needs even without a [simulation] table."""
    return _filled(design.tables.simulation or SimulationTable(), "simulation", archived)


def with_settings(design: Design, archived: Mapping[str, Any]) -> Design:
    """Copy the design, with the archived settings in place of any that it leaves out."""
    tables = {
        "report": _filled(design.tables.report, "report", archived),
        "simulation": design.tables.simulation and simulation_settings(design, archived),
    }
    return replace(design, tables=design.tables.model_copy(update=tables))


def input_defaults(design: Design, archived: Mapping[str, Any], defaulted: set[str]) -> Defaults:
    """Return the record's defaults. `defaulted` are the keys that had one in its edition.

    An archived default that is missing or invalid gives way to today's, and so shows as different.
    """
    today = resolve(design.tables).defaults
    chosen = {key: value for key, value in today.items() if key in defaulted}
    for key in (key for key in CALCULATION_KEYS if key in archived):
        table, name = map(str, path_of(key))
        if key in today or key in defaulted:
            with contextlib.suppress(ValidationError):
                stated = {**design.origin.content.get(table, {}), name: archived[key]}
                value = getattr(INPUT_TABLES[table].model_validate(stated), name)
                if value not in (None, ()):
                    chosen[key] = value
    if ESTIMANDS not in archived:
        chosen.pop(ESTIMANDS, None)
    return chosen


def _filled(table: T, table_name: str, archived: Mapping[str, Any]) -> T:
    for name in type(table).model_fields.keys() - table.model_fields_set:
        with contextlib.suppress(KeyError, ValidationError):
            valid = type(table).model_validate({name: archived[f"{table_name}.{name}"]})
            table = table.model_copy(update={name: getattr(valid, name)})
    return table

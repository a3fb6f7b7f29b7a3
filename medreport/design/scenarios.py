"""Lays a scenario's overrides over the main design."""

from collections.abc import Mapping
from typing import Any

from medreport.core.vocabulary import ARM_NAMES
from medreport.design.schema import INPUT_TABLES
from medreport.models.registry import KEYS


def overridden(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = {name: content[name] for name in INPUT_TABLES if name in content}
    for name, changes in overrides.items():
        table = merged.get(name, {})
        both_tables = isinstance(table, Mapping) and isinstance(changes, Mapping)
        merged[name] = _overridden_table(name, table, changes) if both_tables else changes
    return merged


def _group(table: str, key: str) -> str | None:
    declared = KEYS.get(f"{table}.{key}")
    return declared.group if declared else None


def _overridden_table(
    name: str, table: Mapping[str, Any], changes: Mapping[str, Any]
) -> dict[str, Any]:
    replaced = {_group(name, key) for key in changes} - {None}
    merged = {key: value for key, value in table.items() if _group(name, key) not in replaced}
    for key, value in changes.items():
        earlier = table.get(key, 1 if key == "allocation" else None)
        # One arm alone keeps the design's other arm; but one direct effect implies the other.
        if isinstance(value, Mapping) and earlier is not None and key != "nde":
            arms = earlier if isinstance(earlier, Mapping) else dict.fromkeys(ARM_NAMES, earlier)
            value = {**arms, **value}
        merged[key] = value
    return merged

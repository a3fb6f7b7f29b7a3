"""Lays a scenario's overrides over the main design."""

from collections.abc import Mapping
from typing import Any

from medreport.core.vocabulary import ARM_NAMES
from medreport.design.schema import INDIRECT_KEYS, INPUT_TABLES

# Ways to say one thing: a scenario that uses any of them replaces the design's own.
_ALTERNATIVES = ({"sd", "variance"}, set(INDIRECT_KEYS), {"ate", "nde"})


def overridden(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = {name: content[name] for name in INPUT_TABLES if name in content}
    for name, changes in overrides.items():
        table = merged.get(name, {})
        both_tables = isinstance(table, Mapping) and isinstance(changes, Mapping)
        merged[name] = _overridden_table(table, changes) if both_tables else changes
    return merged


def _overridden_table(table: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    replaced = {key for group in _ALTERNATIVES if group & changes.keys() for key in group}
    merged = {key: value for key, value in table.items() if key not in replaced}
    for key, value in changes.items():
        earlier = table.get(key, 1 if key == "allocation" else None)
        # One arm alone keeps the design's other arm; but one direct effect implies the other.
        if isinstance(value, Mapping) and earlier is not None and key != "nde":
            arms = earlier if isinstance(earlier, Mapping) else dict.fromkeys(ARM_NAMES, earlier)
            value = {**arms, **value}
        merged[key] = value
    return merged

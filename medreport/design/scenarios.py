"""Lays a scenario's overrides over the main design."""

from collections.abc import Mapping
from typing import Any

from medreport.core.vocabulary import ARM_NAMES
from medreport.design.mediators import entries_in, ids_in
from medreport.design.schema import ARM_KEYS, INPUT_TABLES
from medreport.estimators.registry import KEYS
from medreport.keys.key import MEDIATORS, Draft


def overridden(content: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    merged = {name: content[name] for name in (*INPUT_TABLES, MEDIATORS) if name in content}
    for name, changes in overrides.items():
        table = merged.get(name, {})
        both_tables = isinstance(table, Mapping) and isinstance(changes, Mapping)
        merged[name] = _overridden_table(name, table, changes) if both_tables else changes
    return _with_one_total(merged, overrides)


def overridden_mediators(content: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    entries = zip(ids_in(content), entries_in(content), strict=True)
    table = f"{MEDIATORS}.*"
    return {
        MEDIATORS: [_overridden_table(table, entry, changes.get(id_, {})) for id_, entry in entries]
    }


def _with_one_total(merged: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """A scenario's treated arm replaces the design's ratio, and the other way round."""
    own, whole = Draft(overrides), Draft(merged)
    by_arm = next((key for key in ARM_KEYS if isinstance(whole.value(key), Mapping)), None)
    ratios = [name for name, key in KEYS.items() if key.is_ratio and key.group == "total"]
    if not (by_arm and isinstance(merged.get("effects"), Mapping)):
        return merged
    stated = own.value(by_arm)
    has_treated = stated is not None and (not isinstance(stated, Mapping) or "treated" in stated)
    has_ratio = any(name in own for name in ratios)
    if has_ratio and not has_treated:
        control = {arm: value for arm, value in whole.value(by_arm).items() if arm != "treated"}
        return merged | {"outcome": {**merged["outcome"], KEYS[by_arm].field: control}}
    if has_treated and not has_ratio:
        kept = {key: v for key, v in merged["effects"].items() if f"effects.{key}" not in ratios}
        return merged | {"effects": kept}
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

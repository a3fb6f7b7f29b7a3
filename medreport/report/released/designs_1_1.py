"""What a design could hold in 1.1.0. Anything that the closed list lacks is newer."""

import json
import tomllib
from collections.abc import Iterator, Mapping
from functools import cache
from typing import Any

from medreport.core.spelling import folded
from medreport.keys.key import generic
from medreport.report.released.files import CLOSED

# These tables take the keys of the others.
_MIRRORS = ("sources", "scenarios", "uncertainty")
_BY_ARM_IN_ANY_MODEL = ("design.allocation", "design.attrition")
# Every design stated its indirect effect, with one of these keys.
_INDIRECT = {"nie", "proportion_mediated", "mediator_effect", "partial_correlation"}
_INDIRECT |= {"mediator_odds_ratio", "mediator_hazard_ratio"}


@cache
def _closed() -> Any:
    return json.loads((CLOSED / "designs.json").read_bytes())


def keys_after_1_1(record: Mapping[str, Any]) -> list[str]:
    """Return the design keys that the record uses in a way that 1.1.0 could not describe."""
    inputs, models = record["inputs"], _closed()["models"]
    supplied = {key: item["value"] for key, item in inputs.items() if item["origin"] == "supplied"}
    keys = list(_newer_in_file(record["design"]["text"]))
    keys += [key for key, item in inputs.items() if not _was_a_choice(key, item["value"])]
    if model := models.get(record["model"]):
        keys += [key for key, value in supplied.items() if not _existed(key, value, model)]
    # A scenario, or the design before an amendment, may have another model.
    others = [pair for scenario in record["scenarios"] for pair in scenario["changes"].items()]
    for change in record["changes"]["inputs"] if record["changes"] else []:
        others += [(change["key"], change["old"]), (change["key"], change["new"])]
    keys += [
        key for key, value in others if not any(_existed(key, value, m) for m in models.values())
    ]
    if not keys and not model:
        keys.append("outcome.type")  # 1.1.0 had this type, but not with these mediators.
    if not keys and not _INDIRECT & {key.rpartition(".")[2] for key in supplied}:
        keys.append("effects")
    return list(dict.fromkeys(keys))


def _newer_in_file(text: str) -> Iterator[str]:
    """Yield the newer tables and keys. Those that are not inputs are found only in this way."""
    try:
        design = tomllib.loads(text)
    except tomllib.TOMLDecodeError:  # `verify` reports a record whose design is damaged.
        return
    tables = _closed()["tables"]
    for name, content in design.items():
        if (table := folded(name)) not in (*tables, *_MIRRORS, "format"):
            yield table
        for entry in content if isinstance(content, list) else [content]:
            if table in tables and isinstance(entry, dict):
                for field, value in entry.items():
                    key = f"{table}.{folded(field)}"
                    is_setting = table in ("simulation", "report") and isinstance(value, str)
                    if folded(field) not in tables[table] or (
                        is_setting and not _was_a_choice(key, folded(value))
                    ):
                        yield key


def _was_a_choice(key: str, value: object) -> bool:
    choices = _closed()["choices"].get(generic(key))
    items = value if isinstance(value, list) else [value]
    return not choices or all(i in choices or str(i).startswith("nie_via_") for i in items)


def _existed(key: str, value: object, model: Mapping[str, Any]) -> bool:
    """Whether this model took the key, with a value of this kind."""
    if value is None:
        return True
    name, closed = generic(key), _closed()
    table, field = name.partition(".")[0], name.rpartition(".")[2]
    in_some_models = any(
        name in each["single"] + each["by_arm"] for each in closed["models"].values()
    )
    differs_by_arm = isinstance(value, Mapping) and value.get("control") != value.get("treated")
    return (
        field in closed["tables"].get(table, ())
        and _was_a_choice(key, value)
        and (not in_some_models or name in model["single"] + model["by_arm"])
        and (not differs_by_arm or name in (*model["by_arm"], *_BY_ARM_IN_ANY_MODEL))
        and (name != "analysis.method" or value in model["methods"])
        and (table != "cluster" or model["clusters"])
    )

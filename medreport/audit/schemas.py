"""Makes the JSON Schemas from the types that read the files. Run this module to rewrite them."""

import json
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

from pydantic.json_schema import GenerateJsonSchema

from medreport.audit.reading import record_adapter
from medreport.audit.release_1_0 import ADDED_ON_READING
from medreport.core import limits
from medreport.core.vocabulary import ARM_NAMES
from medreport.design.schema import INPUT_TABLES, MediatorsTable, Tables
from medreport.design.uncertainty import SCALES
from medreport.keys.key import MECHANISM, MEDIATORS, mediator_in
from medreport.keys.values import SHARED_AS, Number, Text

SCHEMA_FOLDER = Path(__file__).parents[1] / "schemas"
_ONE_MEDIATOR = ("mediator", "effects")
_OF_A_MEDIATOR = rf"^{MEDIATORS}\."
_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_OF_THE_KEY = ("title", "description", "default", "examples", "x-unit", "x-usual")
_LINE = 120
Schema = dict[str, Any]


class _DeclaredTitles(GenerateJsonSchema):
    """Pydantic's own titles only repeat the name of the key."""

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def design_schema() -> Schema:
    schema = _rewritten(Tables.model_json_schema(schema_generator=_DeclaredTitles), _without_null)
    tables = {
        name: schema["$defs"][table.__name__]["properties"] for name, table in INPUT_TABLES.items()
    }
    mediator = schema["$defs"][MediatorsTable.__name__]["properties"]
    schema["required"] = [name for name in schema["required"] if name not in _ONE_MEDIATOR]
    with_effects = [{"required": [table]} for table in ("effects", MECHANISM)]
    schema["oneOf"] = [{"required": ["mediator"], "anyOf": with_effects}, {"required": [MEDIATORS]}]
    schema["properties"] |= {
        "sources": _sources(tables, mediator),
        "scenarios": _scenarios(tables, mediator),
        "uncertainty": _uncertainty(),
    }
    return _finished(schema | {"description": "A trial to size."}, "medreport design")


def record_schema() -> Schema:
    schema = record_adapter().json_schema(schema_generator=_DeclaredTitles)
    schema["required"] = [name for name in schema["required"] if name not in ADDED_ON_READING]
    return _finished(schema, "medreport audit record")


def schema_files() -> dict[Path, str]:
    return {
        SCHEMA_FOLDER / f"{name}.schema.json": _as_text(schema) + "\n"
        for name, schema in [("design", design_schema()), ("record", record_schema())]
    }


def _sources(tables: dict[str, Schema], mediator: Schema) -> Schema:
    passage = Text(limits.TEXT_LENGTH).json_schema()
    entries = {}
    for name, keys in tables.items():
        entries[name] = _table(dict.fromkeys(keys, _once_or_by_arm(passage)))
        entries |= {f"{name}.{key}": passage for key in keys}
    entries[MEDIATORS] = _by_id(_table(dict.fromkeys(mediator, passage)))
    description = "Why each value was chosen."
    return _table(entries, description=description, patternProperties={_OF_A_MEDIATOR: passage})


def _scenarios(tables: dict[str, Schema], mediator: Schema) -> Schema:
    overrides = {name: _overrides(INPUT_TABLES[name], keys) for name, keys in tables.items()}
    changeable = {key: mediator[key] for key in mediator if key != "id"}
    overrides[MEDIATORS] = _by_id(_overrides(MediatorsTable, changeable))
    return {
        "description": "Named alternatives, each overriding some inputs.",
        "type": "array",
        "items": _table({"name": Text().json_schema(), **overrides}, required=["name"]),
        "maxItems": limits.SCENARIOS,
    }


def _overrides(table: type, keys: Schema) -> Schema:
    """Refer to the table's own keys, except where a scenario may give one arm alone."""
    own, relaxed = f"#/$defs/{table.__name__}/properties", _rewritten(keys, _for_one_arm)
    return _table({k: {"$ref": f"{own}/{k}"} if v == keys[k] else v for k, v in relaxed.items()})


def _uncertainty() -> Schema:
    end = Number().json_schema()
    ends = _table({"low": end, "high": end}, required=["low", "high"]) | {SHARED_AS: "range"}
    by_arm = _once_or_by_arm(ends)
    entries = {
        table: _table({key.split(".")[1]: by_arm for key in SCALES if key.startswith(f"{table}.")})
        for table in INPUT_TABLES
    }
    own = [key.split(".")[-1] for key in SCALES if mediator_in(key)]
    entries[MEDIATORS] = _by_id(_table(dict.fromkeys(own, ends)))
    entries |= {key: by_arm for key in SCALES if not mediator_in(key)}
    description = "A central 95% range for each input that is in doubt, for assurance."
    return _table(entries, description=description, patternProperties={_OF_A_MEDIATOR: ends})


def _once_or_by_arm(value: Schema) -> Schema:
    by_arm = _table(dict.fromkeys(ARM_NAMES, value))
    return {SHARED_AS: f"{value[SHARED_AS]}_for_either_arm", "anyOf": [value, by_arm]}


def _by_id(entry: Schema) -> Schema:
    return {"type": "object", "additionalProperties": entry}


def _table(properties: Schema, **keywords: Any) -> Schema:
    return {**keywords, "type": "object", "properties": properties, "additionalProperties": False}


def _rewritten(node: Any, change: Callable[[Schema], Schema]) -> Any:
    """Apply `change` to every table in a schema, from the inside out."""
    if isinstance(node, list):
        return [_rewritten(item, change) for item in node]
    if isinstance(node, dict):
        return change({key: _rewritten(item, change) for key, item in node.items()})
    return node


def _without_null(node: Schema) -> Schema:
    """Remove the option of null. In TOML, a key without a value is simply absent."""
    node = {key: item for key, item in node.items() if item is not None}
    if {"type": "null"} not in node.get("anyOf", ()):
        return node
    options = [option for option in node.pop("anyOf") if option != {"type": "null"}]
    return node | ({"anyOf": options} if options[1:] else options[0])


def _for_one_arm(node: Schema) -> Schema:
    """Require neither arm, and rename the shared part to match."""
    if SHARED_AS in node:
        node[SHARED_AS] = re.sub("_by_arm$", "_for_either_arm", node[SHARED_AS])
    return {key: item for key, item in node.items() if key != "required"}


def _finished(schema: Schema, title: str) -> Schema:
    """Move each named part to `$defs`. What a key declares stays with the key."""
    shared: Schema = {}

    def referring(node: Schema) -> Schema:
        if "properties" in node:
            node.pop("title", None)  # It is the name of a class.
        if SHARED_AS not in node:
            return node
        name = node.pop(SHARED_AS)
        own = {key: node.pop(key) for key in _OF_THE_KEY if key in node}
        if shared.setdefault(name, node) != node:
            raise ValueError(f"Two different parts of the schema are named {name}.")
        return own | {"$ref": f"#/$defs/{name}"}

    body: Schema = _rewritten(schema, referring)
    definitions = body.pop("$defs") | dict(sorted(shared.items()))
    return _DIALECT | {"title": title} | body | {"$defs": definitions}


def _as_text(node: Any, indent: str = "", label: str = "") -> str:
    """Write JSON, keeping on one line whatever fits there."""
    line = indent + label + json.dumps(node, ensure_ascii=False)
    if len(line) <= _LINE or not isinstance(node, dict | list):
        return line
    ends, labels = "[]", [""] * len(node)
    if isinstance(node, dict):
        ends, labels, node = "{}", [f"{json.dumps(key)}: " for key in node], node.values()
    items = [_as_text(item, indent + " ", key) for item, key in zip(node, labels, strict=True)]
    return f"{indent}{label}{ends[0]}\n" + ",\n".join(items) + f"\n{indent}{ends[1]}"


if __name__ == "__main__":
    for path, text in schema_files().items():
        path.write_text(text, encoding="utf-8")

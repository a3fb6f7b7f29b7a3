"""The JSON Schemas, made from the types that read the files. `python -m` this to rewrite them."""

import json
from pathlib import Path
from typing import Any

from medreport.audit.reading import record_adapter
from medreport.audit.release_1_0.upgrade import ADDED_ON_READING
from medreport.core import limits
from medreport.design.schema import INPUT_TABLES, MediatorsTable, Tables
from medreport.design.uncertainty import SCALES
from medreport.keys.key import MEDIATORS, mediator_in
from medreport.keys.values import Number, Text

SCHEMA_FOLDER = Path(__file__).parents[1] / "schemas"
_ONE_MEDIATOR = ("mediator", "effects")
_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}


def design_schema() -> dict[str, Any]:
    schema: dict[str, Any] = _for_toml(Tables.model_json_schema())
    overrides, sources = {}, {}
    for name, table in INPUT_TABLES.items():
        keys = schema["$defs"][table.__name__]["properties"]
        overrides[name] = _table({key: _optional(value) for key, value in keys.items()})
        passage = Text(limits.TEXT_LENGTH).json_schema()
        by_arm = {"anyOf": [passage, _table({"control": passage, "treated": passage})]}
        sources[name] = _table(dict.fromkeys(keys, by_arm))
        sources |= {f"{name}.{key}": passage for key in keys}
    each = schema["$defs"][MediatorsTable.__name__]["properties"]
    overrides[MEDIATORS] = _by_id(_table({key: each[key] for key in each if key != "id"}))
    sources[MEDIATORS] = _by_id(_table(dict.fromkeys(each, passage)))
    schema["required"] = [name for name in schema["required"] if name not in _ONE_MEDIATOR]
    schema["oneOf"] = [{"required": list(_ONE_MEDIATOR)}, {"required": [MEDIATORS]}]
    scenario = _table({"name": Text().json_schema(), **overrides}) | {"required": ["name"]}
    schema["properties"]["sources"] = _table(sources) | {
        "patternProperties": {rf"^{MEDIATORS}\.": passage},
        "description": "Why each value was chosen.",
    }
    schema["properties"]["scenarios"] = {
        "description": "Named alternatives, each overriding some inputs.",
        "type": "array",
        "items": scenario,
        "maxItems": limits.SCENARIOS,
    }
    schema["properties"]["uncertainty"] = _ranges() | {
        "description": "A central 95% range for each input that is in doubt, for assurance."
    }
    return _DIALECT | schema | {"title": "medreport design", "description": "A trial to size."}


def record_schema() -> dict[str, Any]:
    schema = record_adapter().json_schema()
    schema["required"] = [name for name in schema["required"] if name not in ADDED_ON_READING]
    return _DIALECT | schema | {"title": "medreport audit record"}


def schema_files() -> dict[Path, str]:
    schemas = {"design": design_schema(), "record": record_schema()}
    return {
        SCHEMA_FOLDER / f"{name}.schema.json": json.dumps(schema, indent=1, ensure_ascii=False)
        + "\n"
        for name, schema in schemas.items()
    }


def _ranges() -> dict[str, Any]:
    end = Number().json_schema()
    ends = _table({"low": end, "high": end}) | {"required": ["low", "high"]}
    by_arm = {"anyOf": [ends, _table({"control": ends, "treated": ends})]}
    tables = {
        table: _table({key.split(".")[1]: by_arm for key in SCALES if key.startswith(f"{table}.")})
        for table in INPUT_TABLES
    }
    own = [key.split(".")[-1] for key in SCALES if mediator_in(key)]
    tables[MEDIATORS] = _by_id(_table(dict.fromkeys(own, ends)))
    quoted = {key: by_arm for key in SCALES if not mediator_in(key)}
    return _table(tables | quoted) | {"patternProperties": {rf"^{MEDIATORS}\.": ends}}


def _by_id(entry: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "additionalProperties": entry}


def _table(properties: dict[str, Any]) -> dict[str, Any]:
    return {"type": "object", "properties": properties, "additionalProperties": False}


def _for_toml(node: Any) -> Any:
    """TOML has no null: a key without a value is simply absent."""
    if isinstance(node, list):
        return [_for_toml(item) for item in node if item != {"type": "null"}]
    if isinstance(node, dict):
        return {key: _for_toml(item) for key, item in node.items() if item is not None}
    return node


def _optional(node: Any) -> Any:
    """A scenario may give one arm alone."""
    if isinstance(node, list):
        return [_optional(item) for item in node]
    if not isinstance(node, dict):
        return node
    return {key: _optional(item) for key, item in node.items() if key != "required"}


if __name__ == "__main__":
    for path, text in schema_files().items():
        path.write_text(text, encoding="utf-8")

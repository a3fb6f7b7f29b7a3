"""What is wrong with a design's keys and values, before it is tied to a file and a line."""

import datetime
from collections.abc import Iterable, Mapping
from typing import Any, get_args

from pydantic import ValidationError
from pydantic_core import ErrorDetails

from medreport.core.estimands import THROUGH
from medreport.core.plain import value_at
from medreport.core.spelling import folded, nearest
from medreport.core.text import series, shortened
from medreport.core.vocabulary import ARM_NAMES
from medreport.design.mediators import ids_in
from medreport.design.schema import DECLARED, MIRRORING_TABLES, Table, Tables
from medreport.keys.key import MEDIATORS, Fault, KeyPath
from medreport.keys.unsupported import MORE_ARMS, refusal_for
from medreport.keys.values import BadValueError, TypedFloat


def dotted(path: KeyPath) -> str:
    parts = (f"[{part + 1}]" if isinstance(part, int) else f".{part}" for part in path)
    return shortened("".join(parts).removeprefix("."), 100)


def as_typed(value: object) -> str:
    """Write a value as it would be typed in a design file."""
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {as_typed(item)}" for key, item in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(as_typed, value)) + "]"
    if isinstance(value, int) and abs(value) > 1e30:
        return "a very large number"
    if isinstance(value, TypedFloat):
        return value.typed
    if isinstance(value, bool | datetime.date):
        return str(value).lower()
    return f'"{value}"' if isinstance(value, str) else str(value)


def schema_faults(error: ValidationError, content: Mapping[str, Any]) -> list[Fault]:
    return list(dict.fromkeys(_fault(details, content) for details in error.errors()))


def _fault(details: ErrorDetails, content: Mapping[str, Any]) -> Fault:
    path: KeyPath = details["loc"]
    name = str(path[-1])
    if details["type"] in ("extra_forbidden", "unexpected_keyword_argument"):
        return unknown_key(path, _keys_of(path[:-1]), value_at(content, *path[:-1]) or ())
    if details["type"] == "missing":
        return Fault(path, "It is required.", _how_to_add(path))
    # One number given for both arms, or one item for a list, is one mistake.
    while path[1:] and value_at(content, *path) is None:
        path = path[:-1]
    cause = details.get("ctx", {}).get("error")
    if isinstance(cause, BadValueError):
        return Fault(path, cause.rule, _own_remedy(path, content) or cause.remedy)
    keys = series(_keys_of(details["loc"]))
    heading = f"Start it with the line [{name}]." if len(path) == 1 else "Write { key = value }."
    return Fault(path, f"It must be a table with keys from: {keys}.", heading)


def _own_remedy(path: KeyPath, content: Mapping[str, Any]) -> str | None:
    if path == ("design", "block_size") and isinstance(value_at(content, *path), list):
        return "With blocks of varying size, give the largest."
    if path[:2] == ("design", "estimands") and (ids := ids_in(content)):
        names = series((THROUGH + id_ for id_ in ids), "or")
        return f"For the effect through one mediator, write {names}."
    return None


def unknown_key(path: KeyPath, known: Iterable[str], siblings: Iterable[str] = ()) -> Fault:
    name, options = str(path[-1]), list(known)
    if refusal := refusal_for(name):
        return Fault(path, *refusal)
    if options == list(ARM_NAMES) and set(ARM_NAMES) < set(siblings):
        return Fault(path, *MORE_ARMS)
    homes = [table for table in Tables.model_fields if folded(name) in _table_keys((table,))]
    homes = [home for home in homes if home != MEDIATORS or not homes[1:]]
    if homes and name not in ARM_NAMES and path[0] != "sources":
        remedy = f"It belongs under {series((f'[{home}]' for home in homes), 'or')}."
    elif guess := nearest(name, options):
        remedy = f"Did you mean {guess}?"
    else:
        remedy = f"Remove it, or use one of: {', '.join(options)}."
    return Fault(path, "This key is unknown here.", remedy)


def _how_to_add(path: KeyPath) -> str:
    name = str(path[-1])
    if len(path) == 1:
        return f"Add the [{name}] table; `medreport init` writes a complete example."
    if path[0] == MEDIATORS:
        return f'Add {name} = "…" under its [[mediators]].'
    if name in ARM_NAMES:
        return "Give both arms, as { control = …, treated = … }."
    example = DECLARED[dotted(path)].example if dotted(path) in DECLARED else "…"
    return f"Add {name} = {example} under [{dotted(path[:-1])}]."


def _keys_of(path: KeyPath) -> list[str]:
    if not path:
        return [*Tables.model_fields, *MIRRORING_TABLES]
    return _table_keys(path) or list(ARM_NAMES)


def _table_keys(path: KeyPath) -> list[str]:
    table: type[Table] | None = Tables
    for part in path:
        if table and isinstance(part, str):
            table = _table_in(table.model_fields[part].annotation)
    return list(table.model_fields) if table else []


def _table_in(annotation: object) -> type[Table] | None:
    if arguments := get_args(annotation):
        return next(filter(None, map(_table_in, arguments)), None)
    return annotation if isinstance(annotation, type) and issubclass(annotation, Table) else None

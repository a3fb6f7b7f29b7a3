"""Writes a design as TOML, with each key's meaning in a comment."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import Item, Key

from medreport.design.schema import INPUT_TABLES, Pilot, Table, Trial

_COMMENTED: dict[str, type[Table]] = {**INPUT_TABLES, "trial": Trial, "pilot": Pilot}


def design_text(
    content: Mapping[str, Any], heading: str, comments: Mapping[str, Sequence[str]] | None = None
) -> str:
    """`comments` are lines that close a table, by its name."""
    lines = [f"# {line}" for line in heading.splitlines()]
    lines += [
        _entry(key, value) for key, value in content.items() if not isinstance(value, Mapping)
    ]
    for name, table in content.items():
        if isinstance(table, Mapping):
            lines += ["", f"[{name}]", *_table_lines(name, table)]
            lines += (comments or {}).get(name, ())
    return "\n".join(lines) + "\n"


def _table_lines(name: str, table: Mapping[str, Any]) -> Iterator[str]:
    fields = _COMMENTED[name].model_fields if name in _COMMENTED else {}
    for key, value in table.items():
        if key in fields:
            yield from (f"# {line}" for line in textwrap.wrap(fields[key].description or "", 96))
        yield _entry(key, value)


def _entry(key: str, value: object) -> str:
    item = _inline(value)
    if isinstance(item, tomlkit.items.Array) and len(item.as_string()) > 80:
        item.multiline(True)
    return f"{_key(key).as_string()} = {item.as_string()}"


def _key(dotted: str) -> Key:
    parts = dotted.split(".")
    return tomlkit.key(parts if parts[1:] else dotted)


def _inline(value: Any) -> Item:
    if isinstance(value, Mapping):
        table = tomlkit.inline_table()
        table.update({key: _inline(item) for key, item in value.items()})
        return table
    if isinstance(value, list):
        array = tomlkit.array()
        array.extend(map(_inline, value))
        return array
    item: Item = tomlkit.item(value)
    return item

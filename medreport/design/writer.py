"""Writes a design as TOML, with each key's meaning in a comment."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import tomlkit
from tomlkit.items import Item, Key

from medreport.design.schema import INPUT_TABLES, MediatorsTable, Pilot, Table, Trial
from medreport.keys.key import MEDIATORS

_COMMENTED: dict[str, type[Table]] = {**INPUT_TABLES, "trial": Trial, "pilot": Pilot}
_COMMENTED[MEDIATORS] = MediatorsTable


def design_text(
    content: Mapping[str, Any], heading: str, comments: Mapping[str, Sequence[str]] | None = None
) -> str:
    """`comments` holds extra lines to end a table with, by the table's name."""
    lines = [f"# {line}" for line in heading.splitlines()]
    tables = {n: v for n, v in content.items() if isinstance(v, Mapping) or n == MEDIATORS}
    lines += [_entry(key, value) for key, value in content.items() if key not in tables]
    for name, table in tables.items():
        if name == MEDIATORS:
            lines += ["", f"[[{name}]]", *_table_lines(name, table[0])]
            for entry in table[1:]:  # The first has said what the keys mean.
                lines += ["", f"[[{name}]]", *(_entry(*pair) for pair in entry.items())]
        else:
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

"""Frozen results, and their plain JSON form."""

import dataclasses
import datetime
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

K = TypeVar("K")
V = TypeVar("V")


@dataclasses.dataclass(frozen=True)
class Added:
    """Marks a field of the audit record with the version that added it, inside `Annotated`."""

    version: str
    keys: tuple[str, ...] = ()
    """If given, the field is older, and gained keys that match these patterns, at any depth."""


class FrozenMap(Mapping[K, V]):
    """A read-only mapping that, unlike MappingProxyType, can be pickled and copied."""

    def __init__(self, items: Mapping[K, V]) -> None:
        self._items = dict(items)

    def __getitem__(self, key: K) -> V:
        return self._items[key]

    def __iter__(self) -> Iterator[K]:
        return iter(self._items)

    def __len__(self) -> int:
        return len(self._items)

    def __repr__(self) -> str:
        return repr(self._items)


def plain(value: object) -> Any:
    """Convert dataclasses, tuples and dates to dictionaries, lists and strings."""
    if isinstance(value, float):
        return float(value) + 0.0  # Drops NumPy's subclass, and the sign of a negative zero.
    if value is None or isinstance(value, str | int):  # The tests below are slower.
        return value
    if dataclasses.is_dataclass(value):
        return {item.name: plain(getattr(value, item.name)) for item in dataclasses.fields(value)}
    if hasattr(value, "model_fields_set"):  # A table of a design.
        value = vars(value)
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    if isinstance(value, datetime.date):
        return value.isoformat()
    return value


def flattened(value: object, path: str = "") -> Iterator[tuple[str, Any]]:
    """Yield each leaf of a plain value with its path, such as `checks[2].status`."""
    if isinstance(value, Mapping) and value:
        for key, item in value.items():
            yield from flattened(item, f"{path}.{key}" if path else str(key))
    elif isinstance(value, list) and value:
        for index, item in enumerate(value):
            yield from flattened(item, f"{path}[{index}]")
    else:
        yield path, value


def value_at(content: Any, *path: str | int) -> Any:
    """Look into nested tables and lists of unknown shape. Return None if the path leads nowhere."""
    for step in path:
        if isinstance(content, list) and isinstance(step, int) and step < len(content):
            content = content[step]
        else:
            content = content.get(step) if isinstance(content, Mapping) else None
    return content


def table_at(content: Any, *path: str | int) -> dict[str, Any]:
    found = value_at(content, *path)
    return found if isinstance(found, dict) else {}

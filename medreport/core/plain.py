"""Frozen results, and their plain JSON form."""

import dataclasses
import datetime
from collections.abc import Iterator, Mapping
from typing import Any, TypeVar

K = TypeVar("K")
V = TypeVar("V")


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
    """Dictionaries, lists, strings and numbers in place of dataclasses, tuples and dates."""
    if isinstance(value, float):
        return float(value) + 0.0  # Drops NumPy's subclass, and the sign of a negative zero.
    if value is None or isinstance(value, str | int):  # Most are, and the tests below are slow.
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
    """Each leaf of a plain value with its path, such as `checks[2].status`."""
    if isinstance(value, Mapping) and value:
        for key, item in value.items():
            yield from flattened(item, f"{path}.{key}" if path else str(key))
    elif isinstance(value, list) and value:
        for index, item in enumerate(value):
            yield from flattened(item, f"{path}[{index}]")
    else:
        yield path, value

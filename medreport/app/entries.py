"""What a person types into a field, and the value that it stands for."""

import contextlib
import datetime
import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from decimal import Decimal
from functools import cache
from typing import Any, Literal, get_args, get_origin

from medreport.core import limits
from medreport.core.vocabulary import PerArm
from medreport.design.faults import as_typed
from medreport.design.schema import Table
from medreport.keys.correlations import Correlations
from medreport.keys.key import Key
from medreport.keys.values import Choice, Day, Kind, Number, Text, TypedFloat

Widget = Literal[
    "number", "numbers", "matrix", "choice", "choices", "text", "lines", "passage", "date", "tables"
]

_NUMBER = re.compile(r"([+-]?)(\d*)(?:[.,](\d*))?([eE][+-]?\d{1,3})?", re.ASCII)
_IN_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}([, \xa0\u202f]\d{3})+(\.\d+)?", re.ASCII)
_AMBIGUOUS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}", re.ASCII)
_LONGEST_NUMBER = 40


@dataclass(frozen=True)
class Shape:
    """How a key's kind of value is entered."""

    widget: Widget
    kind: Kind | None
    has_arms: bool
    arms_are_optional: bool
    table: type[Table] | None

    @property
    def is_share(self) -> bool:
        return isinstance(self.kind, Number) and self.kind.share

    @property
    def options(self) -> tuple[str, ...]:
        if isinstance(self.kind, Number):
            return tuple(map(str, range(int(self.kind.low), int(self.kind.high) + 1)))
        return self.kind.options if isinstance(self.kind, Choice) else ()


def _parts(annotation: Any) -> Iterator[Any]:
    yield annotation
    for argument in get_args(annotation):
        yield from _parts(argument)


@cache
def shape_of(key: Key) -> Shape:
    parts = list(_parts(key.kind))
    kind = next((part for part in parts if isinstance(part, Kind)), None)
    table = next((p for p in parts if isinstance(p, type) and issubclass(p, Table)), None)
    arms = next((part for part in parts if get_origin(part) is PerArm), None)
    is_list = any(get_origin(part) is tuple for part in parts)
    is_optional = arms is not None and type(None) in _parts(arms)
    return Shape(_widget(kind, is_list, table), kind, arms is not None, is_optional, table)


def _widget(kind: Kind | None, is_list: bool, table: type[Table] | None) -> Widget:
    if table:
        return "tables"
    if isinstance(kind, Correlations):
        return "matrix"
    if isinstance(kind, Number):
        is_either = kind.whole and kind.high - kind.low == 1
        return "numbers" if is_list else "choice" if is_either else "number"
    if isinstance(kind, Choice):
        return "choices" if is_list else "choice"
    if isinstance(kind, Day):
        return "date"
    is_long = isinstance(kind, Text) and kind.limit == limits.TEXT_LENGTH
    return "lines" if is_list else "passage" if is_long else "text"


def value_of(typed: str, shape: Shape) -> Any:
    """Return None for an empty field. What cannot be read stays text, for the loader to explain."""
    if not (text := typed.strip()):
        return None
    if shape.widget in ("lines", "choices"):
        return [line.strip() for line in text.split("\n") if line.strip()]
    if shape.widget == "numbers":
        return _numbers(text, shape)
    if shape.widget == "matrix":
        rows = [_numbers(row, shape) for row in re.split(r"[;\n]", text) if row.strip()]
        return rows[0][0] if list(map(len, rows)) == [1] else rows
    if shape.widget == "date":
        with contextlib.suppress(ValueError):
            return datetime.date.fromisoformat(text)
    return _number(text, shape) if isinstance(shape.kind, Number) else text


def _numbers(text: str, shape: Shape) -> list[Any]:
    """A comma separates two numbers if a space follows it, or if the numbers have points."""
    separator = r"[\s;,]+" if "." in text else r",?\s+|;|,$"
    items = re.split(separator, re.sub(r"\s+%", "%", text.strip(" []")))
    return [_number(item, shape) for item in items if item]


def _number(text: str, shape: Shape) -> Any:
    digits = re.sub("^[−–]", "-", text).removesuffix("%").strip()
    is_percent = text.endswith("%")
    is_whole = isinstance(shape.kind, Number) and shape.kind.whole
    if (is_percent and not shape.is_share) or (_AMBIGUOUS.fullmatch(digits) and not is_whole):
        return text
    if _IN_THOUSANDS.fullmatch(digits):
        digits = re.sub(r"[,\s]", "", digits)
    found = _NUMBER.fullmatch(digits) if len(digits) <= _LONGEST_NUMBER else None
    if not (found and (found[2] or found[3])):
        return text
    sign, whole, decimals, exponent = found.groups("")
    plain = f"{sign}{int(whole or 0)}{f'.{decimals}' if decimals else ''}{exponent}"
    if is_percent:
        plain = f"{Decimal(plain).scaleb(-2):f}"
    return int(plain) if re.fullmatch(r"[+-]?\d+", plain) else TypedFloat(plain)


def question_about(value: object) -> str | None:
    """Ask which number was meant, if a comma could mark decimals or thousands."""
    if not (isinstance(value, str) and _AMBIGUOUS.fullmatch(value)):
        return None
    return f"Is this {value.replace(',', '.')} or {value.replace(',', '')}? Type one of the two."


def text_of(value: Any, shape: Shape) -> str:
    """Return what a field shows. A value of the wrong kind is shown as the file has it."""
    if value is None or isinstance(value, str):
        return value or ""
    if not isinstance(value, list | tuple) or any(isinstance(item, Mapping) for item in value):
        return as_typed(value)
    is_row = shape.widget == "numbers" or (shape.widget == "matrix" and _is_flat(value))
    return (", " if is_row else "\n").join(text_of(item, shape) for item in value)


def _is_flat(items: Any) -> bool:
    return not any(isinstance(item, list | tuple) for item in items)

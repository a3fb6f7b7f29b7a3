"""Turns a check's values into sentences, with the patterns in templates/."""

import math
import string
import tomllib
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path
from typing import Any

from medreport.core import numbers
from medreport.core.estimands import Estimand
from medreport.core.text import series
from medreport.core.vocabulary import PerArm

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the folder inside the package; a checkout has it at the top level.
TEMPLATES = (
    _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
)

Value = int | float | str


@dataclass(frozen=True)
class Message:
    """A sentence or a part of one, with every value that it rests on."""

    text: str = ""
    remedy: str = ""
    values: Mapping[str, Value] = field(default_factory=dict)
    id: str = ""
    """The name of its entry in the file of patterns."""
    part_ids: Mapping[str, str] = field(default_factory=dict)
    """The id of each message inside it. Like its values, they go by their dotted names."""


@dataclass(frozen=True)
class Range:
    low: float
    high: float


@dataclass(frozen=True)
class Wording:
    """One file of patterns. An entry is a pattern, or a table of a `finding` and a `remedy`."""

    file: str

    def __call__(self, name: str, /, **values: Any) -> Message:
        entry = _patterns(self.file)
        for part in name.split("."):
            entry = entry[part]
        patterns = (entry, "") if isinstance(entry, str) else (entry["finding"], entry["remedy"])
        text, remedy = (_filled(pattern, values) for pattern in patterns)
        return composed(text, remedy, values, name)


say = Wording("checks.toml")


def composed(text: str, remedy: str, values: Mapping[str, Any], message_id: str = "") -> Message:
    """Return a message with the values and ids of all its parts, as a record stores them."""
    recorded: dict[str, Value] = {}
    part_ids: dict[str, str] = {}
    for name, value in _by_dotted_name(values):
        if isinstance(value, Message):
            recorded |= {f"{name}.{key}": item for key, item in value.values.items()}
            part_ids |= {name: value.id} if value.id else {}
            part_ids |= {f"{name}.{key}": item for key, item in value.part_ids.items()}
        elif isinstance(value, Estimand):
            recorded[name] = value.id
        elif not isinstance(value, float):
            recorded[name] = value
        elif math.isfinite(value):
            recorded[name] = float(value)
    return Message(text, remedy, recorded, message_id, part_ids)


def _by_dotted_name(values: Mapping[Any, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for name, value in values.items():
        if isinstance(value, PerArm | Range | list):
            items = dict(enumerate(value)) if isinstance(value, list) else vars(value)
            yield from _by_dotted_name(items, f"{prefix}{name}.")
        else:
            yield f"{prefix}{name}", value


@cache
def _patterns(file: str) -> Any:
    return tomllib.loads((TEMPLATES / file).read_text(encoding="utf-8"))


def _filled(pattern: str, values: Mapping[str, Any]) -> str:
    return "".join(
        literal + (_shown(values[name], form or "", values.get("target")) if name else "")
        for literal, name, form, _ in string.Formatter().parse(pattern)
    )


def _by_arm(pair: PerArm[float]) -> str:
    control, treated = map(numbers.number, pair)
    if control == treated:
        return f"{control} in both arms"
    return f"{control} in the control arm and {treated} in the treated arm"


_JOINS: dict[str, Callable[[list[str]], str]] = {"": series, "or": "; or ".join, "each": " ".join}
_NUMBER_FORMS: dict[str, Callable[..., str]] = {
    "": numbers.number,
    "count": numbers.count,
    "percent": numbers.percent,
    "typed": numbers.typed,
    "at_least": numbers.typed_minimum,
}


def _shown(value: Any, form: str, target: float | None) -> str:
    """Word one value. `form` follows the colon, as in {needed:count} or {share:percent.2}."""
    if isinstance(value, Message):
        return value.text
    if isinstance(value, list):
        return _JOINS[form]([_shown(item, "", target) for item in value])
    if isinstance(value, Estimand):
        return str(getattr(value, form or "symbol"))
    if isinstance(value, PerArm):
        return _by_arm(value)
    if isinstance(value, Range):
        return numbers.typed_range(value.low, value.high)
    if isinstance(value, str):
        return value
    if form == "power":
        return numbers.power_percent(value, target)
    name, _, digits = form.partition(".")
    return _NUMBER_FORMS[name](value, *map(int, digits.split()))

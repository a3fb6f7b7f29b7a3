"""The kinds of value in a design: what each accepts, and what it says when it refuses."""

import datetime
import math
import numbers
import re
from dataclasses import dataclass
from decimal import Decimal
from typing import Any

from pydantic_core import CoreSchema, core_schema

from medreport.core import limits
from medreport.core.spelling import folded, nearest
from medreport.core.text import MONTHS, series
from medreport.keys.unsupported import refusal_for

SHARED_AS = "$sharedAs"
"""Names a part of a JSON Schema, which audit/schemas.py then writes once, under `$defs`."""
_DECIMAL = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d{1,3})?", re.ASCII)

COMMA = (
    "A number cannot hold a decimal comma or a thousands separator.",
    "Use a point for decimals and no separator, as in 0.05 or 1400.",
)
UNICODE_MINUS = (
    "This is a Unicode minus sign or dash, as word processors type it.",
    "Retype it with the keyboard's hyphen (-).",
)


class BadValueError(ValueError):
    def __init__(self, rule: str, remedy: str) -> None:
        super().__init__(rule, remedy)
        self.rule, self.remedy = rule, remedy


class TypedFloat(float):
    """A float that remembers how it was typed, so that `version = 1.10` is not read as 1.1."""

    typed: str

    def __new__(cls, text: str) -> "TypedFloat":
        value = super().__new__(cls, text)
        value.typed = str(text)
        return value


class Kind:
    """Annotates a field with its own parser and JSON Schema."""

    def parse(self, value: object) -> object:
        raise NotImplementedError

    def json_schema(self) -> dict[str, Any]:
        raise NotImplementedError

    def __get_pydantic_core_schema__(self, _source: object, _handler: object) -> CoreSchema:
        return core_schema.no_info_plain_validator_function(self.parse)

    def __get_pydantic_json_schema__(self, _schema: object, _handler: object) -> dict[str, Any]:
        return self.json_schema()


@dataclass(frozen=True)
class Number(Kind):
    low: float = -limits.LARGEST_MAGNITUDE
    high: float = limits.LARGEST_MAGNITUDE
    share: bool = False
    """Whether "80%" means 0.8."""
    whole: bool = False

    def parse(self, value: object) -> float:
        amount = self._amount(value)
        if not self.low <= amount <= self.high:
            raise BadValueError(self._range_rule(), self._range_remedy(amount))
        if self.whole and amount != int(amount):
            raise BadValueError("It must be a whole number.", "Remove the decimals.")
        return int(amount) if self.whole else float(amount)

    def _amount(self, value: object) -> float:
        if isinstance(value, str):
            return self._from_text(value.strip())
        if isinstance(value, bool) or not isinstance(value, numbers.Real | Decimal):
            raise BadValueError("It must be a single number.", "Give one number here.")
        if isinstance(value, numbers.Integral):
            return int(value)
        if not math.isfinite(value):
            raise BadValueError("It must be finite: nan and inf are not values.", "Give a number.")
        return float(value)

    def _from_text(self, text: str) -> float:
        digits = text.removesuffix("%").rstrip()
        if re.fullmatch(r"[+-]?[\d.]*,[\d.,]+", digits):
            raise BadValueError(*COMMA)
        if re.match(r"[−–—‐‑]\s*[\d.]", digits):
            raise BadValueError(*UNICODE_MINUS)
        if not _DECIMAL.fullmatch(digits[:400]) or len(digits) > 400:
            raise BadValueError("It must be a finite number.", "Write the number alone, no unit.")
        if digits == text:
            return float(digits)
        if not self.share:
            raise BadValueError("It is not a proportion, so % does not apply.", "Give the number.")
        return float(Decimal(digits) / 100)

    def _range_rule(self) -> str:
        low, high = (f"{end:,}" if self.whole else f"{end:g}" for end in (self.low, self.high))
        if self.high == limits.LARGEST_MAGNITUDE and 0 < self.low < 1:
            return f"It must be positive, within the limits {low} and {high}."
        return f"It must be within the limits {low} and {high}."

    def _range_remedy(self, amount: float) -> str:
        if self.share and 1 < amount <= 100 * self.high:
            return f'For {amount:g}%, write {amount / 100:g} or "{amount:g}%".'
        return "Choose a value in that range."

    def json_schema(self) -> dict[str, Any]:
        kind = "integer" if self.whole else "number"
        in_quotes = {"type": "string", "pattern": r"^\s*[-+0-9.eE]+\s*%?\s*$"}
        in_range = {"type": kind, "minimum": self.low, "maximum": self.high}
        return {
            SHARED_AS: f"{kind}_from_{self.low:.12g}_to_{self.high:.12g}".replace("+", ""),
            "anyOf": [in_range, in_quotes | {SHARED_AS: "number_in_quotes"}],
        }


class RatioNumber(Number):
    def _range_remedy(self, amount: float) -> str:
        if amount > 0:
            return super()._range_remedy(amount)
        return "A ratio is positive, and 1 is no effect. For a log ratio x, give exp(x)."


@dataclass(frozen=True)
class Choice(Kind):
    options: tuple[str, ...]
    aliases: tuple[tuple[str, str], ...] = ()
    """Other words, each with the option that it stands for."""

    def parse(self, value: object) -> str:
        for spelling, option in [*zip(self.options, self.options, strict=True), *self.aliases]:
            if isinstance(value, str) and folded(value) == folded(spelling):
                return option
        word = value if isinstance(value, str) else ""
        if refusal := refusal_for(word):
            raise BadValueError(*refusal)
        options = series((f'"{option}"' for option in self.options), "or")
        guess = nearest(word, self.options)
        remedy = f'Did you mean "{guess}"?' if guess else "Write one of these, in quotes."
        raise BadValueError(f"It must be {options}.", remedy)

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "enum": [*self.options, *dict(self.aliases)]}


@dataclass(frozen=True)
class Text(Kind):
    limit: int = limits.NAME_LENGTH
    pattern: str | None = None
    example: str = ""

    def parse(self, value: object) -> str:
        if isinstance(value, TypedFloat):
            value = value.typed
        elif isinstance(value, int | float) and not isinstance(value, bool) and abs(value) < 1e30:
            value = str(value)
        if not isinstance(value, str):
            raise BadValueError("It must be text.", "Put it in straight double quotes.")
        text = value.strip()
        if len(text) > self.limit:
            rule = f"It is longer than the limit of {self.limit:,} characters."
            raise BadValueError(rule, "Shorten it.")
        if re.search("[\ud800-\udfff]", text):
            raise BadValueError("It holds a broken Unicode character.", "Retype it.")
        if self.pattern and not re.fullmatch(self.pattern, text, re.ASCII):
            raise BadValueError("It is not in the expected form.", f"Write it as {self.example}.")
        return text

    def json_schema(self) -> dict[str, Any]:
        name = f"text_up_to_{self.limit}"
        return {SHARED_AS: name, "type": ["string", "number"], "maxLength": self.limit}


class Period(Text):
    def parse(self, value: object) -> str:
        text = super().parse(value)
        if text and not any(map(str.isalpha, text)):
            raise BadValueError("It needs a unit of time.", f'Write it as, say, "{text} years".')
        return text


class Identifier(Kind):
    """A word that can stand inside a key. It is folded as keys are."""

    _FORM = rf"[a-z][a-z0-9_]{{0,{limits.ID_LENGTH - 1}}}"

    def parse(self, value: object) -> str:
        word = folded(value) if isinstance(value, str) else ""
        if not re.fullmatch(self._FORM, word):
            rule = (
                f"An id is one word of at most {limits.ID_LENGTH} plain letters, digits and "
                "underscores, and starts with a letter."
            )
            raise BadValueError(rule, 'Write it as, say, "efficacy", and the full name as name.')
        return word

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "maxLength": limits.ID_LENGTH}


@dataclass(frozen=True)
class ChoiceOrPattern(Choice):
    """Also takes any word of a form, such as one that holds a mediator's id."""

    pattern: str = ""

    def parse(self, value: object) -> str:
        if isinstance(value, str) and re.fullmatch(self.pattern, folded(value), re.ASCII):
            return folded(value)
        return super().parse(value)

    def json_schema(self) -> dict[str, Any]:
        patterned = {"type": "string", "pattern": f"^{self.pattern}$"}
        return {"anyOf": [super().json_schema(), patterned]}


class Day(Kind):
    def parse(self, value: object) -> datetime.date:
        if isinstance(value, datetime.date):
            return datetime.date(value.year, value.month, value.day)
        readings = _readings_of_date(value) if isinstance(value, str) else set()
        if len(readings) == 1:
            return readings.pop()
        rule = "The day and month could be either way round." if readings else "It is not a date."
        raise BadValueError(rule, "Write it as year-month-day, as in 2026-12-21.")

    def json_schema(self) -> dict[str, Any]:
        return {"type": "string", "examples": ["2026-12-21"]}


def _readings_of_date(text: str) -> set[datetime.date]:
    text = re.sub(r"(?<=\d)(st|nd|rd|th)\b|[t ]\d\d:\d\d.*$", "", text.lower()[:60])
    parts = re.findall(r"[0-9]+|[^\W\d]+", text)
    if len(parts) != 3:
        return set()
    readings = set()
    for order in [(0, 1, 2), (2, 1, 0), (2, 0, 1)]:
        year, month, day = (parts[position] for position in order)
        named = [
            n for n, name in enumerate(MONTHS, 1) if month[2:] and name.lower().startswith(month)
        ]
        try:
            if len(year) == 4:
                readings.add(datetime.date(int(year), named[0] if named else int(month), int(day)))
        except (ValueError, OverflowError):
            continue
    return readings

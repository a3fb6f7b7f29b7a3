"""The sandbox in which templates run, with the filters and macro libraries that they can use."""

import datetime
from collections.abc import Callable, Container, Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, StrictUndefined
from jinja2.runtime import Context
from jinja2.sandbox import SandboxedEnvironment
from jinja2.utils import missing

from medreport.audit.checksum import short_checksum
from medreport.core import numbers
from medreport.core.text import MONTHS, series, shortened

_CURRENT = {
    "words": "phrases/words.html",
    "quantities": "phrases/quantities.html",
    "statement": "phrases/statement.html",
    "analysis_plan": "phrases/analysis_plan.html",
    "fragility": "phrases/fragility.html",
    "randomization": "phrases/randomization.html",
    "lay_text": "phrases/lay_text.html",
    "symbol": "phrases/notation.html",
    "model": "models/{family}/phrases.html",
}
RELEASED_LIBRARIES = {
    "w": "parts/words.html",
    "q": "parts/quantities.html",
    "say": "parts/statement.html",
    "lay": "parts/lay.html",
}
_FILES = _CURRENT | RELEASED_LIBRARIES
# This key is not an identifier, so no template can read or replace it.
_KEY = "macro libraries"


def new_environment() -> SandboxedEnvironment:
    environment = SandboxedEnvironment(
        undefined=StrictUndefined,
        autoescape=True,
        finalize=_printed,
        extensions=["jinja2.ext.do"],
        keep_trailing_newline=True,
    )
    environment.filters.update({function.__name__: function for function in _FILTERS})
    environment.context_class = _LibraryContext
    return environment


def with_libraries(
    context: Mapping[str, Any], environment: Environment, old_templates: Container[str | None]
) -> dict[str, Any]:
    """Let templates use each macro library without an import. It is run when first named."""

    @cache
    def load(name: str) -> object:
        file = _FILES[name].format(family=context["record"]["family"])
        module = environment.get_template(file).make_module(extended)
        return getattr(module, name) if name == "symbol" else module

    extended: dict[str, Any] = {**context, _KEY: (load, old_templates)}
    return extended


class _LibraryContext(Context):
    def resolve_or_missing(self, key: str) -> Any:
        value = super().resolve_or_missing(key)
        if key not in _FILES or key in self.vars or _KEY not in self.parent:
            return value
        load, old_templates = self.parent[_KEY]
        # An outline written for 1.0.0 may have its own `model` or `words`, which must not reach
        # the current sections that it includes.
        if value is missing or (key in _CURRENT and self.name not in old_templates):
            return load(key)
        return value


def _printed(value: object) -> object:
    if value is None:
        raise ValueError("this value does not exist here, and would print as None")
    return numbers.exact(value) if isinstance(value, float) else value


def points(difference: float, digits: int = 3) -> str:
    """Format a difference in probability as percentage points."""
    return numbers.number(100 * difference, digits)


def fixed_points(difference: float) -> str:
    return f"{100 * difference:.1f}"


def chance(probability: float) -> str:
    """Word a power for a lay reader."""
    if not 0.01 <= probability <= 0.99:
        return "more than 99%" if probability > 0.5 else "less than 1%"
    return f"about {round(100 * probability)}%"


def people_in(difference: float) -> str:
    """Word a difference in probability as a frequency: "2.1 people in every 100"."""
    base = next((base for base in (100, 1000) if abs(difference) * base >= 1), 10_000)
    people = numbers.number(abs(difference) * base, 2)
    return f"{people} {'person' if people == '1' else 'people'} in every {base:,}"


def sentence(text: str) -> str:
    """End a user's passage with a full stop, so that it does not run into the next."""
    text = text.rstrip()
    return text if text.rstrip("\"'”’)").endswith(tuple(".!?…。！？")) else f"{text}."


def quoted(text: str) -> str:
    """Quote a user's words without their full stop, because our own sentence supplies one."""
    return f"“{text.rstrip().removesuffix('.')}”"


def opening(text: str) -> str:
    """Start a sentence with this text. Unlike `capitalize`, it lowers no other letter."""
    return text[:1].upper() + text[1:]


def long_date(iso: str) -> str:
    day = datetime.date.fromisoformat(iso[:10])
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


_FILTERS: list[Callable[..., str]] = [
    *(numbers.number, numbers.exact, numbers.count, numbers.percent, numbers.power_percent),
    *(points, fixed_points, chance, people_in, long_date, short_checksum, shortened),
    *(sentence, quoted, series, opening),
]

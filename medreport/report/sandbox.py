"""The sandbox in which templates run, with the filters that they can use."""

import datetime
import re
from collections.abc import Callable, Iterable

from jinja2 import StrictUndefined
from jinja2.sandbox import SandboxedEnvironment
from markupsafe import Markup

from medreport.audit.checksum import short_checksum
from medreport.core import numbers
from medreport.core.text import MONTHS, series, shortened


def new_environment(filters: Iterable[Callable[..., str]] | None = None) -> SandboxedEnvironment:
    environment = SandboxedEnvironment(
        undefined=StrictUndefined, autoescape=True, finalize=_printed, keep_trailing_newline=True
    )
    environment.filters.update({function.__name__: function for function in filters or FILTERS})
    return environment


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


def with_article(noun: str) -> str:
    return f"{'an' if noun[0] in 'aeiou' else 'a'} {noun}"


def long_date(iso: str) -> str:
    day = datetime.date.fromisoformat(iso[:10])
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


def css_text(html: str) -> Markup:
    """Write a passage's words so that they can stand between quotation marks in a stylesheet."""
    words = Markup(html).striptags()
    return Markup(re.sub(r'["\\<]', lambda found: f"\\{ord(found[0]):x} ", words))


FILTERS: list[Callable[..., str]] = [
    *(numbers.number, numbers.exact, numbers.count, numbers.percent, numbers.power_percent),
    *(points, fixed_points, chance, people_in, long_date, short_checksum, shortened),
    *(sentence, quoted, series, opening, with_article, css_text),
]

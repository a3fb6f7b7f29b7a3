"""The formats that templates apply to values."""

import datetime
from collections.abc import Callable

from medreport.audit.checksum import short_checksum
from medreport.core import numbers
from medreport.core.text import MONTHS, shortened


def points(difference: float, digits: int = 3) -> str:
    """A difference in probability, in percentage points."""
    return numbers.number(100 * difference, digits)


def fixed_points(difference: float) -> str:
    return f"{100 * difference:.1f}"


def in_hundred(chance: float) -> str:
    """A chance for a lay reader."""
    if not 0.01 <= chance <= 0.99:
        return "more than 99 in 100" if chance > 0.5 else "less than 1 in 100"
    return f"about {round(100 * chance)} in 100"


def long_date(iso: str) -> str:
    day = datetime.date.fromisoformat(iso[:10])
    return f"{day.day} {MONTHS[day.month - 1]} {day.year}"


FILTERS: dict[str, Callable[..., str]] = {
    function.__name__: function
    for function in (
        *(numbers.number, numbers.exact, numbers.count, numbers.percent, numbers.power_percent),
        *(points, fixed_points, in_hundred, long_date, short_checksum, shortened),
    )
}

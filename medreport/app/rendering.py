"""Fills the planner's pages. Every value is escaped, so a user's text stays text."""

from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from medreport.app.words import capitalized
from medreport.core import numbers

_PAGES = Environment(
    loader=FileSystemLoader(Path(__file__).parent / "pages"),
    autoescape=True,
    undefined=StrictUndefined,
    trim_blocks=True,
    lstrip_blocks=True,
    auto_reload=False,
)
_PAGES.filters |= {
    "count": numbers.count,
    "number": numbers.number,
    "percent": numbers.percent,
    "power": numbers.power_percent,
    "opening": capitalized,
}


def rendered(page: str, **context: Any) -> str:
    return _PAGES.get_template(f"{page}.html").render(context)

"""A figure that is drawn when a format asks for it."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

WIDTH = 6.6
"""Inches: the width of the text."""
KINDS = dict.fromkeys(["power", "sizes", "powers", "clusters", "rates"], "charts")
KINDS |= {"diagram": "diagram", "parallel": "diagram", "surface": "surface", "shifts": "shifts"}
"""The module of this package that holds each kind's function, `KIND_figure`."""


@dataclass(frozen=True)
class Drawing:
    """A figure's data. Matplotlib is slow to import, so it is loaded only to draw one."""

    kind: str
    data: Mapping[str, Any]
    definitions: Mapping[str, Mapping[str, Any]]
    """The record's estimands."""

    @cached_property
    def svg(self) -> str:
        from medreport.report.figures.rendering import svg_of

        return svg_of(self)

    @cached_property
    def png(self) -> bytes:
        from medreport.report.figures.rendering import png_of

        return png_of(self)

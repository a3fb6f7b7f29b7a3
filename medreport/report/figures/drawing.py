"""A figure that is drawn when a format asks for it."""

from collections.abc import Mapping
from concurrent.futures import Future
from dataclasses import dataclass
from functools import cached_property
from typing import Any

WIDTH = 6.6
"""Inches: the width of the text."""
KINDS = {
    **dict.fromkeys(["power", "sizes", "powers", "clusters"], "curves"),
    "parallel": "diagram",
    **{kind: kind for kind in ("diagram", "rates", "surface")},
}
"""The module of this package that holds each kind's function, `KIND_figure`."""


@dataclass(frozen=True)
class Drawing:
    """matplotlib is slow to import, so a document without figures never loads it."""

    kind: str
    data: Mapping[str, Any]
    definitions: Mapping[str, Mapping[str, Any]]
    """The record's estimands."""
    drawn_ahead: Future[str | None] | None = None

    @cached_property
    def svg(self) -> str:
        if self.drawn_ahead and (svg := self.drawn_ahead.result()):
            return svg
        from medreport.report.figures.rendering import svg_of

        return svg_of(self)

    @cached_property
    def png(self) -> bytes:
        from medreport.report.figures.rendering import png_of

        return png_of(self)

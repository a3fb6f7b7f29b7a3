"""The causal diagram."""

import textwrap
import unicodedata

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from medreport.core.text import shortened
from medreport.report.figures.canvas import GUIDE, INK, STYLES, axes_at, with_fonts_for
from medreport.report.figures.drawing import WIDTH

# A box's role, and the trial's own words for it.
Node = tuple[str, str]
Point = tuple[float, float]

_HEIGHT, _BOX_WIDTH, _BOX_HEIGHT = 1.95, 1.9, 0.62
_LOWER, _UPPER = 0.36, 1.59
_LINE_CHARACTERS, _LINES = 31, 3


def diagram_figure(
    treatment: Node, mediator: Node, outcome: Node, confounders: Node, indirect: str, direct: str
) -> Figure:
    figure = Figure((WIDTH, _HEIGHT))
    axes = axes_at(figure, 0, 0, WIDTH, _HEIGHT)
    axes.set(xlim=(0, WIDTH), ylim=(0, _HEIGHT))
    axes.set_axis_off()
    _box(axes, (1.0, _LOWER), treatment, INK)
    _box(axes, (2.75, _UPPER), mediator, INK)
    _box(axes, (4.5, _LOWER), outcome, INK)
    _box(axes, (5.6, _UPPER), confounders, GUIDE)
    top, bottom = _LOWER + _BOX_HEIGHT / 2, _UPPER - _BOX_HEIGHT / 2
    through, past = STYLES["indirect", "treated"]["color"], STYLES["direct", "control"]["color"]
    _arrow(axes, (1.3, top), (2.2, bottom), through)
    _arrow(axes, (3.3, bottom), (4.2, top), through)
    _arrow(axes, (1.95, _LOWER), (3.55, _LOWER), past)
    _arrow(axes, (4.65, _UPPER), (3.7, _UPPER), GUIDE)
    _arrow(axes, (5.4, bottom), (4.9, top), GUIDE)
    axes.text(2.75, 0.98, indirect, color=through, ha="center", va="center")
    axes.text(2.75, _LOWER + 0.07, direct, color=past, ha="center")
    return figure


def _box(axes: Axes, center: Point, node: Node, color: str) -> None:
    (x, y), (role, words) = center, node
    corner = x - _BOX_WIDTH / 2, y - _BOX_HEIGHT / 2
    shape = "round,pad=0,rounding_size=0.05"
    axes.add_patch(
        FancyBboxPatch(
            corner, _BOX_WIDTH, _BOX_HEIGHT, boxstyle=shape, fill=False, color=color, linewidth=0.8
        )
    )
    lines = _wrapped(words)
    top = y + 0.062 * len(lines) - 0.035
    axes.text(x, top, role, ha="center", fontsize=8)
    for order, line in enumerate(lines, 1):
        with_fonts_for(
            axes.text(x, top - 0.122 * order - 0.01, line, ha="center", fontsize=7, color="#333333")
        )


def _wrapped(words: str) -> list[str]:
    widths = [
        2 if unicodedata.east_asian_width(c) in "WF" else 1.25 if c.isupper() else 1 for c in words
    ]
    length = int(_LINE_CHARACTERS * len(words) / sum(widths)) if words else 1
    lines = textwrap.wrap(words, length)
    return [*lines[: _LINES - 1], shortened(" ".join(lines[_LINES - 1 :]), length)][: len(lines)]


def _arrow(axes: Axes, start: Point, end: Point, color: str) -> None:
    axes.add_patch(
        FancyArrowPatch(
            start,
            end,
            arrowstyle="-|>",
            mutation_scale=10,
            color=color,
            linewidth=1.1,
            shrinkA=1,
            shrinkB=1,
        )
    )

"""The causal diagram."""

import textwrap
import unicodedata

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from medreport.report.figures.canvas import GUIDE, INK, STYLES, axes_at, with_fonts_for
from medreport.report.figures.drawing import WIDTH

# A box's role, and the trial's own words for it.
Node = tuple[str, str]
Point = tuple[float, float]

_BOX_WIDTH, _LINE_HEIGHT, _BETWEEN_ROWS = 1.9, 0.122, 0.5
_LINE_CHARACTERS, _MOST_LINES = 31, 6


def diagram_figure(
    treatment: Node,
    mediator: Node,
    outcome: Node,
    confounders: Node | None,
    indirect: str,
    direct: str,
) -> Figure:
    nodes = filter(None, (treatment, mediator, outcome, confounders))
    box = 0.26 + _LINE_HEIGHT * max(len(_wrapped(words)) for _, words in nodes)
    lower, upper = 0.05 + box / 2, 0.05 + 1.5 * box + _BETWEEN_ROWS
    height, left = upper + box / 2 + 0.05, 0 if confounders else -0.55
    figure = Figure((WIDTH, height))
    axes = axes_at(figure, 0, 0, WIDTH, height)
    axes.set(xlim=(left, left + WIDTH), ylim=(0, height))
    axes.set_axis_off()
    _box(axes, (1.0, lower), box, treatment, INK)
    _box(axes, (2.75, upper), box, mediator, INK)
    _box(axes, (4.5, lower), box, outcome, INK)
    top, bottom = lower + box / 2, upper - box / 2
    through, past = STYLES["indirect", "treated"]["color"], STYLES["direct", "control"]["color"]
    _arrow(axes, (1.3, top), (2.2, bottom), through)
    _arrow(axes, (3.3, bottom), (4.2, top), through)
    _arrow(axes, (1.95, lower), (3.55, lower), past)
    if confounders:
        _box(axes, (5.6, upper), box, confounders, GUIDE)
        _arrow(axes, (4.65, upper), (3.7, upper), GUIDE)
        _arrow(axes, (5.4, bottom), (4.9, top), GUIDE)
    axes.text(2.75, height / 2, indirect, color=through, ha="center", va="center")
    axes.text(2.75, lower + 0.07, direct, color=past, ha="center")
    return figure


def _box(axes: Axes, center: Point, height: float, node: Node, color: str) -> None:
    (x, y), (role, words) = center, node
    corner = x - _BOX_WIDTH / 2, y - height / 2
    shape = "round,pad=0,rounding_size=0.05"
    axes.add_patch(
        FancyBboxPatch(
            corner, _BOX_WIDTH, height, boxstyle=shape, fill=False, color=color, linewidth=0.8
        )
    )
    lines = _wrapped(words)
    top = y + 0.062 * len(lines) - 0.035
    axes.text(x, top, role, ha="center", fontsize=8)
    for order, line in enumerate(lines, 1):
        with_fonts_for(
            axes.text(
                x, top - _LINE_HEIGHT * order - 0.01, line, ha="center", fontsize=7, color="#333333"
            )
        )


def _wrapped(words: str) -> list[str]:
    widths = [
        2 if unicodedata.east_asian_width(c) in "WF" else 1.25 if c.isupper() else 1 for c in words
    ]
    length = int(_LINE_CHARACTERS * len(words) / sum(widths)) if words else 1
    lines = textwrap.wrap(words, length)
    # Half a name could mislead, and the text beside the figure gives all of it.
    return lines if len(lines) <= _MOST_LINES else []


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

"""A secondary aim's grid: power against the mediator's strength, with a line for each shift."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from medreport.core.numbers import number, percent
from medreport.report.figures.canvas import GUIDE, INK, Style, axes_at, grid, rule, wrapped
from medreport.report.figures.drawing import WIDTH

Line = Mapping[str, Any]
"""A shift's `label`, its `points`, its `smallest` detectable strength, and if it is `expected`."""

# A panel has no more lines than these, which all differ in grayscale.
_STYLES: list[Style] = [
    {"marker": "o", "linestyle": (0, (1, 1.4))},
    {"marker": "s", "linestyle": (0, (4.5, 1.5))},
    {"marker": "^", "linestyle": "-"},
    {"marker": "D", "linestyle": (0, (5, 1.3, 1, 1.3))},
    {"marker": "v", "linestyle": (0, (2, 1.2))},
    {"marker": "P", "linestyle": (0, (8, 1.5))},
]
_USUAL: Style = {"color": "#0b559f", "linewidth": 1.0, "markerfacecolor": "white"}
_EXPECTED: Style = {"color": INK, "linewidth": 2.0, "linestyle": "-", "zorder": 3}
# In inches.
_LEFT, _LEGEND, _BELOW, _BETWEEN = 0.62, 1.5, 0.4, 0.26
_ONE_PANEL, _EACH_OF_SEVERAL = 2.0, 1.45


def shifts_figure(
    lines: Sequence[Line], target: float, x_label: str, y_label: str, legend_title: str
) -> Figure:
    each = math.ceil(len(lines) / math.ceil(len(lines) / len(_STYLES)))
    panels = [lines[at : at + each] for at in range(0, len(lines), each)]
    height = _EACH_OF_SEVERAL if panels[1:] else _ONE_PANEL
    step = height + _BETWEEN
    figure = Figure((WIDTH, _BELOW + len(panels) * step - _BETWEEN + 0.08))
    strengths = [strength for strength, _ in lines[0]["points"]]
    margin = 0.03 * (strengths[-1] - strengths[0]) or 0.1 * strengths[0]
    low, high = strengths[0] - margin, strengths[-1] + margin
    ticks = MaxNLocator(8, steps=[1, 2, 5, 10]).tick_values(low, high)
    ticks = [tick for tick in ticks if low <= tick <= high] if strengths[1:] else strengths
    levels = [part / 5 for part in range(6)]
    for position, panel in enumerate(reversed(panels)):
        axes = axes_at(figure, _LEFT, _BELOW + position * step, WIDTH - _LEFT - _LEGEND, height)
        axes.set(xlim=(low, high), ylim=(0, 1.03), xlabel="" if position else x_label)
        axes.set_ylabel(y_label)
        axes.set_xticks(ticks, [number(round(tick, 10), 8) for tick in ticks])
        axes.set_yticks(levels, [percent(level) for level in levels])
        grid(axes, levels[1:])
        rule(axes, y=[target], color=GUIDE)
        for line, style in zip(panel, _STYLES, strict=False):
            _draw(axes, line, target, style | (_EXPECTED if line["expected"] else _USUAL))
        axes.legend(
            title="\n".join(wrapped(legend_title, _LEGEND - 0.1)),
            loc="center left",
            bbox_to_anchor=(1.01, 0.5),
            alignment="left",
            borderaxespad=0,
            labelspacing=0.3,
            reverse=True,
        )
    return figure


def _draw(axes: Axes, line: Line, target: float, style: Style) -> None:
    """Bend the line at the smallest detectable strength, so that it crosses the target there."""
    cells = [(strength, math.nan if p is None else p) for strength, p in line["points"]]
    is_inside = line["smallest"] and cells[0][0] < line["smallest"] < cells[-1][0]
    points = sorted([*cells, (line["smallest"], target)] if is_inside else cells)
    axes.plot(
        *zip(*points, strict=True),
        label=line["label"] + " (expected)" * line["expected"],
        markevery=[at for at, point in enumerate(points) if point in cells],
        markersize=3.6,
        markeredgewidth=0.8,
        **style,
    )

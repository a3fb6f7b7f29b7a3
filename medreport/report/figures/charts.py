"""Charts of power against size, of either against an assumption, and of simulated rates."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from medreport.core.numbers import count, number, percent
from medreport.report.figures import canvas
from medreport.report.figures.canvas import GUIDE, INK, Style, axes_at, grid, legend_height, rule
from medreport.report.figures.drawing import WIDTH

_PANEL_HEIGHT, _BELOW_PANEL = 0.85, 0.46
# In inches: a large panel, the design's value above it, and all the rows, which must fit a page.
_LARGE_PANEL_HEIGHT, _ABOVE_PANEL, _ALL_ROWS = 1.5, 0.2, 7.4
# The axis stops at this multiple of the design's N, because N has no bound near a zero effect.
_HEADROOM = 30
_GAP: Style = {"color": INK, "marker": "x", "markersize": 4, "markeredgewidth": 0.8, "ls": "none"}
_RATE_MARKERS = [("o", "white"), ("^", "#999999"), ("s", INK)]
_RATE_PANELS = [(0.45, 1.9), (4.3, 2.1)]  # Each panel's left edge and width, in inches.
_INTERVAL_Z = 1.96


def power_figure(
    sizes: Sequence[float],
    power: Mapping[str, Sequence[float]],
    labels: Mapping[str, str],
    marks: Sequence[tuple[float, str]],
    target: float,
    x_label: str,
    y_label: str,
    styles: Mapping[str, Style],
) -> Figure:
    shown = sorted((size, label) for size, label in marks if size <= sizes[-1])
    height, above = 1.45, 0.06 + 0.13 * len(shown)
    figure = Figure((WIDTH, 0.42 + height + above + legend_height(list(labels.values()))))
    axes = axes_at(figure, 0.62, 0.42, WIDTH - 0.9, height)
    levels = [step / 5 for step in range(6)]
    axes.set(xlim=(0, sizes[-1]), ylim=(0, 1.01), xlabel=x_label, ylabel=y_label)
    axes.set_yticks(levels, [percent(level) for level in levels])
    _count_along(axes.xaxis, sizes[-1], 7)
    grid(axes, levels[1:])
    rule(axes, y=[target], color=GUIDE)
    for estimand in labels:
        axes.plot(sizes, power[estimand], **styles[estimand])
    # Each mark's label has its own row above the plot, so that no two labels overlap.
    for level, (size, label) in enumerate(reversed(shown)):
        top, on_right = 1.04 + 0.09 * level, size < 0.8 * sizes[-1]
        axes.plot(
            [size, size], [0, top + 0.05], color=INK, linewidth=0.7, linestyle=":", clip_on=False
        )
        beside = size + (0.008 if on_right else -0.008) * sizes[-1]
        axes.text(beside, top, f"{count(size)} {label}", ha="left" if on_right else "right")
    canvas.legend(figure, {label: styles[estimand] for estimand, label in labels.items()})
    return figure


def clusters_figure(
    panel: Mapping[str, Any], planned: int | None, x_label: str, y_label: str, large: bool = False
) -> Figure:
    points = [(p["value"], p["clusters"]) for p in panel["points"] if p["clusters"]]
    sizes, needed = zip(*points, strict=True)
    height, above = (_LARGE_PANEL_HEIGHT, _ABOVE_PANEL) if large else (1.25, 0)
    figure = Figure((WIDTH, height + above + 0.5))
    axes, top = axes_at(figure, 0.62, 0.42, WIDTH - 0.9, height), 1.18 * max(*needed, planned or 0)
    axes.set(xlim=(0, 1.04 * max(sizes)), ylim=(0, top), xlabel=x_label, ylabel=y_label)
    levels = _count_along(axes.yaxis, top, 5)
    _count_along(axes.xaxis, max(sizes), 8)
    grid(axes, levels[1:])
    _mark_design(axes, panel)
    if planned:
        rule(axes, y=[planned], color=GUIDE)
    axes.plot(sizes, needed, color=INK, marker="o", markersize=3)
    labeled = -math.inf
    for size, clusters in points:
        if size - labeled > 0.035 * max(sizes):  # Closer labels would touch.
            axes.annotate(count(clusters), (size, clusters), (2, 3), textcoords="offset points")
            labeled = size
    return figure


Panels = Sequence[tuple[str, Mapping[str, Any]]]
"""Each panel's title, and its sweep from the record."""


@dataclass(frozen=True)
class _Scale:
    """The vertical axis that the panels share."""

    label: str
    limits: tuple[float, float]
    ticks: Mapping[float, str]
    height: Callable[[Mapping[str, Any], str], float]
    """Gives the height at which to plot a point for an estimand."""
    target: float | None = None


def sizes_figure(
    panels: Panels,
    labels: Mapping[str, str],
    y_label: str,
    gap_label: str,
    styles: Mapping[str, Style],
    as_analyzed: bool = False,
    large: bool = False,
) -> Figure:
    def size(point: Mapping[str, Any], estimand: str) -> float:
        figures = point["planned"] if as_analyzed else point
        return (figures and figures["n"][estimand]) or math.nan

    low, high = _size_range(panels, labels, size)
    # Logarithms are plotted on a linear axis, because a log axis is slow to draw.
    scale = _Scale(
        y_label,
        (math.log(low), math.log(high)),
        {math.log(level): count(level) for level in _log_ticks(low, high)},
        lambda point, estimand: math.log(size(point, estimand)),
    )
    return _panels_figure(panels, labels, gap_label, styles, scale, large)


def powers_figure(
    panels: Panels,
    labels: Mapping[str, str],
    y_label: str,
    gap_label: str,
    target: float,
    styles: Mapping[str, Style],
    large: bool = False,
) -> Figure:
    def power(point: Mapping[str, Any], estimand: str) -> float:
        return (point["planned"] and point["planned"]["power"][estimand]) or math.nan

    ticks = {step / 4: percent(step / 4) for step in range(5)}
    scale = _Scale(y_label, (0, 1.03), ticks, power, target)
    return _panels_figure(panels, labels, gap_label, styles, scale, large)


def _panels_figure(
    panels: Panels,
    labels: Mapping[str, str],
    gap_label: str,
    styles: Mapping[str, Style],
    scale: _Scale,
    large: bool,
) -> Figure:
    entries = {label: styles[estimand] for estimand, label in labels.items()}
    points = [point for _, panel in panels for point in panel["points"]]
    if any(point["incoherent"] for point in points):
        entries[gap_label] = _GAP
    columns = 3 if len(panels) <= 6 else 4
    if large:
        columns = 2 if len(panels) in (1, 2, 4) else 3
    left = 0.3 + 0.068 * max(map(len, scale.ticks.values()))
    across = (WIDTH - left) / columns
    titles = ["\n".join(canvas.wrapped(title, across - 0.1)) for title, _ in panels]
    below = _BELOW_PANEL + canvas.TEXT_LINE * max(title.count("\n") for title in titles)
    rows, height, above = math.ceil(len(panels) / columns), _PANEL_HEIGHT, 0.0
    if large:
        above = _ABOVE_PANEL
        height = max(min(_LARGE_PANEL_HEIGHT, _ALL_ROWS / rows - below - above), _PANEL_HEIGHT)
    step = height + below + above
    figure = Figure((WIDTH, rows * step + legend_height(list(entries))))
    for position, (title, (_, panel)) in enumerate(zip(titles, panels, strict=True)):
        row, column = divmod(position, columns)
        bottom = (rows - 1 - row) * step + below - 0.08
        axes = axes_at(figure, left + column * across, bottom, across - 0.22, height)
        axes.set(ylim=scale.limits, xlabel=title, ylabel="" if column else scale.label)
        canvas.with_fonts_for(axes.xaxis.label)
        ticks = {} if column else scale.ticks
        axes.set_yticks(list(ticks), list(ticks.values()))
        grid(axes, list(scale.ticks))
        if scale.target:
            rule(axes, y=[scale.target], color=GUIDE)
        _draw_panel(axes, panel, {estimand: styles[estimand] for estimand in labels}, scale)
    canvas.legend(figure, entries)
    return figure


def _draw_panel(
    axes: Axes, panel: Mapping[str, Any], styles: Mapping[str, Style], scale: _Scale
) -> None:
    values = [point["value"] for point in panel["points"]]
    margin = 0.03 * (max(values) - min(values)) or 1
    axes.set_xlim(min(values) - margin, max(values) + margin)
    ticks = _ticks(min(values) - margin, max(values) + margin, 4)
    ticks = ticks[::2] if sum(len(number(tick, 4)) for tick in ticks) > 17 else ticks
    axes.set_xticks(ticks, [number(tick, 4) for tick in ticks])
    _mark_design(axes, panel)
    for estimand in styles:
        heights = [scale.height(point, estimand) for point in panel["points"]]
        axes.plot(values, heights, **styles[estimand])
    if gaps := [point["value"] for point in panel["points"] if point["incoherent"]]:
        axes.plot(gaps, [0.05] * len(gaps), transform=axes.get_xaxis_transform(), **_GAP)


def _mark_design(axes: Axes, panel: Mapping[str, Any]) -> None:
    """Draw a line at the design's value, and write the panel's `design_label` above it, if any."""
    rule(axes, x=[panel["design_value"]], color=INK, linestyle=":")
    if label := panel.get("design_label"):
        axes.text(
            panel["design_value"], 1.03, label, ha="center", transform=axes.get_xaxis_transform()
        )


def _size_range(
    panels: Panels, labels: Mapping[str, str], size: Callable[[Mapping[str, Any], str], float]
) -> tuple[float, float]:
    everywhere, at_design = list[float](), list[float]()
    for _, panel in panels:
        for point in panel["points"]:
            sizes = [n for estimand in labels if not math.isnan(n := size(point, estimand))]
            everywhere += sizes
            at_design += sizes if point["value"] == panel["design_value"] else []
    return min(everywhere) / 1.2, min(max(everywhere), _HEADROOM * max(at_design)) * 1.2


Row = tuple[str, Mapping[str, Any], str, float]
"""A label, the rates by analysis and estimand, the row's estimand, and its nominal rate."""


def rates_figure(panels: Sequence[tuple[str, Sequence[Row]]], labels: Mapping[str, str]) -> Figure:
    """Draw simulated rejection rates, with their Monte Carlo intervals."""
    figure = Figure((WIDTH, 2.3 + legend_height(list(labels.values()))))
    styles: dict[str, Style] = {
        analysis: {"marker": marker, "markerfacecolor": fill, "markersize": 4}
        | {"color": INK, "markeredgewidth": 0.7, "linestyle": "none"}
        for analysis, (marker, fill) in zip(labels, _RATE_MARKERS[-len(labels) :], strict=True)
    }
    for (title, rows), (left, width) in zip(panels, _RATE_PANELS, strict=True):
        axes = axes_at(figure, left, 0.4, width, 1.85)
        axes.set(xlabel=title, ylim=(len(rows) - 0.5, -0.5))
        axes.set_yticks(range(len(rows)), [row[0] for row in rows])
        for position, (_, rates, estimand, nominal) in enumerate(rows):
            axes.plot([nominal] * 2, [position - 0.5, position + 0.5], color=GUIDE, linewidth=0.7)
            for order, analysis in enumerate(labels):
                rate = rates[analysis][estimand]
                height = position + 0.25 * (order - (len(labels) - 1) / 2)
                reach = _INTERVAL_Z * rate["mc_se"]
                ends = [max(rate["rate"] - reach, 0), min(rate["rate"] + reach, 1)]
                axes.plot(ends, [height] * 2, color=INK, linewidth=0.7)
                axes.plot([rate["rate"]], [height], **styles[analysis])
        axes.locator_params(axis="x", nbins=5, steps=[1, 2, 5, 10])
        axes.xaxis.set_major_formatter(lambda value, _: percent(round(value, 6)))
    canvas.legend(figure, {labels[analysis]: style for analysis, style in styles.items()})
    return figure


def _ticks(low: float, high: float, most: int, whole: bool = False) -> list[float]:
    ticks = MaxNLocator(most, steps=[1, 2, 5, 10], integer=whole).tick_values(low, high)
    return [0 if abs(tick) < 1e-9 * (high - low) else tick for tick in ticks if low <= tick <= high]


def _count_along(axis: Axis, high: float, most: int) -> list[float]:
    """Label the axis with whole numbers from zero, and return them."""
    ticks = _ticks(0, high, most, whole=True)
    axis.set_ticks(ticks, [count(tick) for tick in ticks])
    return ticks


def _log_ticks(low: float, high: float) -> list[float]:
    for multiples in [(1,), (1, 3), (1, 2, 5), (1, 1.5, 2, 3, 5, 7)]:
        everywhere = (m * 10.0**power for power in range(14) for m in multiples)
        ticks = [tick for tick in everywhere if low <= tick <= high]
        if len(ticks) >= 4:
            return ticks[:: math.ceil(len(ticks) / 5)]
    return _ticks(max(low, 1), high, 5, whole=True) or [1]

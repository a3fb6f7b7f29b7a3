"""Contours of power over the strength of an indirect effect's two paths."""

import math
from collections.abc import Sequence

from matplotlib.figure import Figure

from medreport.core.numbers import percent
from medreport.report.figures.canvas import GUIDE, INK, axes_at
from medreport.report.figures.drawing import WIDTH

_LEVELS = (0.2, 0.4, 0.6, 0.8, 0.9, 0.95)
_HEIGHT, _CLOSEST_LEVEL = 1.5, 0.04


def surface_figure(
    factors: Sequence[float],
    power: Sequence[Sequence[float | None]],
    target: float,
    design_label: str,
    x_label: str,
    y_label: str,
) -> Figure:
    """`power` has a row for each height, with None where no trial has that pair."""
    figure = Figure((WIDTH, _HEIGHT + 0.5))
    axes = axes_at(figure, 1.3, 0.42, WIDTH - 2.2, _HEIGHT)
    heights = [[math.nan if value is None else value for value in row] for row in power]
    levels = sorted([target, *(at for at in _LEVELS if abs(at - target) > _CLOSEST_LEVEL)])
    contours = axes.contour(
        factors,
        factors,
        heights,
        levels=levels,
        colors=[INK if level == target else GUIDE for level in levels],
        linewidths=[1.6 if level == target else 0.7 for level in levels],
    )
    axes.clabel(contours, fmt=percent, fontsize=7)
    gaps = [
        (across, up)
        for up, row in zip(factors, power, strict=True)
        for across, value in zip(factors, row, strict=True)
        if value is None
    ]
    if gaps:
        axes.plot(*zip(*gaps, strict=True), "x", color=GUIDE, markersize=4, clip_on=False)
    axes.plot([1], [1], "o", color=INK, markersize=4)
    axes.text(1.015, 1.025, design_label)
    ticks = factors[::2]
    axes.set_xticks(ticks, [percent(tick) for tick in ticks])
    axes.set_yticks(ticks, [percent(tick) for tick in ticks])
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure

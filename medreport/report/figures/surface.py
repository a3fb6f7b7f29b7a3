"""Contours of power over the strength of an indirect effect's two paths."""

import math
from collections.abc import Iterable, Sequence
from itertools import pairwise
from typing import Any

from matplotlib.figure import Figure

from medreport.core.numbers import percent
from medreport.report.figures.canvas import GUIDE, INK, axes_at
from medreport.report.figures.drawing import WIDTH

Place = tuple[float, float]

_LEVELS = (0.2, 0.4, 0.6, 0.8, 0.9, 0.95)
_HEIGHT, _CLOSEST_LEVEL = 1.5, 0.04
_CLEARING = {"facecolor": "white", "edgecolor": "none", "pad": 1}
_LABEL_INCHES = (0.3, 0.13)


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
    scale = [inches / (max(factors) - min(factors)) for inches in (WIDTH - 2.2, _HEIGHT)]
    taken = [(across, 1.0) for across in (1.0, 1.06, 1.12)]  # The dot and its label.
    for level, lines in zip(levels, contours.allsegs, strict=True):
        if (place := _clearest(lines, taken, scale, factors)) is not None:
            axes.text(*place, percent(level), fontsize=7, ha="center", va="center", bbox=_CLEARING)
            taken.append(place)
        elif ends := [y for line in lines for x, y in line if math.isclose(x, max(factors))]:
            axes.text(max(factors) + 0.008, ends[0], percent(level), fontsize=7, va="center")
    gaps = [
        (across, up)
        for up, row in zip(factors, power, strict=True)
        for across, value in zip(factors, row, strict=True)
        if value is None
    ]
    if gaps:
        axes.plot(*zip(*gaps, strict=True), "x", color=GUIDE, markersize=4, clip_on=False)
    axes.plot([1], [1], "o", color=INK, markersize=4)
    axes.text(1.02, 1, design_label, va="center", bbox=_CLEARING)
    ticks = factors[::2]
    axes.set_xticks(ticks, [percent(tick) for tick in ticks])
    axes.set_yticks(ticks, [percent(tick) for tick in ticks])
    axes.tick_params(pad=2)  # Without this, the first labels of the two axes would touch.
    axes.set(xlabel=x_label, ylabel=y_label)
    return figure


def _clearest(
    lines: Iterable[Any], taken: Sequence[Place], scale: Sequence[float], factors: Sequence[float]
) -> Place | None:
    """Return the place on a contour with most room for a label, or None if it fits nowhere."""
    across, up = (inches / label for inches, label in zip(scale, _LABEL_INCHES, strict=True))
    low, high = min(factors), max(factors)

    def room(place: Place) -> float:
        """Return the distance to the nearest edge or label, in label widths or heights."""
        x, y = place
        others = (max(abs(x - a) * across, abs(y - b) * up) for a, b in taken)
        return min(2 * min(x - low, high - x) * across, 2 * min(y - low, high - y) * up, *others)

    steps = (pair for line in lines for pair in pairwise(line.tolist()))
    places = [((a[0] + b[0]) / 2, (a[1] + b[1]) / 2) for a, b in steps]
    # Among places with plenty of room, the one furthest from the top edge wins.
    best = max(places, key=lambda place: (min(room(place), 2.5), -place[1]), default=None)
    return best if best and room(best) >= 1 else None

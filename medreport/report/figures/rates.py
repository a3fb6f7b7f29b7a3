"""Simulated rejection rates, with their Monte Carlo intervals."""

from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib.figure import Figure

from medreport.core.numbers import percent
from medreport.report.figures.canvas import GUIDE, INK, axes_at, legend, legend_height
from medreport.report.figures.drawing import WIDTH

# A row's label, the rates by analysis and estimand, its estimand, and the rate it should have.
Row = tuple[str, Mapping[str, Any], str, float]

_MARKERS = [("o", "white"), ("^", "#999999"), ("s", INK)]
_PLACES = [(0.45, 1.9), (4.3, 2.1)]
_INTERVAL_Z = 1.96


def rates_figure(panels: Sequence[tuple[str, Sequence[Row]]], labels: Mapping[str, str]) -> Figure:
    figure = Figure((WIDTH, 2.3 + legend_height(list(labels.values()))))
    styles: dict[str, dict[str, Any]] = {
        analysis: {"marker": marker, "markerfacecolor": fill, "markersize": 4}
        | {"color": INK, "markeredgewidth": 0.7, "linestyle": "none"}
        for analysis, (marker, fill) in zip(labels, _MARKERS[-len(labels) :], strict=True)
    }
    for (title, rows), (left, width) in zip(panels, _PLACES, strict=True):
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
    legend(figure, {labels[analysis]: style for analysis, style in styles.items()})
    return figure

"""What all figures share: their lines, axes, legends and fonts."""

import contextlib
from collections.abc import Mapping, Sequence
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from medreport.report import fonts

Style = dict[str, Any]

INK, GUIDE = "#111111", "#555555"
# Colors that differ for color-blind readers, and dashes that differ in grayscale.
# By an estimand's kind and arm.
STYLES: dict[tuple[str, str | None], Style] = {
    ("indirect", "treated"): {"color": "#0b559f", "linestyle": "-"},
    ("indirect", "control"): {"color": "#3a9bd0", "linestyle": (0, (4.5, 1.5))},
    ("direct", "treated"): {"color": "#d98a00", "linestyle": (0, (5, 1.3, 1, 1.3))},
    ("direct", "control"): {"color": "#a33800", "linestyle": (0, (2, 1.2))},
    ("total", None): {
        "color": "#333333",
        "linestyle": (0, (6, 1.2, 1, 1.2, 1, 1.2)),
        "linewidth": 1.0,
    },
}
_LEGEND_CHARACTERS, _HANDLE_CHARACTERS = 120, 9
_MEDIATOR_COLORS = ("#00795f", "#7b3294", "#6b6b00", "#b5367a")
_MEDIATOR_MARKERS = "os^Dv<>pPX*h"


def line_styles(definitions: Mapping[str, Mapping[str, Any]]) -> dict[str, Style]:
    """Each estimand's line. An effect that holds no arm fixed is drawn as under treatment."""
    styles = {
        name: STYLES.get((item["kind"], item["arm"])) or STYLES[item["kind"], "treated"]
        for name, item in definitions.items()
    }
    through = [name for name, item in definitions.items() if item.get("mediator")]
    for position, name in enumerate(through):
        color, marker = _MEDIATOR_COLORS[position % 4], _MEDIATOR_MARKERS[position]
        styles[name] = {
            "color": color,
            "linewidth": 1.0,
            "marker": marker,
            "markersize": 3.4,
            "markevery": (0.04 + 0.03 * (position % 4), 0.16),
        }
    return styles


def with_fonts_for(text: Text) -> Text:
    """Adds system fonts for a user's words, and marks any character that no font has."""
    text.set_text(fonts.with_missing_marked(text.get_text()))
    families = ["DejaVu Sans"]
    for path in sorted(
        filter(None, {fonts.font_with(c) for c in text.get_text() if not c.isascii()})
    ):
        with contextlib.suppress(OSError, RuntimeError, ValueError, NotImplementedError):
            font_manager.fontManager.addfont(path)
            families.append(font_manager.get_font(path).family_name)
    text.set_fontfamily(list(dict.fromkeys(families)))
    return text


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Axes placed in inches. Fixed margins cost half as much as a computed layout."""
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    axes.patch.set_visible(False)
    return axes


def rule(axes: Axes, *, x: Sequence[float] = (), y: Sequence[float] = (), **style: Any) -> None:
    """Vertical or horizontal lines across the axes, drawn as one path."""
    along = [end for value in [*x, *y] for end in (value, value, float("nan"))]
    across = [0, 1, float("nan")] * (len(along) // 3)
    data, transform = (
        ((along, across), axes.get_xaxis_transform())
        if x
        else ((across, along), axes.get_yaxis_transform())
    )
    axes.add_artist(Line2D(*data, transform=transform, **{"linewidth": 0.7, "zorder": 1, **style}))


def grid(axes: Axes, levels: Sequence[float]) -> None:
    rule(axes, y=levels, color="#dddddd", linewidth=0.4, zorder=0)


def legend(figure: Figure, entries: Mapping[str, Mapping[str, Any]]) -> None:
    handles = [Line2D([], [], **style) for style in entries.values()]
    columns = _legend_columns(list(entries))
    drawn = figure.legend(
        handles, list(entries), loc="upper center", ncols=columns, borderaxespad=0, labelspacing=0.3
    )
    for text in drawn.get_texts():
        with_fonts_for(text)


def _legend_columns(labels: Sequence[str]) -> int:
    fitting = max(_LEGEND_CHARACTERS // (max(map(len, labels)) + _HANDLE_CHARACTERS), 1)
    return min(2 if len(labels) == 4 else 3, len(labels), fitting)


def legend_height(labels: Sequence[str]) -> float:
    return 0.27 + 0.15 * ((len(labels) - 1) // _legend_columns(labels))

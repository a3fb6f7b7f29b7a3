"""What all figures share: their lines, axes, legends and fonts."""

import contextlib
import textwrap
from bisect import bisect_right
from collections.abc import Mapping, Sequence
from functools import cache
from itertools import accumulate, pairwise
from typing import Any

from matplotlib import font_manager
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

from medreport.report import fonts
from medreport.report.figures.drawing import WIDTH

Style = dict[str, Any]

INK, GUIDE = "#111111", "#555555"
_DASH_DOT_DOT = (0, (6, 1.2, 1, 1.2, 1, 1.2))
# Each kind of estimand and arm has a line style. The colors differ for color-blind readers, and
# the dashes differ in grayscale.
STYLES: dict[tuple[str, str | None], Style] = {
    ("indirect", "treated"): {"color": "#0b559f", "linestyle": "-"},
    ("indirect", "control"): {"color": "#3a9bd0", "linestyle": (0, (4.5, 1.5))},
    ("direct", "treated"): {"color": "#d98a00", "linestyle": (0, (5, 1.3, 1, 1.3))},
    ("direct", "control"): {"color": "#a33800", "linestyle": (0, (2, 1.2))},
    ("total", None): {"color": "#333333", "linestyle": _DASH_DOT_DOT, "linewidth": 1.0},
}
TEXT_POINTS, TEXT_LINE = 7.5, 0.125
"""The size of a figure's text, and the height in inches of each further line of a label."""
# In inches: a legend's sample of a line with the space after it, and the gap between its columns.
_HANDLE, _COLUMN_GAP = 0.42, 0.21
_LEGEND_WIDTH = WIDTH - 0.1
_MEDIATOR_COLORS = ("#00795f", "#7b3294", "#6b6b00", "#b5367a")
_MEDIATOR_MARKERS = "os^Dv<>pPX*h"


def line_styles(definitions: Mapping[str, Mapping[str, Any]]) -> dict[str, Style]:
    """Return each estimand's line style. An effect with no arm takes the treated arm's style."""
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
    """Add system fonts for a user's words, and mark any character that no font has."""
    text.set_text(fonts.with_missing_marked(text.get_text()))
    families = ["DejaVu Sans"]
    paths = {fonts.font_with(c) for c in text.get_text() if not c.isascii()}
    for path in sorted(filter(None, paths)):
        with contextlib.suppress(OSError, RuntimeError, ValueError, NotImplementedError):
            families.append(_registered_family(path))
    text.set_fontfamily(list(dict.fromkeys(families)))
    return text


@cache
def _registered_family(path: str) -> str:
    """Return a font's family name, and tell Matplotlib of the font if it is newly installed."""
    if all(known.fname != path for known in font_manager.fontManager.ttflist):
        font_manager.fontManager.addfont(path)
    return font_manager.get_font(path).family_name


def inches_of(line: str, points: float = TEXT_POINTS) -> float:
    return sum(map(fonts.figure_advance, line)) * points / 72


def wrapped(words: str, inches: float, points: float = TEXT_POINTS) -> list[str]:
    """Split a label into lines no wider than `inches`, inside a word if it is too long for one."""
    rest, lines = fonts.with_missing_marked(words), []
    while rest := rest.strip():
        ends = list(accumulate(inches_of(character, points) for character in rest))
        lines.append(textwrap.wrap(rest, max(bisect_right(ends, inches), 1))[0])
        rest = rest[len(lines[-1]) :]
    return lines


def axes_at(figure: Figure, left: float, bottom: float, width: float, height: float) -> Axes:
    """Add axes at a position in inches, which is quicker than Matplotlib's automatic layout."""
    across, up = figure.get_size_inches()
    axes = figure.add_axes((left / across, bottom / up, width / across, height / up))
    axes.patch.set_visible(False)
    return axes


def rule(axes: Axes, *, x: Sequence[float] = (), y: Sequence[float] = (), **style: Any) -> None:
    """Draw vertical or horizontal lines across the axes, as one path."""
    along = [end for value in [*x, *y] for end in (value, value, float("nan"))]
    across = [0, 1, float("nan")] * (len(along) // 3)
    data = (along, across) if x else (across, along)
    transform = axes.get_xaxis_transform() if x else axes.get_yaxis_transform()
    axes.add_artist(Line2D(*data, transform=transform, **{"linewidth": 0.7, "zorder": 1, **style}))


def grid(axes: Axes, levels: Sequence[float]) -> None:
    rule(axes, y=levels, color="#dddddd", linewidth=0.4, zorder=0)


def legend(figure: Figure, entries: Mapping[str, Mapping[str, Any]]) -> None:
    handles = [Line2D([], [], **style) for style in entries.values()]
    labels = ["\n".join(lines) for lines in _legend_lines(list(entries))]
    columns = _legend_columns(list(entries))
    drawn = figure.legend(
        handles, labels, loc="upper center", ncols=columns, borderaxespad=0, labelspacing=0.3
    )
    for text in drawn.get_texts():
        with_fonts_for(text)


def _legend_lines(labels: Sequence[str]) -> list[list[str]]:
    return [wrapped(label, _LEGEND_WIDTH - _HANDLE) for label in labels]


def _legend_columns(labels: Sequence[str]) -> int:
    """Return the most columns that fit. Matplotlib fills them in turn, the longer ones first."""
    widths = [inches_of(fonts.with_missing_marked(label)) + _HANDLE for label in labels]
    for columns in range(min(2 if len(labels) == 4 else 3, len(labels)), 1, -1):
        rows, longer = divmod(len(labels), columns)
        starts = [rows * column + min(column, longer) for column in range(columns + 1)]
        widest = sum(max(widths[start:end]) for start, end in pairwise(starts))
        if widest + _COLUMN_GAP * (columns - 1) <= _LEGEND_WIDTH:
            return columns
    return 1


def legend_height(labels: Sequence[str]) -> float:
    further_lines = sum(len(lines[1:]) for lines in _legend_lines(labels))
    return 0.27 + 0.15 * ((len(labels) - 1) // _legend_columns(labels)) + TEXT_LINE * further_lines

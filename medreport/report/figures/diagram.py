"""The causal diagram."""

from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch, FancyBboxPatch

from medreport.report.figures.canvas import GUIDE, INK, STYLES, axes_at, with_fonts_for, wrapped
from medreport.report.figures.drawing import WIDTH

# A box's role, and the trial's own words for it.
Node = tuple[str, str]
Point = tuple[float, float]

_BOX_WIDTH, _LINE_HEIGHT, _BETWEEN_ROWS = 1.9, 0.122, 0.5
_COLUMN_WIDTH, _PADDING, _NAME_POINTS = 2.1, 0.07, 7
_MOST_LINES = 6
# The mediators share these lines, so that twelve of them still fit on a page.
_LINES_IN_COLUMN = 36
_INDIRECT, _DIRECT = STYLES["indirect", "treated"]["color"], STYLES["direct", "control"]["color"]


def diagram_figure(
    treatment: Node,
    mediator: Node,
    outcome: Node,
    confounders: Node | None,
    indirect: str,
    direct: str,
) -> Figure:
    box = _box_height(treatment, mediator, outcome, confounders)
    lower, upper = 0.05 + box / 2, 0.05 + 1.5 * box + _BETWEEN_ROWS
    height = upper + box / 2 + 0.05
    figure, axes = _blank_figure(height, left=0 if confounders else -0.55)
    _box(axes, (1.0, lower), box, treatment, INK)
    _box(axes, (2.75, upper), box, mediator, INK)
    _box(axes, (4.5, lower), box, outcome, INK)
    top, bottom = lower + box / 2, upper - box / 2
    _arrow(axes, (1.3, top), (2.2, bottom), _INDIRECT)
    _arrow(axes, (3.3, bottom), (4.2, top), _INDIRECT)
    _arrow(axes, (1.95, lower), (3.55, lower), _DIRECT)
    if confounders:
        _box(axes, (5.6, upper), box, confounders, GUIDE)
        _arrow(axes, (4.65, upper), (3.7, upper), GUIDE)
        _arrow(axes, (5.4, bottom), (4.9, top), GUIDE)
    axes.text(2.75, height / 2, indirect, color=_INDIRECT, ha="center", va="center")
    axes.text(2.75, lower + 0.07, direct, color=_DIRECT, ha="center")
    return figure


def parallel_figure(
    treatment: Node,
    mediator: tuple[str, Sequence[Node]],
    outcome: Node,
    confounders: Node | None,
    indirect: str,
    direct: str,
) -> Figure:
    """Draw several mediators in a column, each labeled with its id and its name."""
    role, mediators = mediator
    most_lines = min(_LINES_IN_COLUMN // len(mediators), _MOST_LINES)
    labels = [_mediator_lines(id_, name, most_lines) for id_, name in mediators]
    box = _box_height(treatment, outcome, confounders)
    heights = [0.08 + _LINE_HEIGHT * len(lines) for lines in labels]
    foot, left, right = box + 0.3, (WIDTH - _COLUMN_WIDTH) / 2, (WIDTH + _COLUMN_WIDTH) / 2
    top = foot + sum(heights) + 0.05 * len(heights)
    figure, axes = _blank_figure(top + (box + 0.06 if confounders else 0.28), left=0)
    _box(axes, (1.0, 0.05 + box / 2), box, treatment, INK)
    _box(axes, (WIDTH - 1.0, 0.05 + box / 2), box, outcome, INK)
    _arrow(axes, (1.95, 0.05 + box / 2), (WIDTH - 1.95, 0.05 + box / 2), _DIRECT)
    axes.text(WIDTH / 2, 0.12 + box / 2, direct, color=_DIRECT, ha="center")
    axes.text(WIDTH / 2, top + 0.07, role, ha="center", fontsize=8)
    axes.text(1.25, (top + box) / 2 + 0.08, f"{indirect}s", color=_INDIRECT, ha="right")
    edge, gap = top, (top - foot - sum(heights)) / len(heights)
    for position, (lines, height) in enumerate(zip(labels, heights, strict=True)):
        _frame(axes, (left, edge - height), right - left, height, INK)
        _write_name(axes, (WIDTH / 2, edge), lines, INK)
        reach = 1.55 - 0.85 * position / len(labels)
        _arrow(axes, (left - reach, 0.05 + box), (left - 0.06, edge - height / 2), _INDIRECT)
        _arrow(axes, (right + 0.06, edge - height / 2), (right + reach, 0.05 + box), _INDIRECT)
        edge -= height + gap
    _frame(axes, (left - 0.06, foot - 0.02), right - left + 0.12, top - foot + 0.24, GUIDE)
    if confounders:
        middle = top + 0.02 + box / 2
        _box(axes, (WIDTH - 0.97, middle), box, confounders, GUIDE)
        _arrow(axes, (WIDTH - 1.92, top + 0.12), (right + 0.06, top + 0.12), GUIDE)
        _arrow(axes, (WIDTH - 0.3, middle - box / 2), (WIDTH - 0.3, 0.05 + box), GUIDE)
    return figure


def _blank_figure(height: float, left: float) -> tuple[Figure, Axes]:
    """Return a figure with hidden axes whose unit is the inch."""
    figure = Figure((WIDTH, height))
    axes = axes_at(figure, 0, 0, WIDTH, height)
    axes.set(xlim=(left, left + WIDTH), ylim=(0, height))
    axes.set_axis_off()
    return figure, axes


def _frame(axes: Axes, corner: Point, width: float, height: float, color: str) -> None:
    shape = "round,pad=0,rounding_size=0.05"
    axes.add_patch(FancyBboxPatch(corner, width, height, shape, fill=False, color=color, lw=0.8))


def _box(axes: Axes, center: Point, height: float, node: Node, color: str) -> None:
    (x, y), (role, words) = center, node
    _frame(axes, (x - _BOX_WIDTH / 2, y - height / 2), _BOX_WIDTH, height, color)
    lines = _wrapped(words)
    top = y + 0.062 * len(lines) - 0.035
    axes.text(x, top, role, ha="center", fontsize=8)
    _write_name(axes, (x, top), lines, "#333333")


def _write_name(axes: Axes, top: Point, lines: Sequence[str], color: str) -> None:
    for order, line in enumerate(lines, 1):
        x, y = top[0], top[1] - _LINE_HEIGHT * order - 0.01
        with_fonts_for(axes.text(x, y, line, ha="center", fontsize=_NAME_POINTS, color=color))


def _box_height(*nodes: Node | None) -> float:
    return 0.26 + _LINE_HEIGHT * max(len(_wrapped(words)) for _, words in filter(None, nodes))


def _wrapped(words: str) -> list[str]:
    lines = wrapped(words, _BOX_WIDTH - 2 * _PADDING, _NAME_POINTS)
    # Half a name could mislead, and the text beside the figure gives all of it.
    return lines if len(lines) <= _MOST_LINES else []


def _mediator_lines(id_: str, name: str, most_lines: int) -> list[str]:
    """Give only the id if the name needs more lines than it may have."""
    width = _COLUMN_WIDTH - 2 * _PADDING
    lines = wrapped(id_ if name == id_ else f"{id_}: {name}", width, _NAME_POINTS)
    return lines if len(lines) <= most_lines else wrapped(id_, width, _NAME_POINTS)


def _arrow(axes: Axes, start: Point, end: Point, color: str) -> None:
    arrow = FancyArrowPatch(start, end, arrowstyle="-|>", mutation_scale=10, shrinkA=1, shrinkB=1)
    arrow.set(color=color, linewidth=1.1)
    axes.add_patch(arrow)

"""A drawing as SVG and as PNG, whatever the user's own matplotlib settings."""

import contextlib
import inspect
import io
import re
import warnings
from collections.abc import Iterator
from importlib import import_module
from typing import Any

import matplotlib
from matplotlib.backends.backend_svg import FigureCanvasSVG
from matplotlib.figure import Figure
from matplotlib.text import Text

from medreport.report import fonts
from medreport.report.figures.canvas import INK, TEXT_POINTS, line_styles
from medreport.report.figures.drawing import KINDS, Drawing

_SETTINGS: dict[Any, Any] = {
    "font.family": "DejaVu Sans",
    "font.size": TEXT_POINTS,
    "text.parse_math": False,
    "text.color": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "medreport",
    "lines.linewidth": 1.4,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.facecolor": "none",
    "figure.facecolor": "none",
    "axes.titley": 1.0,
    "xtick.bottom": False,
    "ytick.left": False,
    "xtick.major.pad": 0,
    "ytick.major.pad": 0,
    "legend.frameon": False,
    "legend.handlelength": 3.2,
}
_PNG_DPI = 300
_POINT = re.compile(r"(-?[\d.]+) (-?[\d.]+)")
_MARKER = re.compile(r'<path id="([^"]*)" d="([^"]*)"[^>]*>')
_USE = r'<use xlink:href="#([^"]*)" x="([^"]*)" y="([^"]*)" (style="[^"]*")/>'


def svg_of(drawing: Drawing) -> str:
    buffer = io.StringIO()
    with _drawn(drawing) as figure:
        figure.patch.set_visible(False)
        FigureCanvasSVG(figure).print_svg(  # type: ignore[no-untyped-call]
            buffer, metadata=dict.fromkeys(["Date", "Creator", "Format", "Type"])
        )
    svg = buffer.getvalue()
    svg = svg[svg.index("<svg") :]
    family = f"'{fonts.FIGURE_FAMILY}', 'DejaVu Sans', Verdana, sans-serif"
    # The style element is removed, because its rules would apply to the whole page.
    svg = re.sub(r"<style[^>]*>.*?</style>", "", svg, flags=re.DOTALL)
    svg = simplified(svg)
    # The font is replaced inside tags only, so that a label's own words are left alone.
    return re.sub(r"<text [^>]*>", lambda tag: tag[0].replace("'DejaVu Sans'", family), svg)


def png_of(drawing: Drawing) -> bytes:
    buffer = io.BytesIO()
    with _drawn(drawing) as figure:
        figure.savefig(
            buffer, format="png", dpi=_PNG_DPI, facecolor="white", metadata={"Software": None}
        )
    return buffer.getvalue()


@contextlib.contextmanager
def _drawn(drawing: Drawing) -> Iterator[Figure]:
    module = import_module(f"{__package__}.{KINDS[drawing.kind]}")
    draw, data = getattr(module, f"{drawing.kind}_figure"), dict(drawing.data)
    if "styles" in inspect.signature(draw).parameters:
        data["styles"] = line_styles(drawing.definitions)
    defaults = {key: value for key, value in matplotlib.rcParamsDefault.items() if key != "backend"}
    # Matplotlib takes some of these settings only from rcParams. The publisher's lock keeps our
    # other threads out while they are changed.
    with matplotlib.rc_context(defaults | _SETTINGS):
        figure = draw(**data)
        with _without_glyph_warnings(figure):
            yield figure


@contextlib.contextmanager
def _without_glyph_warnings(figure: Figure) -> Iterator[None]:
    """Hide Matplotlib's warnings about missing glyphs, which the publisher reports itself.

    All threads share the filters, so they are changed only for a figure that could warn.
    """
    if all(fonts.figure_font_covers(text.get_text()) for text in figure.findobj(Text)):
        yield
        return
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        yield


def simplified(svg: str) -> str:
    """Rewrite Matplotlib's SVG with fewer elements, ids and digits, so that it suits a page."""
    svg = re.sub(r' transform="rotate\(-?0 [^"]*"(?=[^<>]*>)', "", _ungrouped(svg))
    return re.sub(r'(?<=<path d=")[^"]*', lambda d: _moved(d[0], 0, 0), _markers_joined(svg))


def _ungrouped(svg: str) -> str:
    """Remove the groups' ids, which would repeat within a page, and groups with nothing else."""
    kept: list[bool] = []

    def tag_or_nothing(tag: re.Match[str]) -> str:
        if tag[0].endswith("</g>"):
            return tag[0] if kept.pop() else ""
        plain = re.sub(' id="[^"]*"', "", tag[0])
        if tag[0].endswith("/>"):
            return ""
        kept.append(not plain.endswith("<g>"))
        return plain if kept[-1] else ""

    return re.sub(r"\s*(?:<g(?: [^>]*)?>|</g>)", tag_or_nothing, svg)


def _markers_joined(svg: str) -> str:
    """Draw all of a line's markers as one path, in place of one reference for each marker."""
    shapes = dict(_MARKER.findall(svg))

    def joined(run: re.Match[str]) -> str:
        outlines: dict[str, list[str]] = {}
        for shape, x, y, style in re.findall(_USE, run[0]):
            outlines.setdefault(style, []).append(_moved(shapes[shape], float(x), float(y)))
        return "".join(f'<path d="{" ".join(d)}" {style}/>' for style, d in outlines.items())

    return re.sub(rf"(?:{_USE}\s*)+", joined, svg)


def _moved(outline: str, x: float, y: float) -> str:
    """Shift an outline and round it to 0.01 point. Matplotlib's coordinates are absolute."""
    moved = _POINT.sub(lambda at: f"{float(at[1]) + x:.2f} {float(at[2]) + y:.2f}", outline)
    return " ".join(moved.split())

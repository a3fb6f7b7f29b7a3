"""Has WeasyPrint set each label of a figure as a whole.

WeasyPrint sets SVG text letter by letter, which loses kerning and the joining of scripts. This
module calls its internals, and so does nothing for a major release that it was not tested with.
"""

import math
import re
from typing import Any

_TESTED_RELEASE = "70"
_TAG = "medreport-label"
_SHARE_BEFORE_ANCHOR = {"middle": 0.5, "end": 1.0}


def with_whole_labels(svg: str) -> str:
    """Return a figure's SVG with its text in elements of our own, which `_paint` draws."""
    import weasyprint.svg

    if weasyprint.__version__.partition(".")[0] != _TESTED_RELEASE:
        return svg
    weasyprint.svg.TAGS[_TAG] = _paint
    return re.sub(r"<text ([^>]*>[^<]*)</text>", rf"<{_TAG} \1</{_TAG}>", svg)


def _paint(svg: Any, node: Any, font_size: float) -> None:
    from weasyprint.css.properties import INITIAL_VALUES
    from weasyprint.draw.text import draw_emojis, draw_first_line
    from weasyprint.matrix import Matrix
    from weasyprint.svg.text import Style, TextBox
    from weasyprint.text.line_break import split_first_line

    if not (text := " ".join((node.text or "").split())):
        return
    style = Style(INITIAL_VALUES, font_size=font_size)
    style["font_family"] = [name.strip(" '\"") for name in node.get("font-family").split(",")]
    style.font_config = svg.font_config
    layout, _, _, width, _, baseline = split_first_line(text, style, svg.context, math.inf, 0)
    layout.reactivate(style)
    box = TextBox(layout, style)
    box.baseline = baseline
    x, y = svg.point(node.get("x"), node.get("y"), font_size)
    x -= width * _SHARE_BEFORE_ANCHOR.get(node.get("text-anchor"), 0)
    svg.set_graphical_state(node, font_size)
    svg.stream.begin_text()
    emojis = draw_first_line(svg.stream, box, "none", "none", Matrix(d=-1, e=x, f=y))
    svg.stream.end_text()
    draw_emojis(svg.stream, style, x, y, emojis)

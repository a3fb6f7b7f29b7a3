"""Rewrites Matplotlib's SVG with fewer elements, ids and digits, so that it can go in a page."""

import re

_POINT = re.compile(r"(-?[\d.]+) (-?[\d.]+)")
_MARKER = re.compile(r'<path id="([^"]*)" d="([^"]*)"[^>]*>')
_USE = r'<use xlink:href="#([^"]*)" x="([^"]*)" y="([^"]*)" (style="[^"]*")/>'


def simplified(svg: str) -> str:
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

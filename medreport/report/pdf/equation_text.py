"""Real text under each equation's outline, so that a PDF can be searched and copied from."""

import re

import lxml.html

from medreport.report.equations import equations
from medreport.report.fonts import text_width
from medreport.report.tables import Element

_LARGEST_PIXELS = 14
# It takes no room. Not fully transparent, because plutoprint would then leave it out.
_UNSEEN = "display:inline-block;width:0;line-height:0;text-align:left;color:rgba(255,255,255,0.01)"


def underlay_equations(root: Element) -> None:
    for image in root.xpath("//img[@data-equation]"):
        if equation := equations().get(image.get("data-equation")):
            pixels = float(re.findall(r' width="([\d.]+)"', equation["svg"])[0])
            size = min(pixels / text_width(equation["text"]), _LARGEST_PIXELS)
            text = lxml.html.Element("span", style=f"{_UNSEEN};font-size:{int(size)}px")
            text.text = equation["text"]
            image.addprevious(text)
            image.getparent().set("style", "white-space:nowrap")

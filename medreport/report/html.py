"""A page as one HTML file that needs nothing else."""

import copy
import re
from dataclasses import replace

import lxml.html
from markupsafe import Markup

from medreport.report.page import DENSITIES, Page
from medreport.report.tables import Element


def serialize(root: Element) -> str:
    return str(lxml.html.tostring(root, doctype="<!DOCTYPE html>", encoding="unicode")) + "\n"


def at_density(page: Page, density: int) -> Page:
    """Return a copy of the page, with the part that has a page limit set this tightly."""
    page = replace(page, root=copy.deepcopy(page.root))
    if density and page.limited_part is not None:
        page.limited_part.classes.add(DENSITIES[density])
    return page


def html_of(page: Page) -> bytes:
    page, pictures = at_density(page, page.estimated_density), list[str]()
    for image in list(page.root.iter("img")):
        if svg := page.svg_of(image):
            # The SVG goes in after serializing, because lxml would lowercase its attribute names.
            label = Markup('<svg role="img" aria-label="{}"').format(image.get("alt", ""))
            pictures.append(svg.replace("<svg", label, 1))
            image.attrib.clear()
            image.set("data-picture", str(len(pictures) - 1))
    inlined = re.sub(
        r'<img data-picture="(\d+)">', lambda tag: pictures[int(tag[1])], serialize(page.root)
    )
    return inlined.encode()

"""Rewriting a figure's SVG keeps its look. Expected: Matplotlib's SVG, and WeasyPrint's text."""

import io
import subprocess
from urllib.parse import quote

import lxml.html
import numpy as np
import pytest
import weasyprint
from matplotlib.figure import Figure
from PIL import Image

from medreport.report.figures.rendering import simplified
from medreport.report.pdf import labels
from tests.report.programs import installed

pytestmark = pytest.mark.slow

LABELS = """<svg xmlns="http://www.w3.org/2000/svg" width="400" height="300">
<text style="font-size: 9px; font-family: 'DejaVu Sans'" x="30" y="40">onset</text>
<text style="font-size: 14px; font-family: 'DejaVu Sans'; text-anchor: middle" x="210" y="90"
>middle</text>
<text style="font-size: 7px; font-family: 'DejaVu Sans'; text-anchor: end" x="350" y="170"
>m&amp;&lt;i&gt;</text>
<text style="font-size: 11px; font-family: 'DejaVu Sans'; text-anchor: middle" x="60" y="220"
 transform="rotate(-90 60 220)">upended</text>
</svg>"""


def poppler(svg, *command):
    pdf = weasyprint.HTML(string=f'<img src="data:image/svg+xml,{quote(svg)}">').write_pdf()
    program = [installed(command[0]), *command[1:]]
    return subprocess.run(program, input=pdf, capture_output=True, check=True).stdout


def word_boxes(svg):
    page = lxml.html.fromstring(poppler(svg, "pdftotext", "-bbox", "-", "-"))
    sides = "xmin", "ymin", "xmax", "ymax"
    return {word.text: [float(word.get(side)) for side in sides] for word in page.iter("word")}


def test_a_whole_label_stands_where_its_letters_would():
    whole = labels.with_whole_labels(LABELS)
    if whole == LABELS:
        pytest.skip("this release of WeasyPrint sets the labels itself")
    assert "<text" not in whole
    expected, found = word_boxes(LABELS), word_boxes(whole)
    assert set(found) == set(expected) == {"onset", "middle", "m&<i>", "upended"}
    for word, box in expected.items():
        assert found[word] == pytest.approx(box, abs=0.5), word  # Points; kerning differs.


def test_an_unknown_release_of_weasyprint_keeps_its_own_text(monkeypatch):
    monkeypatch.setattr(weasyprint, "__version__", "700.1")
    assert labels.with_whole_labels(LABELS) == LABELS


def test_a_simplified_figure_looks_the_same():
    figure, buffer = Figure((3, 2)), io.StringIO()
    axes = figure.add_axes((0.1, 0.1, 0.8, 0.8), xticks=[], yticks=[], xlim=(0, 7))
    axes.plot([1, 2, 6, 9], [3, 1, 4, 2], marker="^", color="black")
    axes.plot([1, 3, 5], [1, 5, 2], marker="o", markerfacecolor="white", linestyle="--")
    figure.savefig(buffer, format="svg")
    svg = buffer.getvalue()
    simple = simplified(svg)
    assert "<use" in svg
    assert "<use" not in simple
    before, after = (
        np.array(Image.open(io.BytesIO(poppler(each, "pdftoppm", "-gray", "-r", "150"))), int)
        for each in (svg, simple)
    )
    assert (before < 128).sum() > 2000
    assert np.abs(before - after).max() < 128  # Edges are smoothed alike to within half a tone.

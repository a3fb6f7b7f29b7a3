"""The NIH's rules for an attachment, measured on the files."""

import io
import subprocess

import docx
import lxml.html
import pypdf
import pytest

from medreport.report.publisher import record_publisher
from medreport.report.template_files import Overrides
from tests.report.designs import LONG, example
from tests.report.programs import installed
from tests.support import record_of

_POINTS_PER_INCH = 72
# On a few words, the density says more about their letters than about the type.
_SHORTEST_LINE_MEASURED = 40


def grant_of(design, medium):
    return record_publisher(record_of(design), Overrides()).render("grant", medium)


def lines_of(pdf):
    """Return each line's text and box, as Poppler reads them."""
    command = [installed("pdftotext"), "-bbox-layout", "-", "-"]
    found = subprocess.run(command, input=pdf, capture_output=True, check=True).stdout
    return [
        (" ".join(word.text for word in line), *(float(line.get(k)) for k in ("xmin", "xmax")))
        for line in lxml.html.fromstring(found).iter("line")
    ]


@pytest.mark.slow
@pytest.mark.parametrize(
    "design", [*map(example, ["hypertension", "practices", "heart-failure", "depression"]), LONG]
)
def test_the_pdf_keeps_to_the_rules_on_density_margins_and_length(design):
    pdf = grant_of(design, "pdf")
    (page,) = pypdf.PdfReader(io.BytesIO(pdf)).pages
    assert (page.mediabox.width, page.mediabox.height) == (8.5 * 72, 11 * 72)
    assert "/Annots" not in page
    lines = lines_of(pdf)
    densities = [
        len(text) * _POINTS_PER_INCH / (right - left)
        for text, left, right in lines
        if len(text) >= _SHORTEST_LINE_MEASURED
    ]
    assert len(densities) > 15
    assert max(densities) <= 15
    assert min(left for _, left, _ in lines) >= 36
    assert max(right for *_, right in lines) <= 8 * 72


@pytest.mark.slow
def test_the_word_file_has_type_as_large():
    styles = docx.Document(io.BytesIO(grant_of(example("hypertension"), "docx"))).styles
    used = ["Body Text", "Table Text", "Caption", "List Bullet", "Note"]
    assert min(styles[name].font.size.pt for name in used) >= 13

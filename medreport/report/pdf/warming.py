"""An engine that has already done what it does only once: loading its fonts and its modules."""

import lxml.html

from medreport.core.errors import OutputError
from medreport.report.fonts import FIGURE_FAMILY
from medreport.report.page import Page
from medreport.report.pdf.choice import pdf_engine
from medreport.report.pdf.engine import Engine
from medreport.report.pdf.layout import pdf_of

_SAMPLE = f"""<head><title>-</title></head><body style='font-family: "medreport text"'>
<table><tr><th>α</th><td>β <i>γ</i> <b><i>δ</i></b></td></tr></table>
<p style='font-family: "{FIGURE_FAMILY}"'>ζ</p></body>"""


def warm_engine() -> Engine | None:
    """None if there is no engine; the first PDF then says what to install."""
    try:
        engine = pdf_engine()
    except OutputError:
        return None
    pdf_of(Page(lxml.html.document_fromstring(_SAMPLE), {}, {}), engine, ())
    return engine

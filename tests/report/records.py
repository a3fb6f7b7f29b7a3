"""Renders documents from records in memory, with no build, file or figure."""

from pathlib import Path

from medreport.planning.sweeps import REVISION
from medreport.report.publisher import Publisher, template_context
from medreport.report.released.files import MARKER
from medreport.report.template_files import Overrides
from tests.support import ROOT, record_of

FROZEN = ROOT / "tests/frozen/format-1"
RECORDS = sorted(FROZEN.glob("*.audit.json"))
DESIGNS = sorted(FROZEN.glob("*.toml"))


def context_of(source, sweeps_revision=REVISION, previous=None, closed=False):
    """Return what a build gives the current templates, or the closed ones. It is a new copy."""
    return template_context(record_of(source, previous, sweeps_revision), closed)


def publisher_of(context, house=None):
    """`house` holds the text of each house template, by name."""
    files = {name: text.encode() for name, text in (house or {}).items()}
    if "facts" in context:
        first_section = context["facts"].record.protocol.report.first_section
    else:
        first_section = context["record"]["protocol"]["report"]["first_section"]
    return Publisher(context, Overrides(Path("house"), files), first_section)


def rendered(context, documents, house=None):
    """Return the plain text of the documents."""
    publisher = publisher_of(context, house)
    return "".join(publisher.render(document, "txt").decode() for document in documents)


def tree_of(source, document, medium="html"):
    """Return the HTML that a format is made from. Each figure is an empty `img` in it."""
    return publisher_of(context_of(source)).compose(document, medium).root


def house_text(page):
    """Return the text of a whole page. Only the closed edition lets a house file be one."""
    return rendered(context_of(RECORDS[0], closed=True), ["grant"], {"grant.html": MARKER + page})

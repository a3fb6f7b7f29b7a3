"""Writes the report of the reference cases."""

from pathlib import Path

from medreport.audit.checksum import timestamp
from medreport.audit.validation import Case
from medreport.audit.versions import software
from medreport.core.plain import plain
from medreport.core.version import VERSION
from medreport.core.writing import replace_files
from medreport.report.publisher import Publisher
from medreport.report.template_files import Overrides


def write_report(cases: list[Case], folder: Path) -> tuple[list[Path], Publisher]:
    """Return the files written, and the publisher, which knows what went wrong with any."""
    context = {"cases": plain(cases), "software": software(), "created": timestamp()}
    publisher = Publisher(context | {"stamp": f"medreport {VERSION} reference cases"}, Overrides())
    files = {
        folder / f"medreport-validation.{medium}": content
        for medium in ("html", "pdf")
        if (content := publisher.render("validation", medium))
    }
    replace_files(files)
    return list(files), publisher

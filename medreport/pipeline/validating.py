"""Runs the reference cases and writes their report."""

from dataclasses import dataclass
from pathlib import Path

from medreport.audit.environment import software, timestamp
from medreport.audit.validation import Case, run_cases
from medreport.core.errors import OutputError
from medreport.core.plain import plain
from medreport.core.version import VERSION
from medreport.core.writing import replace_files
from medreport.report.publisher import Publisher
from medreport.report.template_files import Overrides


@dataclass(frozen=True)
class Validation:
    cases: list[Case]
    paths: list[Path]
    notes: list[str]
    failure: OutputError | None


def run_validation(folder: Path) -> Validation:
    cases = run_cases()
    context = {"cases": plain(cases), "software": software(), "created": timestamp()}
    publisher = Publisher(context | {"stamp": f"medreport {VERSION} reference cases"}, Overrides())
    files = {
        folder / f"medreport-validation.{medium}": content
        for medium in ("html", "pdf")
        if (content := publisher.render("validation", medium))
    }
    replace_files(files)
    return Validation(cases, list(files), list(publisher.notes), publisher.no_pdf)

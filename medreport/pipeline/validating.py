"""Writes the report of the reference cases."""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

from medreport.audit.checksum import timestamp
from medreport.audit.validation import Case
from medreport.audit.versions import software
from medreport.core.estimands import FIVE_EFFECTS, THROUGH, through
from medreport.core.version import VERSION
from medreport.core.writing import replace_files
from medreport.report.publisher import Publisher
from medreport.report.template_files import Overrides


@dataclass(frozen=True)
class _Cases:
    every: list[Case]

    @property
    def misses(self) -> list[Case]:
        return [case for case in self.every if not case.passed]

    def of(self, source: str) -> "_Cases":
        return _Cases([case for case in self.every if case.source == source])

    def symbol(self, case: Case) -> str:
        usual = (estimand for estimand in FIVE_EFFECTS if estimand.id == case.estimand)
        return next(usual, through(case.estimand.removeprefix(THROUGH))).symbol


def validation_context(cases: list[Case]) -> dict[str, Any]:
    return {
        "cases": _Cases(cases),
        "software": software(),
        "created": timestamp(),
        "stamp": f"medreport {VERSION} reference cases",
    }


def write_report(cases: list[Case], folder: Path) -> tuple[list[Path], Publisher]:
    """Return the files written, and the publisher, which knows what went wrong with any."""
    publisher = Publisher(validation_context(cases), Overrides())
    files = {
        folder / f"medreport-validation.{medium}": content
        for medium in ("html", "pdf")
        if (content := publisher.render("validation", medium))
    }
    replace_files(files)
    return list(files), publisher

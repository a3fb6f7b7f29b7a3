"""Chooses the defaults that go with a folder of overrides, and refuses those that would mislead."""

import re
from collections.abc import Mapping
from typing import Any

from medreport.audit.record import Record
from medreport.core.errors import InputError, Problem
from medreport.core.plain import plain
from medreport.core.text import series
from medreport.report.page import Page
from medreport.report.released.designs import newer_keys
from medreport.report.released.designs_1_1 import keys_after_1_1
from medreport.report.released.files import (
    RELEASED_LIBRARIES,
    default_of_1_0,
    default_of_1_1,
    is_marked,
)
from medreport.report.released.libraries import TemplatesWithLibraries
from medreport.report.released.names import dependent_name, neutral_library
from medreport.report.released.threats import threats_of
from medreport.report.template_files import Overrides, Source
from medreport.report.templating import Templates

_LIBRARIES = tuple(RELEASED_LIBRARIES.values())
# The documents of 1.0.0, and the libraries whose words each one prints.
_LIBRARIES_OF = {
    "sap": ("parts/words.html", "parts/quantities.html", "parts/statement.html"),
    "ethics": ("parts/words.html", "parts/statement.html", "parts/lay.html"),
    "grant": ("parts/words.html", "parts/quantities.html", "parts/statement.html"),
}
# These templates describe the analysis, the sizes or the powers, even if they read no value.
_ABOUT_THE_ANALYSIS = {
    *_LIBRARIES,
    *("parts/sizes.html", "sap/summary.html", "sap/estimands.html", "sap/analysis.html"),
    *("sap/inputs.html", "sap/pilot.html", "sap/sizes.html", "sap/total_effect.html"),
    *("sap/methods.html", "sap/simulation.html", "sap/sensitivity.html", "sap/scenarios.html"),
    "sap/appendix.html",
}
_MOVE_ON = (
    "Start a new folder with `medreport templates DIR`, and move your edits into its blocks "
    "(docs/templates.md)"
)
# These documents may be sent unread, so the user is warned of anything that they leave unstated.
_SENT_AS_THEY_ARE = ("ethics", "grant")
# The templates of 1.0.0 say that a sweep keeps the indirect effect, so they need such sweeps.
RELEASED_REVISION = 1
_PRINTING_SWEEPS = ("sap/sensitivity.html", "sap/pilot.html", "grant.html")
_READS_SWEEPS = re.compile(r"\b(most_influential|interval_ends|sensitivity\W+sweeps)\b")


def old_files_with_sweeps(overrides: Overrides) -> list[str]:
    """List the overrides that describe sweeps as 1.0.0 made them."""
    found = []
    for name, source in overrides.sources.items():
        if name.endswith(".html") and overrides.is_closed:
            prints_sweeps = name in _PRINTING_SWEEPS or _READS_SWEEPS.search(source.text)
            # An old library counts, because it brings back the old defaults.
            if name in _LIBRARIES or (prints_sweeps and not is_marked(source)):
                found.append(name)
    return found


def closed_context(record: Record) -> dict[str, Any]:
    """Return what only the closed templates read."""
    content = plain(record)
    stated = {key: item["value"] for key, item in content["inputs"].items()}
    values = stated | content["completed_inputs"]
    # `ClosedEdition` refuses a newer design, whose threats the closed code cannot work out.
    threats = None if keys_after_1_1(content) else plain(threats_of(record))
    return {"record": content, "values": values, "threats": threats}


class ClosedEdition:
    """The templates of one build, whose house folder was written for 1.0.0 or 1.1.0."""

    def __init__(self, overrides: Overrides, record: Mapping[str, Any]) -> None:
        if keys := keys_after_1_1(record):
            rule = (
                "These templates were written for medreport 1.1 or earlier, so they cannot "
                f"describe this design, whose use of {series(keys)} is newer."
            )
            remedy = f"{_MOVE_ON}. A style.css can be copied as it is."
            raise InputError(Problem(rule, remedy, str(overrides.folder), key=keys[0]))
        self._overrides, self._newer_keys = overrides, newer_keys(record)
        self._old_libraries = [name for name in _LIBRARIES if name in overrides.contents]
        newer_sweeps = any(
            each["holds_mediator_effect"] for each in record["sensitivity"]["sweeps"]
        )
        self._with_old_sweeps = old_files_with_sweeps(overrides) if newer_sweeps else []
        self._of_1_1 = TemplatesWithLibraries(overrides, self._with_defaults_of_1_1)
        self._of_1_0 = TemplatesWithLibraries(overrides, self._with_defaults_of_1_0)
        self.notes: list[str] = []

    def note_unstated(self, document: str, page: Page) -> None:
        if page.unstated and document in _SENT_AS_THEY_ARE:
            keys = series(page.unstated)
            self.notes.append(f'The {document} text says "not stated". Fill in {keys}.')

    def templates_for(self, document: str) -> Templates:
        if not self._old_libraries or document not in _LIBRARIES_OF:
            return self._of_1_1
        if self._newer_keys:
            for name in _LIBRARIES_OF[document]:
                self._refuse_if_untrue(name)
            return self._of_1_1
        # No default of 1.1 reads an old library, so only the old defaults can show its edits.
        self.notes.append(
            f"{self._overrides.folder} overrides {series(self._old_libraries)} of medreport "
            f"1.0.0, so every template that it lacks is also taken from 1.0.0. {_MOVE_ON}."
        )
        return self._of_1_0

    def _with_defaults_of_1_0(self, name: str) -> Source | None:
        own = self._overrides.own(name)
        if name not in _LIBRARIES:
            self._refuse_newer_sweeps(name)
        if name in _PRINTING_SWEEPS and not own:
            self._refuse_newer_sweeps(self._old_libraries[0])
        return own or default_of_1_0(name) or default_of_1_1(name)

    def _with_defaults_of_1_1(self, name: str) -> Source | None:
        if self._newer_keys:
            self._refuse_if_untrue(name)
        if name not in _LIBRARIES:
            self._refuse_newer_sweeps(name)
        if source := self._overrides.own(name) or default_of_1_1(name):
            return source
        if name in _LIBRARIES and self._newer_keys:
            return Source(neutral_library(name), f"<{name}>")
        return default_of_1_0(name)

    def _refuse_newer_sweeps(self, name: str) -> None:
        if name in self._with_old_sweeps:
            rule = (
                "This template was written for medreport 1.0.0, whose sensitivity figures keep the "
                "indirect effect fixed. This record's keep the mediator's effect fixed, so the "
                "document would misdescribe them."
            )
            remedy = f"Build from the design file with these templates. Or: {_MOVE_ON}."
            raise InputError(Problem(rule, remedy, str(self._overrides.folder / name)))

    def _refuse_if_untrue(self, name: str) -> None:
        if not (objection := self._objection(name)):
            return
        reason, line = objection
        rule = (
            f"This template was written for medreport 1.0.0 and {reason}, so it would misdescribe "
            f"this design, whose use of {series(self._newer_keys)} is newer."
        )
        remedy = f"{_MOVE_ON}, or delete this file."
        others = [n for n in self._overrides.contents if n != name and self._objection(n)]
        if others:
            remedy += f" Where a document uses them, the same holds for {series(others)}."
        path = str(self._overrides.folder / name)
        raise InputError(Problem(rule, remedy, path, line, self._newer_keys[0]))

    def _objection(self, name: str) -> tuple[str, int | None] | None:
        """Return why an override cannot serve a newer design, and the line, or None if it can."""
        source = self._overrides.own(name)
        if source is None or (is_marked(source) and name not in _LIBRARIES):
            return None
        if name in _ABOUT_THE_ANALYSIS:
            return "describes the analysis, sizes or powers", None
        if found := dependent_name(source.text):
            return f"reads {found[0]}", found[1]
        return None

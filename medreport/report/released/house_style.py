"""Chooses the defaults that go with a folder of overrides, and refuses those that would mislead."""

import re
from collections.abc import Mapping
from typing import Any

from medreport.core.errors import InputError, Problem
from medreport.core.text import series
from medreport.report.released.designs import newer_keys
from medreport.report.released.names import dependent_name, neutral_library
from medreport.report.sandbox import RELEASED_LIBRARIES
from medreport.report.template_files import MARKER, Overrides, Source, released_default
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
_START_AGAIN = "Copy the current templates with `medreport templates DIR`"
# The templates of 1.0.0 say that a sweep keeps the indirect effect, so they need such sweeps.
RELEASED_REVISION = 1
_PRINTING_SWEEPS = ("sap/sensitivity.html", "sap/pilot.html", "grant.html")
_READS_SWEEPS = re.compile(r"\b(most_influential|interval_ends|sensitivity\W+sweeps)\b")


def old_files_with_sweeps(overrides: Overrides) -> list[str]:
    """List the overrides that describe sweeps as 1.0.0 made them."""
    found = []
    for name in overrides.contents:
        if name.endswith(".html") and (source := overrides.own(name)):
            prints_sweeps = name in _PRINTING_SWEEPS or _READS_SWEEPS.search(source.text)
            # An old library counts, because it brings back the old defaults.
            if name in _LIBRARIES or (prints_sweeps and not source.is_current):
                found.append(name)
    return found


class HouseStyle:
    """The templates of one build."""

    def __init__(self, overrides: Overrides, record: Mapping[str, Any] | None) -> None:
        self._overrides = overrides
        self._newer_keys = newer_keys(record) if record and overrides.contents else []
        self._old_libraries = [name for name in _LIBRARIES if name in overrides.contents]
        sweeps = record["sensitivity"]["sweeps"] if record else []
        newer_sweeps = any(sweep["holds_mediator_effect"] for sweep in sweeps)
        self._with_old_sweeps = old_files_with_sweeps(overrides) if newer_sweeps else []
        self._current = Templates(overrides, self._with_current_defaults)
        self._released = Templates(overrides, self._with_released_defaults)
        self.note: str | None = None

    def templates_for(self, document: str) -> Templates:
        if not self._old_libraries or document not in _LIBRARIES_OF:
            return self._current
        if self._newer_keys:
            for name in _LIBRARIES_OF[document]:
                self._refuse_if_untrue(name)
            return self._current
        # No current default reads an old library, so only the old defaults can show its edits.
        self.note = (
            f"{self._overrides.folder} overrides {series(self._old_libraries)} of medreport "
            "1.0.0, so every template that it lacks is also taken from 1.0.0. "
            f"{_START_AGAIN}, move your edits to phrases/ and models/, and delete the old "
            f"{'files' if self._old_libraries[1:] else 'file'}."
        )
        return self._released

    def _with_released_defaults(self, name: str) -> Source | None:
        own = self._overrides.own(name)
        if name not in _LIBRARIES:
            self._refuse_newer_sweeps(name)
        if name in _PRINTING_SWEEPS and not own:
            self._refuse_newer_sweeps(self._old_libraries[0])
        return own or released_default(name) or self._overrides.source(name)

    def _with_current_defaults(self, name: str) -> Source | None:
        if self._newer_keys:
            self._refuse_if_untrue(name)
        if name not in _LIBRARIES:
            self._refuse_newer_sweeps(name)
        if source := self._overrides.source(name):
            return source
        if name in _LIBRARIES and self._newer_keys:
            return Source(neutral_library(name), f"<{name}>")
        return released_default(name)

    def _refuse_newer_sweeps(self, name: str) -> None:
        if name in self._with_old_sweeps:
            rule = (
                "This template was written for medreport 1.0.0, whose sensitivity figures keep the "
                "indirect effect fixed. This record's keep the mediator's effect fixed, so the "
                "document would misdescribe them."
            )
            remedy = (
                "Build from the design file with these templates. "
                f"Or: {_START_AGAIN} and make your edits there."
            )
            raise InputError(Problem(rule, remedy, str(self._overrides.folder / name)))

    def _refuse_if_untrue(self, name: str) -> None:
        if not (objection := self._objection(name)):
            return
        reason, line = objection
        rule = (
            f"This template was written for medreport 1.0.0 and {reason}, so it would misdescribe "
            f"this design, whose use of {series(self._newer_keys)} is newer."
        )
        remedy = f"{_START_AGAIN} and make your edits there, or delete this file."
        if name not in _LIBRARIES:
            remedy += (
                " Or make it true of this design, with the current names (docs/templates.md), "
                f"and start it with {MARKER}."
            )
        others = [n for n in self._overrides.contents if n != name and self._objection(n)]
        if others:
            remedy += f" Where a document uses them, the same holds for {series(others)}."
        path = str(self._overrides.folder / name)
        raise InputError(Problem(rule, remedy, path, line, self._newer_keys[0]))

    def _objection(self, name: str) -> tuple[str, int | None] | None:
        """Return why an override cannot serve a newer design, and the line, or None if it can."""
        source = self._overrides.own(name)
        if source is None or (source.is_current and name not in _LIBRARIES):
            return None
        if name in _ABOUT_THE_ANALYSIS:
            return "describes the analysis, sizes or powers", None
        if found := dependent_name(source.text):
            return f"reads {found[0]}", found[1]
        return None

"""The templates of 1.0.0 say that a sweep keeps the indirect effect, so they need such sweeps."""

import re
from collections.abc import Mapping
from typing import Any

from medreport.report.libraries import RELEASED_LIBRARIES
from medreport.report.template_files import Overrides

RELEASED_REVISION = 1
PRINTING_SWEEPS = ("sap/sensitivity.html", "sap/pilot.html", "grant.html")
_READS_SWEEPS = re.compile(r"\b(most_influential|interval_ends|sensitivity\W+sweeps)\b")


def old_files_with_sweeps(overrides: Overrides) -> list[str]:
    """An old library counts, because it brings back the old defaults."""
    sources = {name: overrides.own(name) for name in overrides.contents if name.endswith(".html")}
    return [
        name
        for name, source in sources.items()
        if name in RELEASED_LIBRARIES.values()
        or (
            source
            and not source.is_current
            and (name in PRINTING_SWEEPS or _READS_SWEEPS.search(source.text))
        )
    ]


def holds_mediator_effect(record: Mapping[str, Any]) -> bool:
    return any(sweep["holds_mediator_effect"] for sweep in record["sensitivity"]["sweeps"])

"""Renders the current edition of the templates."""

from collections.abc import Mapping
from typing import Any

from medreport.core.wording import TEMPLATES
from medreport.report.template_files import Overrides, Source
from medreport.report.templating import Templates


class CurrentEdition(Templates):
    def __init__(self, overrides: Overrides) -> None:
        super().__init__(overrides, self._source)
        self._environment.trim_blocks = self._environment.lstrip_blocks = False

    def _source(self, name: str) -> Source | None:
        path = TEMPLATES / name
        default = Source(path.read_text("utf-8"), str(path)) if path.is_file() else None
        return self._overrides.own(name) or default

    def render(self, name: str, context: Mapping[str, Any]) -> str:
        return super().render(name, {k: v for k, v in context.items() if k != "record"})

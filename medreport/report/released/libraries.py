"""The sandbox of the closed templates, with their filters and macro libraries."""

from collections.abc import Callable, Container, Mapping
from functools import cache
from typing import Any

from jinja2 import Environment
from jinja2.runtime import Context
from jinja2.sandbox import SandboxedEnvironment
from jinja2.utils import missing

from medreport.audit.checksum import short_checksum
from medreport.core import numbers
from medreport.core.estimands import FIVE_EFFECTS
from medreport.core.text import series, shortened
from medreport.report import sandbox
from medreport.report.released.files import RELEASED_LIBRARIES, families, is_marked
from medreport.report.template_files import Overrides, Source
from medreport.report.templating import Templates

_OF_1_1 = {
    "words": "phrases/words.html",
    "quantities": "phrases/quantities.html",
    "statement": "phrases/statement.html",
    "analysis_plan": "phrases/analysis_plan.html",
    "fragility": "phrases/fragility.html",
    "randomization": "phrases/randomization.html",
    "lay_text": "phrases/lay_text.html",
    "symbol": "phrases/notation.html",
    "model": "models/{family}/phrases.html",
}
_FILES = _OF_1_1 | RELEASED_LIBRARIES
# This key is not an identifier, so no template can read or replace it.
_KEY = "macro libraries"
_FILTERS: list[Callable[..., str]] = [
    *(numbers.number, numbers.exact, numbers.count, numbers.percent, numbers.power_percent),
    *(sandbox.points, sandbox.fixed_points, sandbox.chance, sandbox.people_in, sandbox.long_date),
    *(short_checksum, shortened, sandbox.sentence, sandbox.quoted, series, sandbox.opening),
]


def closed_environment() -> SandboxedEnvironment:
    environment = sandbox.new_environment(_FILTERS)
    environment.add_extension("jinja2.ext.do")
    environment.context_class = _LibraryContext
    symbols = {estimand.id: estimand.symbol for estimand in FIVE_EFFECTS}
    environment.globals.update(SYMBOLS=symbols, families=families())
    return environment


class TemplatesWithLibraries(Templates):
    def __init__(self, overrides: Overrides, find: Callable[[str], Source | None]) -> None:
        super().__init__(overrides, find, closed_environment())
        own = {name: overrides.own(name) for name in overrides.contents}
        self._unmarked = {name for name, source in own.items() if source and not is_marked(source)}

    def render(self, name: str, context: Mapping[str, Any]) -> str:
        return super().render(name, _with_libraries(context, self._environment, self._unmarked))


def _with_libraries(
    context: Mapping[str, Any], environment: Environment, old_templates: Container[str | None]
) -> dict[str, Any]:
    """Let templates use each macro library without an import. It is run when first named."""

    @cache
    def load(name: str) -> object:
        file = _FILES[name].format(family=context["record"]["family"])
        module = environment.get_template(file).make_module(extended)
        return getattr(module, name) if name == "symbol" else module

    extended: dict[str, Any] = {**context, _KEY: (load, old_templates)}
    return extended


class _LibraryContext(Context):
    def resolve_or_missing(self, key: str) -> Any:
        value = super().resolve_or_missing(key)
        if key not in _FILES or key in self.vars or _KEY not in self.parent:
            return value
        load, old_templates = self.parent[_KEY]
        # An outline written for 1.0.0 may have its own `model` or `words`, which must not reach
        # the sections of 1.1 that it includes.
        if value is missing or (key in _OF_1_1 and self.name not in old_templates):
            return load(key)
        return value

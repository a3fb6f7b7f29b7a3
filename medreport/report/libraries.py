"""The macro libraries that any template can use without importing them."""

from collections.abc import Callable, Mapping
from typing import Any

from jinja2 import Environment
from jinja2.runtime import Context
from jinja2.utils import missing

_CURRENT = {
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
RELEASED_LIBRARIES = {
    "w": "parts/words.html",
    "q": "parts/quantities.html",
    "say": "parts/statement.html",
    "lay": "parts/lay.html",
}
_FILES = _CURRENT | RELEASED_LIBRARIES
# This key is not an identifier, so no template can read or replace it.
_KEY = "macro libraries"


class Libraries:
    """The macro libraries of one render. Each is run once, when a template first names it."""

    def __init__(
        self,
        environment: Environment,
        context: Mapping[str, Any],
        is_current: Callable[[str], bool],
    ) -> None:
        self.context = {**context, _KEY: self}
        self.is_current = is_current
        self._environment = environment
        self._loaded: dict[str, object] = {}

    def load(self, name: str) -> object:
        if name not in self._loaded:
            file = _FILES[name].format(family=self.context["record"]["family"])
            module = self._environment.get_template(file).make_module(self.context)
            self._loaded[name] = getattr(module, name) if name == "symbol" else module
        return self._loaded[name]


class LibraryContext(Context):
    def resolve_or_missing(self, key: str) -> Any:
        value = super().resolve_or_missing(key)
        if key not in _FILES or key in self.vars or _KEY not in self.parent:
            return value
        libraries: Libraries = self.parent[_KEY]
        # An outline written for 1.0.0 may have its own `model` or `words`, which must not reach
        # the current sections that it includes.
        if value is missing or (key in _CURRENT and libraries.is_current(self.name or "")):
            return libraries.load(key)
        return value

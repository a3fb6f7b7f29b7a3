"""The closed templates of 1.1.0, with those of 1.0.0 inside them."""

import re
from functools import cache

from medreport.core.wording import TEMPLATES
from medreport.report.template_files import Source, packaged, template_names

CLOSED = TEMPLATES / "released/1.1"
MARKER = "{#- medreport template edition 1.1 -#}"
_MARKED = re.compile(r"\{#-?\s*medreport template edition 1\.1\s*-?#\}")
RELEASED_LIBRARIES = {
    "w": "parts/words.html",
    "q": "parts/quantities.html",
    "say": "parts/statement.html",
    "lay": "parts/lay.html",
}


def closed_names() -> list[str]:
    """List the files that a house folder of either edition can override."""
    return [*template_names(CLOSED), *RELEASED_LIBRARIES.values()]


@cache
def families() -> tuple[str, ...]:
    """List the models that have a folder of templates."""
    return tuple(sorted(path.parent.name for path in CLOSED.glob("models/*/phrases.html")))


def is_marked(source: Source) -> bool:
    """A template without the marker of 1.1 counts as written for 1.0.0."""
    return bool(_MARKED.search(source.text))


def default_of_1_1(name: str) -> Source | None:
    return packaged(CLOSED, name)


def default_of_1_0(name: str) -> Source | None:
    return packaged(CLOSED / "1.0.0", name)

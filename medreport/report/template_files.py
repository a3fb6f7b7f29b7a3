"""The default templates, and a folder of the user's that overrides some of them."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.reading import decode, read_bytes
from medreport.core.spelling import nearest
from medreport.core.text import printable
from medreport.core.wording import TEMPLATES
from medreport.report.sandbox import RELEASED_LIBRARIES

CLOSED = TEMPLATES / "released/1.1"
_SUFFIXES = (".html", ".css")
_PLACES = ("*", "parts/*", "phrases/*", "sap/*", "models/*/*")
MARKER = "{#- medreport template edition 1.1 -#}"
_MARKED = re.compile(r"\{#-?\s*medreport template edition 1\.1\s*-?#\}")


def template_names(folder: Path) -> list[str]:
    files = (path for place in _PLACES for path in folder.glob(place) if path.suffix in _SUFFIXES)
    return sorted(path.relative_to(folder).as_posix() for path in files)


_packaged_names = cache(template_names)


def house_template_names() -> list[str]:
    """List the defaults that a house style can change. `validate` takes no house templates."""
    return [name for name in template_names(CLOSED) if Path(name).name != "validation.html"]


@cache
def families() -> tuple[str, ...]:
    """List the models that have a folder of templates."""
    return tuple(sorted(path.parent.name for path in CLOSED.glob("models/*/phrases.html")))


@dataclass(frozen=True)
class Source:
    text: str
    path: str

    @property
    def is_current(self) -> bool:
        """A template without the marker counts as written for 1.0.0."""
        return bool(_MARKED.search(self.text))


@dataclass(frozen=True)
class Overrides:
    folder: Path = Path()
    contents: Mapping[str, bytes] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @property
    def hashes(self) -> dict[str, str]:
        return {
            printable(name): hashlib.sha256(content).hexdigest()
            for name, content in self.contents.items()
        }

    def own(self, name: str) -> Source | None:
        if name not in self.contents:
            return None
        path = str(self.folder / name)
        return Source(decode(self.contents[name], path, "Save it as UTF-8 text.").text, path)

    def source(self, name: str) -> Source | None:
        return self.own(name) or _packaged(CLOSED, name)


def released_default(name: str) -> Source | None:
    return _packaged(CLOSED / "1.0.0", name)


def _packaged(folder: Path, name: str) -> Source | None:
    """Read a default template. Only listed names are read, so no path can leave the folder."""
    if name not in _packaged_names(folder):
        return None
    return Source((folder / name).read_text(encoding="utf-8"), str(folder / name))


def read_overrides(folder: Path | None) -> Overrides:
    """Read each file that has a default's name, and any new part that those files may include."""
    if folder is None:
        return Overrides()
    remedy = "`medreport templates DIR` copies the defaults out to start from."
    known = [*template_names(CLOSED), *RELEASED_LIBRARIES.values()]
    found = template_names(folder) if folder.is_dir() else []
    names = [name for name in found if name in known or "/" in name]
    notes = [
        printable(f"{folder / name} overrides nothing. Did you mean {guess}?")
        for name in found
        if name not in known and (guess := nearest(name, known, cutoff=0.8))
    ]
    if not set(names) & set(known):
        rule = "It holds no file with a template's name."
        if not folder.is_dir():
            rule = "It is not a folder."
        raise InputError(Problem(rule, " ".join([*notes, remedy]), str(folder)))
    if len(names) > limits.LIST_LENGTH:
        rule = f"It holds more than the limit of {limits.LIST_LENGTH:,} templates."
        raise InputError(Problem(rule, "Remove those that are not used.", str(folder)))
    contents = {
        name: read_bytes(folder / name, "a template", limits.TEMPLATE_BYTES) for name in names
    }
    return Overrides(folder, contents, tuple(notes))

"""The default templates, and a folder of the user's that overrides some of them."""

import hashlib
import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.reading import decode, read_bytes
from medreport.core.spelling import nearest
from medreport.core.text import printable
from medreport.core.vocabulary import DOCUMENTS

EDITION = (1, 2)
MARKER = "{#- medreport template edition 1.2 -#}"
HOUSE_FILES = (*(f"{document}.html" for document in DOCUMENTS), "parts/page.html", "style.css")
"""The files that a house folder can change. Its own further files go under `OWN`."""
OWN = "own/"
DEFAULT = "default/"
"""A house file finds the default of its own name under this prefix."""
COPY_TEMPLATES = "`medreport templates DIR` writes a folder to start from."

_SUFFIXES = (".html", ".css")
_PLACES = ("*", "parts/*", "phrases/*", "sap/*", "models/*/*", f"{OWN}*")
_MARKED = re.compile(r"\{#-?\s*medreport template edition (\d{1,3})\.(\d{1,3})\s*-?#\}")
_USES_A_DEFAULT = re.compile(rf"""\{{%-?\s*(extends|include)\s+["']{DEFAULT}""")


def template_names(folder: Path) -> list[str]:
    files = (path for place in _PLACES for path in folder.glob(place) if path.suffix in _SUFFIXES)
    return sorted(path.relative_to(folder).as_posix() for path in files)


@dataclass(frozen=True)
class Source:
    text: str
    path: str

    @property
    def edition(self) -> tuple[int, int] | None:
        """The edition that the file was written for, if it shows one."""
        if marked := _MARKED.search(self.text):
            return int(marked[1]), int(marked[2])
        return EDITION if _USES_A_DEFAULT.search(self.text) else None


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

    @cached_property
    def sources(self) -> dict[str, Source]:
        return {name: source for name in self.contents if (source := self.own(name))}

    @property
    def is_closed(self) -> bool:
        """Whether the folder holds HTML of an earlier edition, and nothing of this one."""
        sources = {n: source for n, source in self.sources.items() if not n.startswith(OWN)}
        is_current = any(each.edition and each.edition >= EDITION for each in sources.values())
        return not is_current and any(name.endswith(".html") for name in sources)


def packaged(folder: Path, name: str) -> Source | None:
    """Read a default template. No name can lead out of the folder."""
    path = folder / name
    if not re.fullmatch(r"([\w-]+/)*[\w-]+\.(html|css)", name, re.ASCII) or not path.is_file():
        return None
    return Source(path.read_text(encoding="utf-8"), str(path))


def read_overrides(folder: Path | None) -> Overrides:
    """Read each file that has a default's name, and any other part that those files may include."""
    if folder is None:
        return Overrides()
    if not folder.is_dir():
        raise InputError(Problem("It is not a folder.", COPY_TEMPLATES, str(folder)))
    found = template_names(folder)
    names = [name for name in found if name in HOUSE_FILES or "/" in name]
    if len(names) > limits.LIST_LENGTH:
        rule = f"It holds more than the limit of {limits.LIST_LENGTH:,} templates."
        raise InputError(Problem(rule, "Remove those that are not used.", str(folder)))
    contents = {
        name: read_bytes(folder / name, "a template", limits.TEMPLATE_BYTES) for name in names
    }
    known, unread = list(HOUSE_FILES), [name for name in found if name not in contents]
    is_closed = Overrides(folder, contents).is_closed
    if is_closed:
        from medreport.report.released.files import closed_names

        contents = {name: each for name, each in contents.items() if not name.startswith(OWN)}
        known, unread = closed_names(), [*unread, *contents]
    notes = [
        printable(f"{folder / name} overrides nothing. Did you mean {guess}?")
        for name in sorted(unread)
        if name not in known and (guess := nearest(name, known, cutoff=0.8))
    ]
    if not any(name in known if is_closed else not name.startswith(OWN) for name in contents):
        rule = "It holds no file with a template's name."
        raise InputError(Problem(rule, " ".join([*notes, COPY_TEMPLATES]), str(folder)))
    return Overrides(folder, contents, tuple(notes))

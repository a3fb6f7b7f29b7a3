"""The default templates, and a folder of the user's that overrides some of them."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from pathlib import Path

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.reading import decode, read_bytes
from medreport.core.spelling import nearest
from medreport.core.text import printable

_PACKAGE = Path(__file__).parents[1]
# A wheel carries the folder inside the package; a checkout has it at the top level.
DEFAULTS = (
    _PACKAGE / "templates" if (_PACKAGE / "templates").is_dir() else _PACKAGE.parent / "templates"
)
_SUFFIXES = (".html", ".css")
_PART_FOLDERS = ("parts", "sap")


def template_names(folder: Path) -> list[str]:
    places = [folder, *(folder / name for name in _PART_FOLDERS)]
    files = (path for place in places for path in place.glob("*") if path.suffix in _SUFFIXES)
    return sorted(path.relative_to(folder).as_posix() for path in files)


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

    def source(self, name: str) -> tuple[str, str] | None:
        """A template's text and path. Only known names resolve, so none can leave the folders."""
        if name in self.contents:
            path = str(self.folder / name)
            return decode(self.contents[name], path, "Save it as UTF-8 text.").text, path
        if name == "starter.toml" or name in _default_names():
            return (DEFAULTS / name).read_text(encoding="utf-8"), str(DEFAULTS / name)
        return None


@cache
def _default_names() -> list[str]:
    return template_names(DEFAULTS)


def read_overrides(folder: Path | None) -> Overrides:
    """Every file with a default's name, and any new part that those may include."""
    if folder is None:
        return Overrides()
    remedy = "`medreport templates DIR` copies the defaults out to start from."
    found = template_names(folder) if folder.is_dir() else []
    names = [name for name in found if name in _default_names() or "/" in name]
    notes = [
        printable(f"{folder / name} overrides nothing. Did you mean {guess}?")
        for name in found
        if name not in _default_names() and (guess := nearest(name, _default_names(), cutoff=0.8))
    ]
    if not set(names) & set(_default_names()):
        rule = (
            "It holds no file with a template's name." if folder.is_dir() else "It is not a folder."
        )
        raise InputError(Problem(rule, " ".join([*notes, remedy]), str(folder)))
    if len(names) > limits.LIST_LENGTH:
        rule = f"It holds more than the limit of {limits.LIST_LENGTH:,} templates."
        raise InputError(Problem(rule, "Remove those that are not used.", str(folder)))
    contents = {
        name: read_bytes(folder / name, "a template", limits.TEMPLATE_BYTES) for name in names
    }
    return Overrides(folder, contents, tuple(notes))

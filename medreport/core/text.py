"""Makes users' text safe to show, and joins words into lists."""

import re
import unicodedata
from collections.abc import Iterable

# The months are spelled out, because the standard library's names follow the computer's language.
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_LINE_BREAKS = re.compile("\r\n|[\t\n\r\x0b\x0c\x85\u2028\u2029]")
# These invisible characters are part of the spelling of Persian, Indic, Mongolian and other text:
# the soft hyphen, joiners, break and direction marks, and variation selectors.
_STEERING = re.compile(
    "[\xad\u034f\u061c\u180b-\u180f\u200b-\u200f\u2060\ufe00-\ufe0f\U000e0100-\U000e01ef]"
)
# Unicode counts these as letters or symbols, but they print blank.
_FILLERS = frozenset("\u115f\u1160\u17b4\u17b5\u2800\u3164\uffa0\ufffc")
_MARK = "\ufffd"


def printable(text: str) -> str:
    """Put the text on one line, with a visible mark for each character that cannot be shown.

    It marks Unicode's "other" categories: controls, format characters, surrogates, private use
    and unassigned. Each can print blank, corrupt a file, drive a terminal or reorder digits.
    """
    if text.isascii() and text.isprintable():
        return text
    text = _LINE_BREAKS.sub(" ", text)
    if not _STEERING.sub("", text).strip():  # Invisible characters alone make a blank name.
        return _STEERING.sub(_MARK, text)
    return text.translate({ord(c): _MARK for c in set(text) if _cannot_be_shown(c)})


def steers_layout(character: str) -> bool:
    """Return whether the character only affects its neighbors, and so needs no glyph."""
    return bool(_STEERING.match(character))


def _cannot_be_shown(character: str) -> bool:
    is_other = unicodedata.category(character).startswith("C")
    return (is_other or character in _FILLERS) and not steers_layout(character)


def shortened(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def series(items: Iterable[str], conjunction: str = "and") -> str:
    """Join words as `a`, `a and b`, or `a, b and c`."""
    words = list(items)
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"

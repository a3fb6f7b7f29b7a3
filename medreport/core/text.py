"""Makes users' text safe to show, and joins words into lists."""

import re
from collections.abc import Iterable

# Spelled out, because the standard library's names follow the computer's language.
MONTHS = (
    *("January", "February", "March", "April", "May", "June", "July"),
    *("August", "September", "October", "November", "December"),
)
_LINE_BREAKS = re.compile("\r\n|[\t\n\r\x0b\x0c\x85\u2028\u2029]")
# Controls, direction overrides, lone surrogates and noncharacters: each can corrupt an XML file,
# drive a terminal or reorder the digits next to it.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def printable(text: str) -> str:
    """The text on one line, with a visible mark for each character that cannot be shown."""
    return _UNPRINTABLE.sub("\ufffd", _LINE_BREAKS.sub(" ", text))


def shortened(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 1].rstrip() + "…"


def series(items: Iterable[str], conjunction: str = "and") -> str:
    """`a`, `a and b`, or `a, b and c`."""
    words = list(items)
    if len(words) < 2:
        return "".join(words)
    return f"{', '.join(words[:-1])} {conjunction} {words[-1]}"

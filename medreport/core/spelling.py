"""Matches keys and choices however they were typed, and suggests the nearest known one."""

import re
from collections.abc import Iterable
from functools import lru_cache

_SEPARATORS = re.compile(r"[\s\-–]+")
_BRITISH = re.compile(r"(?<=[iy])s(?=(?:e|ed|ation)(?:_|$))")


@lru_cache(maxsize=1024)
def folded(word: str) -> str:
    """Return a form that ignores letter case, separators, and -ise or -ize spelling."""
    return _BRITISH.sub("z", _SEPARATORS.sub("_", word.strip().lower()))


def nearest(word: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    import difflib  # Only a mistake needs it, and start-up time counts.

    by_form = {folded(name): name for name in known}
    matches = difflib.get_close_matches(folded(word)[:80], by_form, n=1, cutoff=cutoff)
    return by_form[matches[0]] if matches else None

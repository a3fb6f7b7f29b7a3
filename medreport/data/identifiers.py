"""The id that a column's name gives one of several mediators."""

import re
import unicodedata
from collections.abc import Sequence

from medreport.core import limits
from medreport.core.spelling import folded


def id_from(column: str) -> str:
    """Empty if the name has no plain letter or digit."""
    plain = "".join(
        c for c in unicodedata.normalize("NFKD", column) if not unicodedata.combining(c)
    )
    word = "_".join(re.findall("[a-z0-9]+", plain.lower()))
    return _fitted(f"m_{word}" if word[:1].isdigit() else word)


def distinct_ids(columns: Sequence[str]) -> tuple[str, ...]:
    wanted = [id_from(column) for column in columns]
    ids = list[str]()
    for position, name in enumerate(wanted, 1):
        stem, chosen, number = name or "mediator", name, position
        if wanted.count(name) > 1 or not name:
            while not chosen or chosen in (*ids, *wanted):
                chosen, number = _fitted(stem, f"_{number}"), number + 1
        ids.append(chosen)
    return tuple(ids)


def _fitted(word: str, ending: str = "") -> str:
    return folded(word[: limits.ID_LENGTH - len(ending)].rstrip("_") + ending)

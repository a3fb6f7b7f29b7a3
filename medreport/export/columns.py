"""The columns of the data that the script reads, named after the design's own words."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from medreport.data.files.sheet import comparable
from medreport.design.schema import Tables

ID, ARM, MEDIATOR, OUTCOME, TIME, CLUSTER = "id", "arm", "mediator", "outcome", "time", "cluster"
_LONGEST_NAME = 60


@dataclass(frozen=True)
class DataColumn:
    name: str
    words: str
    """What the design calls it. This is the user's text."""


@dataclass(frozen=True)
class DataColumns:
    mediators: tuple[DataColumn, ...]
    factors: tuple[DataColumn, ...]
    covariates: tuple[DataColumn, ...]
    """Those that are not stratification factors too."""


def columns_of(tables: Tables, fixed: Iterable[str], covariates: Sequence[str]) -> DataColumns:
    """`fixed` are the names that other columns have."""
    taken = {ID, ARM, OUTCOME, *fixed}

    def column(name: str, words: str, fallback: str) -> DataColumn:
        base = _plain(name) or fallback
        name = next(n for n in (base, *(f"{base}_{k}" for k in range(2, 999))) if n not in taken)
        taken.add(name)
        return DataColumn(name, words)

    entries = [(entry.id, entry.name or entry.id) for entry in tables.mediators]
    entries = entries or [(MEDIATOR, tables.mediator.name or "the mediator")]
    factors = {comparable(name): name for name in tables.design.stratified_by}
    others = {comparable(name): name for name in covariates if comparable(name) not in factors}
    return DataColumns(
        tuple(column(*entry, MEDIATOR) for entry in entries),
        tuple(column(name, name, "factor") for name in factors.values()),
        tuple(column(name, name, "covariate") for name in others.values()),
    )


def names(columns: Iterable[DataColumn]) -> tuple[str, ...]:
    return tuple(column.name for column in columns)


def _plain(words: str) -> str:
    """Keep small letters, digits and single underscores, as the script does with a heading."""
    letters = (c for c in unicodedata.normalize("NFKD", words) if not unicodedata.combining(c))
    return re.sub(r"[^a-z0-9]+", "_", "".join(letters).lower())[:_LONGEST_NAME].strip("_")

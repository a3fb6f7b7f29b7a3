"""One column of data, and how a message quotes its values."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Self

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array, Flags
from medreport.core.text import series, shortened
from medreport.data.messages import Places

_LEVELS_LISTED = 8
_FEW_ROWS = 5


@dataclass(frozen=True)
class Column:
    name: str
    values: Array
    """A missing value is NaN. In a column of text, each level has a number."""
    places: Places
    labels: Mapping[float, str] = field(default_factory=dict)
    """A statistical package's value labels, or else the text of each level."""
    texts: Mapping[float, str] | None = None
    """What the cells of each level hold. None for a column of numbers."""
    is_factor: bool = False
    blanked: Mapping[float, int] = field(default_factory=dict)
    """How many cells were lost to each number that --missing names for every column."""
    blanks_as_no: int = 0
    """How many empty cells --blank-is-no filled in."""
    description: str = ""
    """The label that a statistical package gives to the whole column."""

    @property
    def numeric(self) -> bool:
        return self.texts is None

    @cached_property
    def _tally(self) -> tuple[Array, NDArray[np.intp]]:
        return np.unique(self.values[~np.isnan(self.values)], return_counts=True)

    @property
    def levels(self) -> Array:
        return self._tally[0]

    @property
    def counts(self) -> NDArray[np.intp]:
        return self._tally[1]

    def at(self, rows: Flags | NDArray[np.intp]) -> Self:
        if rows.dtype == bool and rows.all():
            return self
        return replace(self, values=self.values[rows], places=self.places[rows])

    def places_of(self, *levels: float) -> Places:
        return self.places[np.isin(self.values, levels)]

    def code(self, level: float) -> str:
        """Return the level as it is stored, which is how a flag names it."""
        return plain_number(level) if self.texts is None else self.texts[level]

    def label(self, level: float) -> str:
        return shortened(self.labels.get(level) or self.code(level), 40)

    def quoted(self, level: float) -> str:
        """Return text such as 9, "north", or 9 = "refused"."""
        code, label = shortened(self.code(level), 40), self.label(level)
        if label != code:
            return f'{code} = "{label}"'
        return code if self.numeric else f'"{code}"'

    def counted(self, level: float) -> str:
        """Quote a level with its count, and with its rows if they are few."""
        places = self.places_of(level)
        if len(places) == 1:
            return f"{self.quoted(level)} (once, {places})"
        where = f", {places}" if len(places) <= _FEW_ROWS else ""
        return f"{self.quoted(level)} ({len(places):,} times{where})"

    def listed(self, levels: Iterable[float] | None = None) -> str:
        wanted = list(self.levels if levels is None else levels)
        shown = [self.counted(level) for level in wanted[:_LEVELS_LISTED]]
        others = len(wanted) - len(shown)
        return series([*shown, f"{others:,} more"] if others else shown)


def plain_number(value: float) -> str:
    """Write a number as it would be typed, without the noise of single precision."""
    single = np.float32(value) if abs(value) < 1e7 else None
    return f"{float(str(single)) if single is not None and float(single) == value else value:.12g}"


def equal_as_stored(values: Array, number: float) -> Flags:
    """Compare with a number, allowing for Stata's single precision and a spreadsheet's rounding."""
    equal = np.abs(values - number) <= 1e-13 * abs(number)
    if abs(number) < 1e7:
        equal |= values == float(np.float32(number))
    return np.asarray(equal)

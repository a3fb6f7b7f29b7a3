"""Where rows are in a file, so that a message can point to them."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Literal, Self

import numpy as np
from numpy.typing import ArrayLike, NDArray

from medreport.core.text import series

Noun = Literal["line", "row"]
_RUNS_SHOWN = 10


@dataclass(frozen=True)
class Places:
    noun: Noun
    numbers: NDArray[np.int64]

    @classmethod
    def of(cls, noun: Noun, numbers: Iterable[int]) -> Self:
        return cls(noun, np.fromiter(numbers, np.int64))

    def __len__(self) -> int:
        return len(self.numbers)

    def __getitem__(self, rows: ArrayLike) -> "Places":
        return Places(self.noun, np.atleast_1d(self.numbers[np.asarray(rows)]))

    def __str__(self) -> str:
        """Such as "line 5", or "rows 3, 9 and 162 to 181"."""
        numbers = np.sort(self.numbers)
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1)[:_RUNS_SHOWN] + 1)
        shown = list[str]()
        for run in runs[:_RUNS_SHOWN]:
            shown += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
        shown += [f"{len(rest):,} more" for rest in runs[_RUNS_SHOWN:]]
        return f"{self.noun}{'s' * (len(numbers) > 1)} {series(shown)}"

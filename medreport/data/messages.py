"""The parts of a message about a data file: the rows that it points to, warnings and refusals."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Literal, Self, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from medreport.core.errors import InputError, Problem
from medreport.core.text import series

Noun = Literal["line", "row"]
_RUNS_SHOWN = 10
T = TypeVar("T")
U = TypeVar("U")


@dataclass(frozen=True)
class Places:
    """The numbers of some lines or rows of a file."""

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
        """Return text such as "line 5" or "rows 3, 9 and 162 to 181"."""
        numbers = np.sort(self.numbers)
        runs = np.split(numbers, np.flatnonzero(np.diff(numbers) > 1)[:_RUNS_SHOWN] + 1)
        shown = list[str]()
        for run in runs[:_RUNS_SHOWN]:
            shown += [f"{run[0]} to {run[-1]}"] if len(run) > 2 else map(str, run)
        shown += [f"{len(rest):,} more" for rest in runs[_RUNS_SHOWN:]]
        return f"{self.noun}{'s' * (len(numbers) > 1)} {series(shown)}"


@dataclass(frozen=True)
class Doubt:
    """A warning of something that may be right, and that changes the result if it is not."""

    topic: str
    """A few words that quote no data, and so may be written into a design."""
    message: str


def refuse_if_any(problems: Iterable[Problem]) -> None:
    if found := list(problems):
        raise InputError(*found)


def try_each(attempt: Callable[[T], U], subjects: Iterable[T]) -> list[U]:
    """Return each result, or raise one error with every problem, so that one run shows them all."""
    results, problems = [], list[Problem]()
    for subject in subjects:
        try:
            results.append(attempt(subject))
        except InputError as error:
            problems += error.problems
    refuse_if_any(problems)
    return results


def as_argument(text: str) -> str:
    """Put the text in double quotes if it needs any. Every shell understands that kind."""
    return text if re.fullmatch(r"[\w.,=+/-]+", text) else f'"{text}"'

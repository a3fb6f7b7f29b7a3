"""Reports the problems of every column in one run."""

from collections.abc import Callable, Iterable
from typing import TypeVar

from medreport.core.errors import InputError, Problem

T = TypeVar("T")
U = TypeVar("U")


def each_or_all_problems(attempt: Callable[[T], U], subjects: Iterable[T]) -> list[U]:
    results, problems = [], list[Problem]()
    for subject in subjects:
        try:
            results.append(attempt(subject))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return results

"""Correlations, as one number for every pair or as a matrix."""

from itertools import combinations
from typing import Any

from medreport.core import limits
from medreport.keys.key import Matrix
from medreport.keys.values import BadValueError, Kind, Number

_ENTRY = Number(-1, 1)
_FORM = "Give one number for every pair, or a matrix such as [[1, 0.3], [0.3, 1]]."


class Correlations(Kind):
    def parse(self, value: object) -> float | Matrix:
        if not isinstance(value, list):
            return _ENTRY.parse(value)
        square = all(isinstance(row, list) and len(row) == len(value) for row in value)
        if not (square and 0 < len(value) <= limits.MEDIATORS):
            raise BadValueError("A matrix has a row and a column for each mediator.", _FORM)
        rows = tuple(tuple(map(_ENTRY.parse, row)) for row in value)
        for at, row in enumerate(rows):
            if row[at] != 1:
                rule = f"Row {at + 1} has {row[at]:g} on the diagonal, where a correlation is 1."
                raise BadValueError(rule, "Give correlations, not covariances.")
        for first, second in combinations(range(len(rows)), 2):
            if (upper := rows[first][second]) != (lower := rows[second][first]):
                rule = (
                    f"Mediators {first + 1} and {second + 1} have the correlation {upper:g} in "
                    f"row {first + 1}, and {lower:g} in row {second + 1}."
                )
                raise BadValueError(rule, "Give the same value in both places.")
        return rows

    def json_schema(self) -> dict[str, Any]:
        entry = _ENTRY.json_schema()
        return {"anyOf": [entry, {"type": "array", "items": {"type": "array", "items": entry}}]}


def strongest(matrix: Matrix) -> float:
    pairs = [matrix[first][second] for first, second in combinations(range(len(matrix)), 2)]
    return max(sorted(pairs, reverse=True), key=abs)


def with_strongest(matrix: Matrix, value: float) -> float | Matrix:
    """Move all the correlations in proportion, so that the strongest has this value."""
    if not (now := strongest(matrix)):
        return value
    return tuple(
        tuple(
            1.0 if row == column else entry * (value / now) for column, entry in enumerate(entries)
        )
        for row, entries in enumerate(matrix)
    )

"""Codes the outcomes whose type must be declared: counts and ordered categories."""

from collections.abc import Callable

import numpy as np

from medreport.core import limits
from medreport.core.normal import Array
from medreport.core.text import series, shortened
from medreport.data.column import Column, plain_number
from medreport.data.conventions import named_level
from medreport.data.files.sheet import comparable
from medreport.data.flags import rejoined
from medreport.data.missing import flags_to_drop
from medreport.data.request import COUNT, ORDINAL, Request

Coded = tuple[Array, str, tuple[str, ...]]
"""The values, a sentence that says how they were coded, and the names of any categories."""
Category = tuple[float | None, str]
"""Its level in the column, unless no one has it; and its name."""

_FEWEST_CATEGORIES, _MOST_CATEGORIES = limits.CATEGORIES
_LARGEST_COUNT = 1_000_000
_IN_ORDER = "List them from the lowest to the highest, as in --categories poor,fair,good."


def _count(column: Column, request: Request) -> Coded:
    levels = column.levels
    if not column.numeric:
        rule = f"A count must be a number, and this column has {column.listed()}."
        raise request.refusal(rule, "Give each participant's number of events.", column.name)
    for wrong, rule in [
        (levels < 0, "A count cannot be negative"),
        (np.abs(levels - levels.round()) > 1e-9, "A count must be a whole number"),
        (levels > _LARGEST_COUNT, f"A count cannot be above {_LARGEST_COUNT:,}"),
    ]:
        if found := levels[wrong].tolist():
            flags = flags_to_drop(column, found[:1])
            remedy = f"Correct it, or if it marks a missing value add {flags}."
            if found[1:] and found[0] > 0:
                remedy = "Give the numbers of events, and not rates. Or use a continuous outcome."
            places = column.places_of(found[0])[0]
            raise request.refusal(f"{rule}: {column.listed(found)}.", remedy, column.name, places)
    coding = f"Outcome: {column.name}, as a count, with the same exposure for everyone."
    return column.values.round(), coding, ()


def _ordinal(column: Column, request: Request) -> Coded:
    categories = (
        _listed(column, request)
        if request.categories
        else _as_planned(column, request) or _by_number(column, request)
    )
    planned, found = len(request.planned_categories), len(categories)
    if planned and (found > planned or (found < planned and request.categories)):
        rule = f"The design's outcome has {planned} categories, and there are {found}"
        rule += " in --categories." if request.categories else f": {column.listed()}."
        remedy = "List them all with --categories, and name any code for no value with --missing."
        raise request.refusal(rule, remedy, column.name)
    if not planned and not _FEWEST_CATEGORIES <= found <= _MOST_CATEGORIES:
        rule = f"An ordinal outcome has {_FEWEST_CATEGORIES} to {_MOST_CATEGORIES} categories"
        other = "binary" if found < _FEWEST_CATEGORIES else "continuous"
        remedy = f"Leave out --outcome-type, and it is read as {other}."
        raise request.refusal(f"{rule}, and this has {found:,}.", remedy, column.name)
    values = np.full(len(column.values), np.nan)
    for number, (level, _) in enumerate(categories):
        if level is not None:
            values[column.values == level] = number
    names = tuple(name for _, name in categories)
    coding = f"Outcome: {column.name}, in categories from the lowest: {' < '.join(names)}."
    if found < planned:
        coding += f" The design has {planned}; to place these among them, give --categories."
    return values, coding, names


def _listed(column: Column, request: Request) -> list[Category]:
    """A category that no one has may be listed. A slip shows itself as a level that is not."""
    levels = column.levels.tolist()
    names = rejoined(request.categories, [column.labels.get(level, "") for level in levels])
    found = [named_level(column, name) for name in names]
    keys = [
        comparable(n) if level is None else level for level, n in zip(found, names, strict=True)
    ]
    if twice := [name for at, name in enumerate(names) if keys[at] in keys[:at]]:
        rule = f'--categories names "{shortened(twice[0], 40)}" more than once.'
        raise request.refusal(rule, "List each category once.", column.name)
    if left := [level for level in levels if level not in found]:
        flags = flags_to_drop(column, left[:1])
        remedy = f"List every category, and correct any slip. For a missing value, add {flags}."
        raise request.refusal(
            f"--categories leaves out {column.listed(left)}.", remedy, column.name
        )
    return [
        (level, shortened(name, 40) if level is None else column.label(level))
        for level, name in zip(found, names, strict=True)
    ]


def _as_planned(column: Column, request: Request) -> list[Category]:
    """Use the design's names, if they cover every level."""
    found = [(named_level(column, n) if n else None, n) for n in request.planned_categories]
    levels = sorted(level for level, _ in found if level is not None)
    return found if levels == column.levels.tolist() else []


def _by_number(column: Column, request: Request) -> list[Category]:
    levels = column.levels.tolist()
    if not column.numeric:
        rule = f"Its categories are text, so their order is not known: {column.listed()}."
        raise request.refusal(rule, _IN_ORDER, column.name)
    words = [column.labels.get(level, "").casefold() for level in levels]
    # R's factors and Stata's `encode` number their levels alphabetically unless told otherwise.
    if all(word[:1].isalpha() for word in words) and words == sorted(words):
        named = series(map(column.quoted, levels))
        rule = f"Its codes follow the alphabet, which may not be the scale's order: {named}."
        raise request.refusal(rule, _IN_ORDER, column.name)
    span = levels[-1] - levels[0] + 1
    if span <= len(request.planned_categories) and not (column.levels % 1).any():
        every = (levels[0] + step for step in range(int(span)))  # A gap keeps its place.
        return [(n, column.label(n)) if n in levels else (None, plain_number(n)) for n in every]
    return [(level, column.label(level)) for level in levels]


SCALES: dict[str, Callable[[Column, Request], Coded]] = {COUNT: _count, ORDINAL: _ordinal}

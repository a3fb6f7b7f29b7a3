"""Turns cells into numbers or levels, and refuses where that would be a guess."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from medreport.core import limits
from medreport.core.normal import Array, Flags
from medreport.core.text import shortened
from medreport.data.column import Column, equal_as_stored, plain_number
from medreport.data.files.sheet import Row, Sheet, comparable
from medreport.data.messages import try_each
from medreport.data.missing import MissingCodes, missing_flags, with_blanks_as_no
from medreport.data.numerals import cell_number, decimal_mark, plain_numbers
from medreport.data.request import Request

Readings = dict[Any, float | str | None]
"""What each distinct cell means: a number, the text of a level, or None for missing."""
_MOST_NUMBERED_LEVELS = 10
_MOST_WORDS_OFFERED = 4


def parse_columns(sheet: Sheet, request: Request) -> dict[str, Column]:
    mark = request.decimal or decimal_mark(sheet, request)
    parsed = try_each(lambda name: _column(name, sheet, mark, request), request.columns)
    filled = filled_rows(parsed)

    def completed(column: Column) -> Column:
        column = replace(column, description=sheet.descriptions.get(column.name, ""))
        has_blanks = column.name in request.blank_is_no
        return with_blanks_as_no(column, sheet, filled, request) if has_blanks else column

    return {column.name: column for column in try_each(completed, parsed)}


def filled_rows(columns: Iterable[Column]) -> Flags:
    """Mark the rows that hold a participant, which are those with any value."""
    return np.asarray(np.logical_or.reduce([~np.isnan(column.values) for column in columns]))


def _column(name: str, sheet: Sheet, mark: str, request: Request) -> Column:
    cells, codes = sheet.cells[name], MissingCodes.of(name, request)
    labels = {
        _reading(code, mark): " ".join(str(label).split())
        for code, label in sheet.value_labels.get(name, {}).items()
    }
    by_label = {code for code, label in labels.items() if comparable(label) in codes.named}
    values = plain_numbers(cells, mark, codes.typed)
    if values is None:
        readings = _readings(cells, mark, codes.words | by_label)
        readings = _without_percent_signs(name, sheet, readings, mark, request)
        if any(isinstance(reading, str) for reading in readings.values()):
            absent = codes.numbers | by_label
            readings = {cell: None if r in absent else r for cell, r in readings.items()}
            _require_no_stray_word(name, sheet, readings, request)
            return _text_column(name, sheet, readings, labels)
        values = np.array([readings[cell] for cell in cells], dtype=float)
    numbers = codes.numbers | {code for code in by_label if isinstance(code, float)}
    blanked = {number: _mark_missing(values, number) for number in numbers}
    limit = limits.LARGEST_MAGNITUDE
    if (beyond := np.flatnonzero(np.abs(values) > limit)).size and name != request.cluster:
        rule = f"The value {values[beyond[0]]:g} is beyond the limit of {limit:g}."
        raise request.refusal(rule, "Correct it, or blank it.", name, sheet.places[beyond[0]])
    return Column(
        name,
        values,
        sheet.places,
        {code: label for code, label in labels.items() if isinstance(code, float)},
        is_factor=name in sheet.factors,
        blanked={number: blanked[number] for number in codes.shared if blanked[number]},
    )


def _mark_missing(values: Array, number: float) -> int:
    coded = equal_as_stored(values, number)
    values[coded] = math.nan
    return int(coded.sum())


def _reading(cell: object, mark: str) -> float | str:
    number = float(cell) if isinstance(cell, int | float) else cell_number(cell, mark)
    return comparable(cell) if number is None else number


def _readings(cells: Row, mark: str, missing: frozenset[Any]) -> Readings:
    return {
        cell: None if cell is None or comparable(cell) in missing else _reading(cell, mark)
        for cell in dict.fromkeys(cells)
    }


def _without_percent_signs(
    name: str, sheet: Sheet, readings: Readings, mark: str, request: Request
) -> Readings:
    """Read 67% as 0.67, which it is in the spreadsheet that such a file was saved from."""
    shares = {
        cell: number / 100
        for cell, reading in readings.items()
        if isinstance(reading, str)
        and reading.endswith("%")
        and (number := cell_number(reading[:-1], mark)) is not None
    }
    others = [r for cell, r in readings.items() if r is not None and cell not in shares]
    words = sum(isinstance(reading, str) for reading in others)
    is_category = name not in request.measures and (words or name in sheet.factors)
    if not shares or (is_category and len(shares) <= _MOST_NUMBERED_LEVELS):
        return readings
    codes = MissingCodes.of(name, request).numbers
    bare = {cell for cell, r in readings.items() if isinstance(r, float) and r and r not in codes}
    if bare:
        at, cell = next((at, cell) for at, cell in enumerate(sheet.cells[name]) if cell in bare)
        rule = f"Some of its cells have a percent sign, and {_written(cell)} has none."
        raise request.refusal(rule, "Write them all in one way.", name, sheet.places[at])
    return readings | shares


def _require_no_stray_word(name: str, sheet: Sheet, readings: Readings, request: Request) -> None:
    """Refuse a word among numbers, because it would turn every number into a level."""
    if name in (request.treatment, request.cluster, *request.categorical, *request.stratified_by):
        return
    if request.is_listed(name) or (name == request.outcome and any(request.planned_categories)):
        return
    cells = sheet.cells[name]
    words = [at for at, cell in enumerate(cells) if isinstance(readings[cell], str)]
    present = sum(readings[cell] is not None for cell in cells)
    numbers = {reading for reading in readings.values() if isinstance(reading, float)}
    if name in request.measures or name in request.continuous:
        is_numeric = len(numbers) > 1 or name in request.continuous
    else:
        is_numeric = 2 * len(words) < present and name not in sheet.factors
    if not words or not (is_numeric or len(numbers) > _MOST_NUMBERED_LEVELS):
        return
    spellings = {readings[cells[at]]: _written(cells[at]) for at in words}
    word = shortened(_written(cells[words[0]]), 30)
    offered = list(spellings.values()) if len(spellings) <= _MOST_WORDS_OFFERED else [word]
    flags = missing_flags(name, [shortened(text, 60) for text in offered])
    remedy = f"Correct it, or if it marks a missing value add {flags}."
    if name in request.covariates:
        remedy += f" If the column holds categories, add --categorical {name}."
    rule = f'Its cells are numbers, but "{word}" is not.'
    raise request.refusal(rule, remedy, name, sheet.places[words[0]])


def _text_column(
    name: str, sheet: Sheet, readings: Readings, labels: Mapping[float | str, str]
) -> Column:
    present = {cell: reading for cell, reading in readings.items() if reading is not None}
    levels = {r: float(at) for at, r in enumerate(sorted(set(present.values()), key=str))}
    texts = {levels[reading]: _written(cell) for cell, reading in reversed(present.items())}
    by_cell = {cell: levels[reading] for cell, reading in present.items()}
    values = np.array([by_cell.get(cell, math.nan) for cell in sheet.cells[name]])
    shown = texts | {levels[code]: label for code, label in labels.items() if code in levels}
    return Column(name, values, sheet.places, shown, texts)


def _written(cell: object) -> str:
    return plain_number(cell) if isinstance(cell, float) else " ".join(str(cell).split())

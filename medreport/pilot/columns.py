"""Turns cells into numbers or levels, and refuses where that would be a guess."""

import math
import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.normal import Array
from medreport.core.text import shortened
from medreport.pilot.files.sheet import Row, Sheet, comparable
from medreport.pilot.request import Request

_MISSING = {"", ".", "na", "n/a", "#n/a", "<na>", "nan", "null", "#null!"}
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
# "1,234" and "1.234" mean a thousand under one convention and about one under the other.
_GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([{group} ']\d{{3}})+([{mark}]\d*)?", re.ASCII)
    for mark, group in [(".", ","), (",", ".")]
}
_CLEAR_DECIMAL = {
    mark: re.compile(
        rf"^[ \t]*[-+−]?(?![1-9]\d{{0,2}}[{mark}]\d{{3}}\s*$)[\d{group} ']*[{mark}]\d+"
        r"([eE][+-]?\d+)?[ \t]*$",
        re.MULTILINE,
    )
    for mark, group in [(".", ","), (",", ".")]
}
_GROUPED_BY = {mark: re.compile(rf"^[ \t]*[-+−]?\d+[{mark}]\d{{3}}", re.MULTILINE) for mark in ".,"}


@dataclass(frozen=True)
class Column:
    name: str
    values: Array
    """NaN where missing. For text, the position of each cell's level."""
    labels: Mapping[float, str]
    """The text of each level, or a statistical package's value labels."""
    numeric: bool

    def label(self, value: float) -> str:
        return shortened(self.labels.get(value, f"{value:g}"), 40)


def parse_columns(sheet: Sheet, request: Request) -> dict[str, Column]:
    mark = request.decimal or _decimal_mark(sheet, request)
    columns, problems = {}, list[Problem]()
    for name in sheet.cells:
        try:
            columns[name] = _column(name, sheet, mark, request)
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return columns


def _decimal_mark(sheet: Sheet, request: Request) -> str:
    """One mark for the whole file, from the numbers that can only be read one way."""
    texts = {
        name: "\n".join(cells if sheet.delimiter else (c for c in cells if isinstance(c, str)))
        for name, cells in sheet.cells.items()
    }

    def first_column(pattern: re.Pattern[str], mark: str) -> str | None:
        return next(
            (name for name, text in texts.items() if mark in text and pattern.search(text)), None
        )

    point, comma = (first_column(_CLEAR_DECIMAL[mark], mark) for mark in ".,")
    if point and comma:
        rule = f'It has decimal commas, and column "{point}" has decimal points.'
        raise request.refusal(rule, "Use one decimal mark, or name it with --decimal.", comma)
    if point or comma:
        return "." if point else ","
    # Spreadsheets write semicolons where the comma is the decimal mark.
    usual, unusual = ",." if sheet.delimiter == ";" else ".,"
    if doubtful := first_column(_GROUPED_BY[unusual], unusual):
        rule = f"A number such as 1{unusual}234 could have decimals or a thousands separator."
        raise request.refusal(rule, "Say which with --decimal point or --decimal comma.", doubtful)
    return usual


def _number(text: str, mark: str) -> float | None:
    text = text.replace("−", "-")
    if _GROUPED[mark].fullmatch(text):
        text = re.sub(rf"[^\d{mark}+-]", "", text)
    if mark == "," and "." in text:
        return None
    text = text.replace(mark, ".")
    return float(text) if _NUMBER.fullmatch(text) else None


def _cell_number(cell: object, mark: str) -> float | None:
    # Not through `comparable`, which would read 10² as 102.
    return _number(" ".join(str(cell).split()).lower(), mark)


def _column(name: str, sheet: Sheet, mark: str, request: Request) -> Column:
    cells, labels = sheet.cells[name], sheet.value_labels.get(name, {})
    values = None if request.missing else _plain_numbers(cells, mark)
    if values is None:
        readings = _readings(cells, mark, request)
        if any(isinstance(reading, str) for reading in readings.values()):
            return _text_column(name, sheet, readings, request)
        values = np.array([readings[cell] for cell in cells], dtype=float)
    beyond = np.flatnonzero(np.abs(values) > limits.LARGEST_MAGNITUDE)
    if beyond.size:
        rule = f"This value is infinite, or beyond the limit of {limits.LARGEST_MAGNITUDE:g}."
        raise request.refusal(rule, "Correct it, or blank it.", name, sheet.lines[beyond[0]])
    numbered = {float(k): str(text) for k, text in labels.items() if isinstance(k, int | float)}
    return Column(name, values, numbered, numeric=True)


def _plain_numbers(cells: Row, mark: str) -> Array | None:
    """The fast way, for a column that holds nothing but numbers."""
    try:
        # Python would read 1_2 as twelve.
        if mark == "." and not (isinstance(cells[0], str) and "_" in "".join(cells)):
            return np.array(cells, dtype=float)
    except (ValueError, TypeError, OverflowError, IndexError):
        pass
    return None


def _readings(cells: Row, mark: str, request: Request) -> dict[Any, float | str | None]:
    """What each distinct cell means: a number, the text of a level, or None for missing."""
    missing = _MISSING | {comparable(code) for code in request.missing}
    codes = {_number(comparable(code), ".") for code in request.missing} - {None}
    readings: dict[Any, float | str | None] = {}
    for cell in dict.fromkeys(cells):
        text = "" if cell is None else comparable(cell)
        number = float(cell) if isinstance(cell, int | float) else _cell_number(cell, mark)
        if text in missing or number in codes:
            readings[cell] = None
        else:
            readings[cell] = text if number is None else number
    return readings


def _text_column(
    name: str, sheet: Sheet, readings: dict[Any, float | str | None], request: Request
) -> Column:
    cells = sheet.cells[name]
    words = [at for at, cell in enumerate(cells) if isinstance(readings[cell], str)]
    present = sum(readings[cell] is not None for cell in cells)
    numbers = {reading for reading in readings.values() if isinstance(reading, float)}
    if (2 * len(words) < present or len(numbers) > 10) and name not in request.categorical:
        rule = f'Its cells are numbers, but "{shortened(str(cells[words[0]]).strip(), 30)}" is not.'
        remedy = "Correct it, name it with --missing, or list the column in --categorical."
        raise request.refusal(rule, remedy, name, sheet.lines[words[0]])
    levels = {cell: f"{reading}" for cell, reading in readings.items() if reading is not None}
    codes = {level: float(code) for code, level in enumerate(sorted(set(levels.values())))}
    labels = {codes[level]: " ".join(str(cell).split()) for cell, level in reversed(levels.items())}
    values = np.array([codes[levels[cell]] if cell in levels else math.nan for cell in cells])
    return Column(name, values, labels, numeric=False)

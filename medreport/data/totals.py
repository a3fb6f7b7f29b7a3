"""Finds rows of totals or means, which spreadsheets often have below the data."""

import re
from collections import Counter
from dataclasses import replace

import numpy as np

from medreport.core.text import series, shortened
from medreport.data.column import plain_number
from medreport.data.files.sheet import Row, Sheet, comparable
from medreport.data.messages import Places
from medreport.data.request import Request

_LABEL = re.compile(
    r"(\w+ )?(total[es]?|subtotal|sum|mean|average|median|sd|std\.? ?dev|summe|mittelwert|moyenne)"
    r"( \w+| ?\(.*\))?:?",
    re.IGNORECASE,
)
_MOST_ROWS = 12
_LEVELS_LISTED = 8


def without_totals(sheet: Sheet, request: Request) -> tuple[Sheet, Places]:
    """Set aside rows of totals, and return their places. Refuse one that has an arm."""
    beside = [name for name in sheet.cells if name not in request.columns]
    labels = dict[int, str]()
    for name in (request.treatment, *beside):
        labels |= _labels(sheet.cells[name])
    rows, arms = np.array(sorted(labels), dtype=int), sheet.cells[request.treatment]
    if not labels:
        return sheet, sheet.places[rows]
    if any(comparable(arms[at]) not in ("", "none", "nan") for at in rows):
        rule = (
            f'It has a row headed "{labels[rows[0]]}", which would be read as a participant. '
            f"The column's levels are {_counted(arms)}."
        )
        remedy = "Delete the rows that are not participants."
        raise request.refusal(rule, remedy, request.treatment, sheet.places[rows])
    kept = np.setdiff1d(np.arange(len(arms)), rows)
    cells = {
        name: [c for at, c in enumerate(column) if at not in labels]
        for name, column in sheet.cells.items()
    }
    return replace(sheet, cells=cells, places=sheet.places[kept]), sheet.places[rows]


def _labels(cells: Row) -> dict[int, str]:
    """Find the cells that head a total. A category called "total" recurs among the others."""
    distinct = set(cells)
    words = {cell for cell in distinct if isinstance(cell, str) and _LABEL.fullmatch(cell.strip())}
    found = {at: cell.strip() for at, cell in enumerate(cells) if cell in words} if words else {}
    if not found or len(found) > min(_MOST_ROWS, len(cells) / 4):
        return {}
    closes_the_table = min(found) >= len(cells) - _MOST_ROWS and len(found) == len(words)
    return found if closes_the_table or 2 * len(distinct) > len(cells) else {}


def _counted(cells: Row) -> str:
    texts = (plain_number(c) if isinstance(c, float) else str(c).strip() for c in cells)
    levels = Counter(text for text in texts if text not in ("", "None", "nan"))
    return series(
        f"{shortened(level, 40)} ({f'{count:,} times' if count > 1 else 'once'})"
        for level, count in levels.most_common(_LEVELS_LISTED)
    )

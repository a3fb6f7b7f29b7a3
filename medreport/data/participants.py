"""Checks that each row is a different participant."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from medreport.core.text import series, shortened
from medreport.data.column import Column, plain_number
from medreport.data.files.headings import (
    names_participant,
    names_row_number,
    names_site,
    names_time,
    names_visit,
)
from medreport.data.files.sheet import Row, Sheet
from medreport.data.messages import Doubt
from medreport.data.request import Request

_IDS_SHOWN = 10
_BLANK = {"", ".", "na", "n/a", "nan", "none"}
_FEWEST_IDS, _MOST_VISITS = 3, 50
_TIMES_CHANCE = 3
_MIXER = np.uint64(0x9E3779B97F4A7C15)


@dataclass(frozen=True)
class _Identifier:
    name: str
    rows: Mapping[str, list[int]]
    """The rows that have each id."""
    is_certain: bool
    """Whether its name or --id says that it holds ids. A first column may hold anything."""

    @cached_property
    def repeated(self) -> dict[str, list[int]]:
        return {value: rows for value, rows in self.rows.items() if rows[1:]}


def check_participants(
    sheet: Sheet, columns: Mapping[str, Column], rows: NDArray[np.intp], request: Request
) -> list[Doubt]:
    """Refuse a file with a row for each visit, and warn of other repeats among `rows`."""
    doubts = []
    for identifier in _identifiers(sheet, rows, request):
        if identifier.repeated:
            _require_one_visit(identifier, sheet, columns, request)
            if identifier.is_certain and not request.identifiers:
                _require_one_visit(_in_runs(identifier), sheet, columns, request)
            doubts += _repeat_doubts(identifier, sheet, columns)
    if not doubts and not request.identifiers and not any(map(names_participant, sheet.cells)):
        doubts += _visits_without_ids(sheet, request)
        if not _has_unique_ids(sheet, rows, request):
            doubts += _copied_rows(sheet, columns, rows)
    return doubts[:1]


def _text(cell: object) -> str:
    if isinstance(cell, float):
        return str(int(cell)) if cell.is_integer() else plain_number(cell)
    return str(cell).strip()


def _identifiers(sheet: Sheet, rows: NDArray[np.intp], request: Request) -> Iterator[_Identifier]:
    if request.identifiers:
        yield _grouped(request.identifiers, sheet, rows)
        return
    beside = [name for name in sheet.cells if name and name not in request.columns]
    named = list(filter(names_participant, beside))
    sites = [name for name in sheet.cells if names_site(name) or name == request.cluster]
    for name in named or [n for n in beside[:1] if not names_visit(n) and not names_time(n)]:
        if len(set(cells := sheet.cells[name])) == len(cells):
            continue
        alone = replace(_grouped([name], sheet, rows), is_certain=bool(named))
        restarting = (
            site for site in sites if named and _restarts_by_site(alone, sheet.cells[site])
        )
        if site := next(restarting, None):
            yield _grouped([site, name], sheet, rows)
        # STUDYID is one value for the whole study.
        elif len(alone.rows) >= max(_FEWEST_IDS, len(rows) / _MOST_VISITS):
            yield alone


def _grouped(names: Sequence[str], sheet: Sheet, rows: NDArray[np.intp]) -> _Identifier:
    columns, by_id = [sheet.cells[name] for name in names], defaultdict[str, list[int]](list)
    for at in rows.tolist():
        parts = [_text(cells[at]) for cells in columns]
        if not any(part.lower() in _BLANK for part in parts):
            by_id[",".join(parts)].append(at)
    return _Identifier(",".join(names), by_id, is_certain=True)


def _restarts_by_site(identifier: _Identifier, sites: Row) -> bool:
    """Whether most ids outside the largest site are used at another site too."""
    pairs = {(value, sites[at]) for value, rows in identifier.rows.items() for at in rows}
    largest = max(Counter(site for _, site in pairs).values(), default=0)
    reused = len(pairs) - len(identifier.rows)
    return len(identifier.rows) >= _FEWEST_IDS and 2 * reused > len(pairs) - largest > 0


def _in_runs(identifier: _Identifier) -> _Identifier:
    """Keep each id's first run of adjacent rows, in case ids restart at sites that have no name."""
    runs = {
        value: [at for position, at in enumerate(rows) if at == rows[0] + position]
        for value, rows in identifier.rows.items()
    }
    is_widespread = _mostly([len(rows) > 1 for rows in runs.values()], 0.5)
    return replace(identifier, rows=runs) if is_widespread else identifier


def _has_unique_ids(sheet: Sheet, rows: NDArray[np.intp], request: Request) -> bool:
    """Whether a column besides the named ones shows that no row is a copy of another."""
    beside = (n for n in sheet.cells if n not in request.columns and not names_row_number(n))
    wanted = rows.tolist()
    return any(
        len({c[at] for at in wanted}) == len(rows) for c in map(sheet.cells.get, beside) if c
    )


def _require_one_visit(
    identifier: _Identifier, sheet: Sheet, columns: Mapping[str, Column], request: Request
) -> None:
    repeated = identifier.repeated
    # Ids that start again at each site repeat too, but in either arm.
    arm = columns[request.treatment].values
    in_one_arm = _mostly([len(_present(arm[rows])) <= 1 for rows in repeated.values()], 0.9)
    is_widespread = in_one_arm and 2 * len(repeated) >= len(identifier.rows)
    headings = [n for n in sheet.cells if names_visit(n) or (names_time(n) and is_widespread)]
    unmeasured = (name for name in headings if name not in request.measures)
    visit = next((name for name in unmeasured if _tells_apart(sheet.cells[name], identifier)), None)
    differ = _mostly([not is_copy for is_copy in _copies(identifier, columns)], 0.5)
    if not visit and not (identifier.is_certain and is_widespread and differ):
        return
    value, rows = next(iter(repeated.items()))
    rule = (
        f"One row for each participant is needed, but {len(repeated):,} of {len(identifier.rows):,}"
        f" ids have more: {identifier.name} {shortened(value, 40)} is on {sheet.places[rows]}"
    )
    if visit:
        cells = sheet.cells[visit]
        visits = dict.fromkeys(f'"{shortened(_text(cells[at]), 40)}"' for at in rows[:4])
        rule += f", with {visit} {series(visits)}"
    remedy = (
        "Reshape the data so that each visit's values have columns of their own. If these rows "
        "are different people, name the columns that tell them apart, as in --id site,id."
    )
    raise request.refusal(f"{rule}.", remedy, identifier.name)


def _tells_apart(visits: Row, identifier: _Identifier) -> bool:
    groups = identifier.repeated.values()
    seen = [(len({_text(visits[at]) for at in rows}), len(rows)) for rows in groups]
    if identifier.is_certain:
        return _mostly([distinct > 1 for distinct, _ in seen], 0.5)
    is_common = 2 * len(seen) >= len(identifier.rows)
    return is_common and all(distinct == rows for distinct, rows in seen)


def _mostly(findings: list[bool], share: float) -> bool:
    return sum(findings) >= share * len(findings)


def _present(values: NDArray[np.float64]) -> set[float]:
    return {value for value in values.tolist() if not math.isnan(value)}


def _copies(identifier: _Identifier, columns: Mapping[str, Column]) -> list[bool]:
    """For each id that repeats, whether its first two rows agree in every column."""
    pairs = np.array([rows[:2] for rows in identifier.repeated.values()]).T
    agree = (
        (first == second) | (np.isnan(first) & np.isnan(second))
        for first, second in (column.values[pairs] for column in columns.values())
    )
    return list(np.logical_and.reduce(list(agree)))


def _repeat_doubts(
    identifier: _Identifier, sheet: Sheet, columns: Mapping[str, Column]
) -> list[Doubt]:
    repeated = identifier.repeated
    if not identifier.is_certain and not _mostly(_copies(identifier, columns), 0.9):
        return []
    shown = [
        f"{shortened(value, 40)} ({sheet.places[rows]})"
        for value, rows in list(repeated.items())[:_IDS_SHOWN]
    ]
    if len(repeated) > len(shown):
        shown.append(f"{len(repeated) - len(shown):,} more")
    message = (
        f"{identifier.name} repeats: {series(shown)}. Each row was counted as a participant. "
        "Delete the repeats; or name the columns that identify participants, as in --id site,id."
    )
    return [Doubt("ids that repeat", message)]


def _visits_without_ids(sheet: Sheet, request: Request) -> Iterator[Doubt]:
    for name in filter(names_visit, sheet.cells):
        visits = {_text(cell) for cell in set(sheet.cells[name])}
        if name not in request.measures and len({v.lower() for v in visits} - _BLANK) > 1:
            yield Doubt(
                "rows that may be visits",
                f"The column {name} suggests a row for each visit, and each row was counted as a "
                "participant. To have that checked, name the column of their ids with --id.",
            )


def _copied_rows(
    sheet: Sheet, columns: Mapping[str, Column], rows: NDArray[np.intp]
) -> Iterator[Doubt]:
    """Warn if more rows agree in every column than chance allows. It is for files with no id."""
    # Each is the chance that two rows agree in one column.
    chances = sorted(float(((c.counts / len(c.values)) ** 2).sum()) for c in columns.values())
    # Columns are correlated, so all but the most varied one count for less.
    expected = len(rows) ** 2 / 2 * chances[0] * math.prod(chances[1:]) ** 0.75
    fingerprint = np.zeros(len(rows), np.uint64)
    for column in columns.values():
        bits = np.nan_to_num(column.values[rows], nan=np.inf).view(np.uint64)
        fingerprint = (fingerprint ^ bits ^ (bits >> np.uint64(32))) * _MIXER
        fingerprint ^= fingerprint >> np.uint64(29)
    _, first, group = np.unique(fingerprint, return_index=True, return_inverse=True)
    later = np.flatnonzero(first[group] != np.arange(len(rows)))
    if len(later) > max(2, _TIMES_CHANCE * expected):
        copy, original = (sheet.places[rows[at]] for at in (later[0], first[group[later[0]]]))
        yield Doubt(
            "rows that repeat",
            f"{len(later):,} rows repeat an earlier one in every column used, as {copy} repeats "
            f"{original}. Each was counted as a participant. Delete any that is a copy, or name "
            "the column of ids with --id.",
        )

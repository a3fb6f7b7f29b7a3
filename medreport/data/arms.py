"""Picks the two arms out of the treatment column."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm
from medreport.data.column import Column
from medreport.data.conventions import ARM, NO, YES, named_level, positive_level
from medreport.data.doubts import Doubt
from medreport.data.files.sheet import comparable
from medreport.data.missing import means_no_answer, missing_flags
from medreport.data.numerals import cell_number
from medreport.data.request import Request

_SMALLEST_ARM_SHARE = 0.05


@dataclass(frozen=True)
class Arms:
    column: Column
    levels: PerArm[float]

    @property
    def treated(self) -> Array:
        """For each row of the file: 1 if treated, 0 if control, and otherwise NaN."""
        values = self.column.values
        return np.where(np.isin(values, list(self.levels)), values == self.levels.treated, np.nan)

    @property
    def others(self) -> list[float]:
        return [level for level in self.column.levels.tolist() if level not in self.levels]

    @property
    def names(self) -> PerArm[str] | None:
        """For the documents. None where the file has only codes."""
        names = self.levels.map(lambda level: self.column.labels.get(level, "0"))
        is_code = (comparable(n) in YES | NO or cell_number(n, ".") is not None for n in names)
        return None if any(is_code) else names

    @property
    def coding(self) -> str:
        control, treated = self.levels.map(self.column.label)
        return f"Treatment: {self.column.name} = {treated} is treated, and {control} is control."

    def doubts(self) -> Iterator[Doubt]:
        if slight := [level for level in self.others if level in _slight_levels(self.column)]:
            yield Doubt(
                "rows in no arm",
                f"{self.column.name} has {self.column.listed(slight)}, too few for an arm. They "
                "were left out; correct any that is a slip.",
            )


def choose_arms(column: Column, request: Request) -> Arms:
    levels = column.levels.tolist()
    if len(levels) < 2:
        rule = f"It has only one level, {column.listed()}." if levels else "It is empty."
        raise request.refusal(rule, "Check that it is the right column.", column.name)
    treated = _stated(column, request.treated, "--treated", request)
    control = _stated(column, request.control, "--control", request)
    if treated is not None and treated == control:
        rule = f"--treated and --control both name {column.quoted(treated)}."
        raise request.refusal(rule, "Name two different levels.", column.name)
    if treated is not None and control is not None:
        return Arms(column, PerArm(control, treated))
    if len(levels) > 2:
        rule = f"The treatment has {len(levels):,} levels: {column.listed()}."
        raise request.refusal(rule, _remedy_for_more_levels(column), column.name)
    other = dict(zip(levels, reversed(levels), strict=True))
    if treated is None:
        treated = _conventional(column, request) if control is None else other[control]
    return Arms(column, PerArm(other[treated], treated))


def _stated(column: Column, stated: str | None, flag: str, request: Request) -> float | None:
    if stated is None:
        return None
    if (level := named_level(column, stated)) is None:
        rule = f'It has no level "{stated}"; its levels are {column.listed()}.'
        raise request.refusal(rule, f"Give {flag} one of them.", column.name)
    return level


def _conventional(column: Column, request: Request) -> float:
    level = positive_level(column, ARM)
    # In a column headed "placebo", 1 and yes mark the controls.
    is_reversed = (
        comparable(column.name) in ARM.negative
        and level is not None
        and (comparable(column.label(level)) in YES)
    )
    if level is None or is_reversed:
        rule = f"It is not clear which level is treated; its levels are {column.listed()}."
        raise request.refusal(rule, "Name the level that is treated with --treated.", column.name)
    return level


def _slight_levels(column: Column) -> list[float]:
    fewest = max(_SMALLEST_ARM_SHARE * column.counts.max(), 1)
    return [float(level) for level in column.levels[column.counts <= fewest]]


def _remedy_for_more_levels(column: Column) -> str:
    choice = "name the two arms to compare with --treated and --control."
    unanswered = [v for v in column.levels.tolist() if means_no_answer(column.label(v))]
    if not (odd := unanswered or _slight_levels(column)):
        return choice.capitalize()
    return (
        "Delete a row of totals, and correct a slip. For a code that marks a missing value add "
        f"{missing_flags(column.name, [column.code(odd[0])])}. If these are all arms, {choice}"
    )

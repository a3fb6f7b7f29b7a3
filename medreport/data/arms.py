"""Picks the two arms out of the treatment column."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm
from medreport.data.column import Column
from medreport.data.conventions import (
    ARM,
    NO,
    YES,
    positive_level,
    require_two_levels,
    stated_level,
)
from medreport.data.files.sheet import comparable
from medreport.data.messages import Doubt
from medreport.data.missing import flags_to_drop, unanswered_levels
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
        """The arms' names for the documents, or None if the file has only codes."""
        names = self.levels.map(lambda level: self.column.labels.get(level, "0"))
        is_code = (comparable(n) in YES | NO or cell_number(n, ".") is not None for n in names)
        return None if any(is_code) else names

    @property
    def coding(self) -> str:
        control, treated = self.levels.map(self.column.label)
        return f"Treatment: {self.column.name} = {treated} is treated, and {control} is control."

    def doubts(self) -> Iterator[Doubt]:
        if rare := [level for level in self.others if level in _rare_levels(self.column)]:
            yield Doubt(
                "rows in no arm",
                f"{self.column.name} has {self.column.listed(rare)}, too few for an arm. They "
                "were left out; correct any that is a slip.",
            )


def choose_arms(column: Column, request: Request) -> Arms:
    require_two_levels(column, request)
    levels = column.levels.tolist()
    treated = stated_level(column, request.treated, "--treated", request)
    control = stated_level(column, request.control, "--control", request)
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
        treated = _treated_by_convention(column, request) if control is None else other[control]
    return Arms(column, PerArm(other[treated], treated))


def _treated_by_convention(column: Column, request: Request) -> float:
    level = positive_level(column, ARM)
    # In a column headed "placebo", 1 and yes mark the controls.
    names_control = comparable(column.name) in ARM.negative
    if level is None or (names_control and comparable(column.label(level)) in YES):
        rule = f"It is not clear which level is treated; its levels are {column.listed()}."
        raise request.refusal(rule, "Name the level that is treated with --treated.", column.name)
    return level


def _rare_levels(column: Column) -> list[float]:
    fewest = max(_SMALLEST_ARM_SHARE * column.counts.max(), 1)
    return [float(level) for level in column.levels[column.counts <= fewest]]


def _remedy_for_more_levels(column: Column) -> str:
    choice = "name the two arms to compare with --treated and --control."
    if not (odd := unanswered_levels(column) or _rare_levels(column)):
        return choice.capitalize()
    return (
        "Delete a row of totals, and correct a slip. For a code that marks a missing value add "
        f"{flags_to_drop(column, odd[:1])}. If these are all arms, {choice}"
    )

"""Codes the mediators and the outcome, and says how."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array, Flags
from medreport.core.text import series
from medreport.data.censoring import require_plain_status, stated_event
from medreport.data.column import Column, equal_as_stored, plain_number
from medreport.data.conventions import (
    EVENT,
    PRESENCE,
    YES,
    Convention,
    named_level,
    positive_level,
)
from medreport.data.files.headings import mentions_censoring
from medreport.data.files.sheet import comparable
from medreport.data.missing import means_no_answer, missing_flags
from medreport.data.request import Request

BINARY, CONTINUOUS, TIME_TO_EVENT = "binary", "continuous", "time-to-event"


@dataclass(frozen=True)
class Variable:
    column: str
    values: Array
    """0 and 1 unless it is continuous."""
    type: str
    """As a design states it."""
    name: str
    """As it will read in the documents."""
    coding: str
    times: Array | None = None
    """For a time to an event: when it happened, or when follow-up ended without it."""

    @property
    def is_binary(self) -> bool:
        return self.type == BINARY

    def at(self, rows: NDArray[np.intp]) -> Self:
        times = None if self.times is None else self.times[rows]
        return replace(self, values=self.values[rows], times=times)


@dataclass(frozen=True)
class _Role:
    """The flags that say how one role is coded."""

    name: str
    level_flag: str
    level: str | None
    at_least: float | None
    below: float | None


def code_mediator(column: Column, request: Request) -> Variable:
    thresholds = request.mediator_at_least, request.mediator_below
    role = _Role("mediator", "--mediator-level", request.mediator_level, *thresholds)
    mediator = _coded(column, role, PRESENCE, request)
    if len(request.mediators) > 1 and mediator.is_binary:
        rule = "It is binary, and several mediators must all be continuous."
        raise request.refusal(rule, "Use it as the only mediator, or leave it out.", column.name)
    return mediator


def code_outcome(column: Column, time: Column | None, request: Request) -> Variable:
    thresholds = request.outcome_at_least, request.outcome_below
    role = _Role("outcome", "--event", request.event, *thresholds)
    if request.censored:
        event = _by_level(column, role, stated_event(column, request))
    else:
        if thresholds == (None, None) and column.name not in request.continuous:
            require_plain_status(column, request)
        is_status = time is not None or mentions_censoring(column.name)
        event = _coded(column, role, EVENT if is_status else PRESENCE, request)
    if time is None or request.follow_up is None:
        return event
    if not event.is_binary:
        rule = "With --time it must say whether the event happened, so it cannot be an amount."
        raise request.refusal(rule, "Leave it out of --continuous.", column.name)
    return _censored(event, time, request.follow_up, request)


def _censored(event: Variable, time: Column, end: float, request: Request) -> Variable:
    """An event after the end of follow-up is not seen; one at the very end is."""
    if not time.numeric:
        rule = f"A time must be a number, and this column has {time.listed()}."
        raise request.refusal(rule, "Give the time since randomization, not a date.", time.name)
    if negative := [level for level in time.levels.tolist() if level < 0]:
        flags = missing_flags(time.name, [time.code(negative[0])])
        rule = f"A time cannot be negative: {time.listed(negative)}."
        raise request.refusal(rule, f"Correct it, or add {flags}.", time.name)
    later = (time.values > end) & ~equal_as_stored(time.values, end)
    coding = f"{event.coding} Its time is {time.name}, and follow-up ends at {plain_number(end)}."
    values, times = event.values * ~later, np.minimum(time.values, end)
    return replace(event, values=values, type=TIME_TO_EVENT, coding=coding, times=times)


def _coded(column: Column, role: _Role, convention: Convention, request: Request) -> Variable:
    levels, title = column.levels, role.name.capitalize()
    if len(levels) < 2:
        rule = f"It has only one level, {column.listed()}." if len(levels) else "It is empty."
        raise request.refusal(rule, "Check that it is the right column.", column.name)
    for threshold in (role.at_least, role.below):
        if threshold is not None:
            return _split_at(threshold, column, role, request)
    if len(levels) == 2 and column.name not in request.continuous:
        return _by_level(column, role, _positive(column, role, convention, request))
    if not column.numeric or role.level is not None:
        rule = f"It has {len(levels):,} levels: {column.listed()}."
        raise request.refusal(rule, _remedy_for_levels(column, role), column.name)
    coding = f"{title}: {column.name}, as a number."
    return Variable(column.name, column.values, CONTINUOUS, column.name, coding)


def _by_level(column: Column, role: _Role, positive: float) -> Variable:
    label = column.label(positive)
    others = series(column.label(level) for level in column.levels.tolist() if level != positive)
    name = column.name if comparable(label) in YES else f"{column.name} = {label}"
    coding = f"{role.name.capitalize()}: {column.name} = {label} counts as yes, and {others} as no."
    return _binary(column, column.values == positive, name, coding)


def _remedy_for_levels(column: Column, role: _Role) -> str:
    unanswered = [level for level in column.levels.tolist() if means_no_answer(column.label(level))]
    odd = unanswered or [column.levels[column.counts.argmin()]]
    flags = missing_flags(column.name, [column.code(level) for level in odd])
    numbers = f"numbers and leave out {role.level_flag}" if role.level is not None else "numbers"
    recode = f"Otherwise recode it to two levels, or to {numbers}."
    return f"If a level marks a missing value, add {flags}. {recode}"


def _positive(column: Column, role: _Role, convention: Convention, request: Request) -> float:
    if role.level is None:
        level, rule = (
            positive_level(column, convention),
            "It is not clear which level counts as yes",
        )
    else:
        level, rule = named_level(column, role.level), f'It has no level "{role.level}"'
    if level is None:
        remedy = f"Name the level that counts as yes with {role.level_flag}."
        raise request.refusal(f"{rule}; its levels are {column.listed()}.", remedy, column.name)
    return level


def _split_at(threshold: float, column: Column, role: _Role, request: Request) -> Variable:
    is_below = role.below is not None
    flag, shown = f"--{role.name}-{'below' if is_below else 'at-least'}", plain_number(threshold)
    if not column.numeric:
        rule = f"A threshold needs numbers, and this column has {column.listed()}."
        remedy = f"Leave out {flag}, and name a level with {role.level_flag}."
        raise request.refusal(rule, remedy, column.name)
    reached = (column.values > threshold) | equal_as_stored(column.values, threshold)
    if reached.sum() in (0, column.counts.sum()):
        low, high = column.levels[[0, -1]]
        rule = (
            f"The column runs from {plain_number(low)} to {plain_number(high)}, so "
            f"{'every' if reached.any() else 'no'} value is at least {shown}."
        )
        raise request.refusal(rule, _other_threshold(flag, threshold, low, high), column.name)
    name = f"{column.name} {'below' if is_below else 'of at least'} {shown}"
    rest = f"{shown} or more" if is_below else "less"
    coding = f"{role.name.capitalize()}: {name} counts as yes, and {rest} as no."
    return _binary(column, ~reached if is_below else reached, name, coding)


def _other_threshold(flag: str, threshold: float, low: float, high: float) -> str:
    if low < threshold / 100 <= high:
        share = plain_number(threshold / 100)
        return f"A cell shown as {plain_number(threshold)}% holds {share}, so try {flag} {share}."
    if 0 < threshold <= 1 and low < threshold * 100 <= high:
        return f"If these are percentages, try {flag} {plain_number(threshold * 100)}."
    return f"Give {flag} a value inside that range."


def _binary(column: Column, condition: Flags, name: str, coding: str) -> Variable:
    values = np.where(np.isnan(column.values), np.nan, condition)
    return Variable(column.name, values, BINARY, name, coding)

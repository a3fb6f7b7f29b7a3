"""Codes the mediators and the outcome, tells an event from censoring, and says how."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array, Flags
from medreport.core.text import series, shortened
from medreport.data.column import Column, equal_as_stored, plain_number
from medreport.data.conventions import (
    EVENT,
    PRESENCE,
    YES,
    Convention,
    named_level,
    names_its_levels,
    positive_level,
    require_two_levels,
    stated_level,
)
from medreport.data.files.headings import mentions_censoring
from medreport.data.files.sheet import comparable
from medreport.data.messages import as_argument
from medreport.data.missing import flags_to_drop, unanswered_levels
from medreport.data.request import ORDINAL, Request, Role
from medreport.data.scales import SCALES
from medreport.data.strays import likely_missing

BINARY, CONTINUOUS, TIME_TO_EVENT = "binary", "continuous", "time-to-event"
_MOST_OFFERED = 8
_COMPETING = "A competing event, such as death from another cause, is then treated as censoring."


@dataclass(frozen=True)
class Variable:
    column: str
    values: Array
    """An event is 0 or 1, and categories are numbered from 0."""
    type: str
    """The type, as a design spells it."""
    name: str
    """The name that the documents will use."""
    coding: str
    times: Array | None = None
    """For a time to an event: when it happened, or when follow-up ended without it."""
    categories: tuple[str, ...] = ()
    """The names of an ordinal outcome's categories, the lowest first."""

    @property
    def is_scale(self) -> bool:
        """Whether its values are amounts or grades, and not numbers of events."""
        return self.type in (CONTINUOUS, ORDINAL)

    @property
    def is_binary(self) -> bool:
        return self.type == BINARY

    def at(self, rows: NDArray[np.intp]) -> Self:
        times = None if self.times is None else self.times[rows]
        return replace(self, values=self.values[rows], times=times)


def code_mediator(column: Column, request: Request) -> Variable:
    role = request.mediator_role
    if request.mediators[1:]:  # Each takes only the flags that can be meant for it.
        has_two = len(column.levels) == 2
        if not has_two or named_level(column, role.level or "") is None:
            role = replace(role, level=None)
        if has_two or column.name in request.continuous:
            role = replace(role, at_least=None, below=None)
    return _coded(column, role, PRESENCE, request)


def code_outcome(column: Column, time: Column | None, request: Request) -> Variable:
    role = request.outcome_role
    if request.outcome_type:
        require_two_levels(column, request)
        values, coding, labels = SCALES[request.outcome_type](column, request)
        return Variable(
            column.name, values, request.outcome_type, column.name, coding, None, labels
        )
    if request.censored:
        event = _by_level(column, role, _uncensored_level(column, request))
    else:
        if role.threshold is None and column.name not in request.continuous:
            _require_plain_status(column, request)
        is_status = time is not None or mentions_censoring(column.name)
        event = _coded(column, role, EVENT if is_status else PRESENCE, request)
    if time is None or request.risks_at is None:
        return event
    if not event.is_binary:
        rule = "With --time it must say whether the event happened, so it cannot be an amount."
        raise request.refusal(rule, "Leave it out of --continuous.", column.name)
    return _with_times(event, time, request)


def _with_times(event: Variable, time: Column, request: Request) -> Variable:
    """Add the times. An event after the end of follow-up is not seen, but one at the end is."""
    if not time.numeric:
        rule = f"A time must be a number, and this column has {time.listed()}."
        raise request.refusal(rule, "Give the time since randomization, not a date.", time.name)
    if negative := [level for level in time.levels.tolist() if level < 0]:
        flags = flags_to_drop(time, negative[:1])
        rule = f"A time cannot be negative: {time.listed(negative)}."
        raise request.refusal(rule, f"Correct it, or add {flags}.", time.name)
    values, times, coding = event.values, time.values, f"{event.coding} Its time is {time.name}."
    for landmark in filter(None, [request.horizon, request.mediator_at]):
        times = np.where(equal_as_stored(times, landmark), landmark, times)
    if request.horizon is None and (end := request.follow_up):
        later = (times > end) & ~equal_as_stored(times, end)
        coding = f"{coding[:-1]}, and follow-up ends at {plain_number(end)}."
        values, times = values * ~later, np.minimum(times, end)
    return replace(event, values=values, type=TIME_TO_EVENT, coding=coding, times=times)


def _coded(column: Column, role: Role, convention: Convention, request: Request) -> Variable:
    require_two_levels(column, request)
    levels = column.levels
    if role.threshold is not None:
        return _split_at(role.threshold, column, role, request)
    if len(levels) == 2 and column.name not in request.continuous:
        return _by_level(column, role, _yes_level(column, role, convention, request))
    if not column.numeric or role.level is not None:
        rule = f"It has {len(levels):,} levels: {column.listed()}."
        raise request.refusal(rule, _remedy_for_levels(column, role), column.name)
    coding = f"{role.name.capitalize()}: {column.name}, as a number."
    return Variable(column.name, column.values, CONTINUOUS, column.name, coding)


def _by_level(column: Column, role: Role, positive: float) -> Variable:
    label = column.label(positive)
    others = series(column.label(level) for level in column.levels.tolist() if level != positive)
    name = column.name if comparable(label) in YES else f"{column.name} = {label}"
    coding = f"{role.name.capitalize()}: {column.name} = {label} counts as yes, and {others} as no."
    return _binary(column, column.values == positive, name, coding)


def _remedy_for_levels(column: Column, role: Role) -> str:
    rarest = column.levels[column.counts.argmin()]
    flags = flags_to_drop(column, unanswered_levels(column) or [rarest])
    numbers = f"numbers and leave out {role.level_flag}" if role.level is not None else "numbers"
    recode = f"Otherwise recode it to two levels, or to {numbers}."
    if role.name == "outcome":
        recode += " For ordered categories, add --outcome-type ordinal and --categories."
    return f"If a level marks a missing value, add {flags}. {recode}"


def _yes_level(column: Column, role: Role, convention: Convention, request: Request) -> float:
    if role.level is None:
        level = positive_level(column, convention)
        rule = "It is not clear which level counts as yes"
    else:
        level, rule = named_level(column, role.level), f'It has no level "{role.level}"'
    if level is None:
        remedy = f"Name the level that counts as yes with {role.level_flag}."
        raise request.refusal(f"{rule}; its levels are {column.listed()}.", remedy, column.name)
    return level


def _split_at(threshold: float, column: Column, role: Role, request: Request) -> Variable:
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


def _uncensored_level(column: Column, request: Request) -> float:
    """Return the one level that --censored leaves."""
    require_two_levels(column, request)
    censored = [stated_level(column, stated, "--censored", request) for stated in request.censored]
    left = [level for level in column.levels.tolist() if level not in censored]
    event = stated_level(column, request.event, "--event", request)
    if event is not None and event in censored:
        rule = f"--event and --censored both name {column.quoted(event)}."
        raise request.refusal(rule, "Name different levels.", column.name)
    if not left:
        rule = f"--censored names all of its levels: {column.listed()}."
        raise request.refusal(rule, "Leave out the one that is the event.", column.name)
    if left[1:]:
        rule = f"--censored leaves {column.listed(left)}, and only one level can be the event."
        remedy = "Add --censored for each of the others. To count several as events, recode them."
        raise request.refusal(rule, remedy, column.name)
    return float(left[0])


def _require_plain_status(column: Column, request: Request) -> None:
    """Without --censored, refuse a column in which the event would be a guess."""
    if len(column.levels) > 2 and request.outcome_is_status:
        rule = f"With --time it must say whether the event happened, but it has {column.listed()}."
        raise request.refusal(rule, _remedy_for_status(column, request), column.name)
    may_mark_censoring = mentions_censoring(f"{column.name} {column.description}")
    if len(column.levels) != 2 or request.event is not None or not may_mark_censoring:
        return
    if names_its_levels(column) and positive_level(column, EVENT) is not None:
        return
    label = f'label, "{shortened(column.description)}",'
    said = "name" if mentions_censoring(column.name) else label
    rule = f"Its {said} speaks of censoring, so either level could be the event: {column.listed()}."
    low, high = (as_argument(column.code(level)) for level in column.levels.tolist())
    remedy = (
        f"If {high} means censored, as 1 does in CDISC's CNSR, add --event {low} (or --censored "
        f"{high}). If {high} is the event, add --event {high}."
    )
    raise request.refusal(rule, remedy, column.name)


def _remedy_for_status(column: Column, request: Request) -> str:
    levels = column.levels.tolist()
    if len(levels) > _MOST_OFFERED:
        return "Name the column of the event with --outcome, and that of its time with --time."
    event = stated_level(column, request.event, "--event", request)
    if event is None and "cnsr" in column.name.casefold():
        event = named_level(column, "0")  # CDISC gives each reason for censoring a code above 0.
    remedy = "Name each level that is not the event, by repeating --censored LEVEL."
    if event is not None:
        others = (as_argument(column.code(level)) for level in levels if level != event)
        flags = " ".join(f"--censored {code}" for code in others)
        remedy = f"If {column.quoted(event)} is the event and the rest are censored, add {flags}."
    remedy += f" {_COMPETING}"
    if codes := likely_missing(column):
        remedy += f" If the status is unknown, add {flags_to_drop(column, codes)}."
    return remedy

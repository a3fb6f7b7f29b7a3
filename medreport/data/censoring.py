"""Tells the event from censoring, in a column of status codes."""

from medreport.core.text import shortened
from medreport.data.column import Column
from medreport.data.conventions import EVENT, named_level, names_its_levels, positive_level
from medreport.data.files.headings import mentions_censoring
from medreport.data.missing import as_argument, missing_flags
from medreport.data.request import Request
from medreport.data.strays import likely_missing

_MOST_OFFERED = 8
_COMPETING = "A competing event, such as death from another cause, is then treated as censoring."


def stated_event(column: Column, request: Request) -> float:
    """Return the one level that --censored leaves."""
    censored = [_level(column, stated, "--censored", request) for stated in request.censored]
    left = [level for level in column.levels.tolist() if level not in censored]
    event = None if request.event is None else _level(column, request.event, "--event", request)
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


def require_plain_status(column: Column, request: Request) -> None:
    """Without --censored, refuse a column in which the event would be a guess."""
    if len(column.levels) > 2 and request.outcome_is_status:
        rule = f"With --time it must say whether the event happened, but it has {column.listed()}."
        raise request.refusal(rule, _remedy_for_levels(column, request), column.name)
    if len(column.levels) != 2 or request.event is not None or not _may_mark_censoring(column):
        return
    if names_its_levels(column) and positive_level(column, EVENT) is not None:
        return
    said = (
        "name" if mentions_censoring(column.name) else f'label, "{shortened(column.description)}",'
    )
    rule = f"Its {said} speaks of censoring, so either level could be the event: {column.listed()}."
    low, high = (as_argument(column.code(level)) for level in column.levels.tolist())
    remedy = (
        f"If {high} means censored, as 1 does in CDISC's CNSR, add --event {low} (or --censored "
        f"{high}). If {high} is the event, add --event {high}."
    )
    raise request.refusal(rule, remedy, column.name)


def _may_mark_censoring(column: Column) -> bool:
    return mentions_censoring(f"{column.name} {column.description}")


def _level(column: Column, stated: str, flag: str, request: Request) -> float:
    if (level := named_level(column, stated)) is None:
        rule = f'It has no level "{stated}"; its levels are {column.listed()}.'
        raise request.refusal(rule, f"Give {flag} one of them.", column.name)
    return level


def _remedy_for_levels(column: Column, request: Request) -> str:
    levels, event = column.levels.tolist(), None
    if len(levels) > _MOST_OFFERED:
        return "Name the column of the event with --outcome, and that of its time with --time."
    if request.event is not None:
        event = _level(column, request.event, "--event", request)
    elif "cnsr" in column.name.casefold():  # CDISC gives each reason for censoring a code above 0.
        event = named_level(column, "0")
    remedy = "Name each level that is not the event, by repeating --censored LEVEL."
    if event is not None:
        others = (as_argument(column.code(level)) for level in levels if level != event)
        flags = " ".join(f"--censored {code}" for code in others)
        remedy = f"If {column.quoted(event)} is the event and the rest are censored, add {flags}."
    remedy += f" {_COMPETING}"
    if codes := [column.code(level) for level in likely_missing(column)]:
        remedy += f" If the status is unknown, add {missing_flags(column.name, codes)}."
    return remedy

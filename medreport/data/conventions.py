"""Finds which level of a column is treated or counts as yes, from a flag or by convention."""

import re
from dataclasses import dataclass

from medreport.data.column import Column
from medreport.data.files.sheet import comparable
from medreport.data.request import Request

YES = frozenset({"1", "yes", "y", "true", "checked"})
NO = frozenset({"0", "no", "n", "false", "unchecked"})
BLANK = "blank"
"""The name of the level that --blank-is-no adds."""
_FILLER = re.compile(r"\b(the|group|arm|condition|only|alone)\b")
_BETWEEN_PARTS = re.compile(r"[()\[\]:=,]|\s[-–]\s|^\d+[.\s]")


@dataclass(frozen=True)
class Convention:
    positive: frozenset[str] = frozenset()
    negative: frozenset[str] = frozenset()
    """A level with one of these names counts as no, whatever the other level is called."""
    trusts_codes: bool = False
    """Whether 1 is yes and 0 is no, even under labels that are not understood."""


# These match whole names and not single words, because "tight control" is a treatment.
ARM = Convention(
    frozenset({"treated", "treat", "treatment", "intervention", "active", "experimental"}),
    frozenset(
        {"control", "controls", "ctrl", "comparison", "comparator", "placebo", "sham", "untreated"}
        | {"usual care", "standard care", "standard of care", "routine care", "care as usual"}
        | {"treatment as usual", "tau", "no treatment", "no intervention", "not treated"}
        | {"waitlist", "wait list", "waiting list", "waitlist control", "wait list control"}
        | {"active control", "attention control", "placebo control"}
    ),
)
# Either level as yes gives the same sample size, and the design names the level that was taken.
PRESENCE = Convention(negative=frozenset({BLANK}), trusts_codes=True)
EVENT = Convention(
    frozenset({"event", "dead", "died", "death"}),
    frozenset({"censored", "no event", "alive", BLANK}),
)


def positive_level(column: Column, convention: Convention) -> float | None:
    """Return which of a column's two levels counts as yes, or None if it would be a guess."""
    low, high = column.levels.tolist()
    yes, no = convention.positive | YES, convention.negative | NO
    for read in (_whole, _parts):
        names = {level: read(column.label(level)) for level in (low, high)}
        for level, other in [(low, high), (high, low)]:
            is_named = names[other] & convention.negative or (
                names[level] & yes and names[other] & no
            )
            if is_named and not names[level] & no and not names[other] & yes:
                return float(level)
    if not column.numeric or (low, high) != (0, 1) or names[low] & yes or names[high] & no:
        return None
    return 1.0 if convention.trusts_codes or names[high] & yes or names[low] & no else None


def names_its_levels(column: Column) -> bool:
    """Whether a level is called "censored", "died" or the like, and not merely yes or no."""
    words = (EVENT.positive | EVENT.negative) - {BLANK}
    return any(_parts(column.label(level)) & words for level in column.levels.tolist())


def _whole(label: str) -> set[str]:
    return {comparable(label)}


def _parts(label: str) -> set[str]:
    """Split a label: "2: Control group (usual care)" gives "control" and "usual care"."""
    parts = _BETWEEN_PARTS.split(comparable(label).replace("_", " "))
    names = {" ".join(_FILLER.sub("", part).replace("-", " ").split()) for part in parts}
    # "Group 1" and "Arm N" do not show which arm is meant.
    return {name for name in names if len(name) > 1} | _whole(label)


def named_level(column: Column, stated: str) -> float | None:
    """Return the level with this label, or failing that with this code."""
    levels, wanted = column.levels.tolist(), comparable(stated)
    by_label = (level for level in levels if comparable(column.labels.get(level, "")) == wanted)
    by_code = (
        level
        for level in levels
        if wanted == comparable(column.code(level)) or (column.numeric and wanted == str(level))
    )
    return next(by_label, next(by_code, None))


def stated_level(column: Column, stated: str | None, flag: str, request: Request) -> float | None:
    """Return the level that a flag names, or None if the flag was not given."""
    if stated is None:
        return None
    if (level := named_level(column, stated)) is None:
        rule = f'It has no level "{stated}"; its levels are {column.listed()}.'
        raise request.refusal(rule, f"Give {flag} one of them.", column.name)
    return level


def require_two_levels(column: Column, request: Request) -> None:
    if len(column.levels) < 2:
        rule = (
            f"It has only one level, {column.listed()}." if column.levels.size else "It is empty."
        )
        raise request.refusal(rule, "Check that it is the right column.", column.name)

"""Finds values that are probably codes or slips, and describes columns so that users see them."""

import re
from collections.abc import Iterator

import numpy as np

from medreport.core.normal import Array
from medreport.core.numbers import number
from medreport.core.spelling import nearest
from medreport.data.column import Column, plain_number
from medreport.data.conventions import NO, YES
from medreport.data.files.sheet import comparable
from medreport.data.messages import Doubt, as_argument
from medreport.data.missing import flags_to_drop, means_no_answer, unanswered_levels
from medreport.data.request import Request
from medreport.data.terms import is_categorical

_USUAL_CODE = re.compile(r"-?(9*[6-9]|8{2,}|7{2,}|6{2,})(\.9+)?|-1")
_YES_NO_CODINGS = ([0, 1], [1, 2])
_MOST_CODES = 3
_RARE_SHARE, _MINOR_SHARE = 0.05, 0.2
_MOST_LEVELS_COMPARED = 100
_MOST_COUNTED = 12
_DIGITS = 6


def require_no_code(column: Column, request: Request) -> None:
    """Refuse a number that the file's labels, or a yes/no column, show to be a code."""
    if not column.numeric or column.name in request.continuous or _is_category(column, request):
        return
    # In a column with two levels, "refused" or "missing" is what the column records.
    if len(column.levels) < 3 or _is_accounted_for(column, request):
        return
    if codes := _labelled_codes(column):
        rule = f"It has {column.listed(codes)}, which would be read as a measurement."
    elif column.name in request.measures and (codes := _codes_beside_two_levels(column)):
        pair = [level for level in column.levels.tolist() if level not in codes]
        rule = f"It would be binary, with {column.listed(pair)}, but for {column.listed(codes)}."
    else:
        return
    remedy = _if_missing(column, codes)
    remedy += f" If it is a real amount, add {_flag('continuous', column)}."
    raise request.refusal(rule, remedy, column.name, column.places_of(*codes))


def likely_missing(column: Column) -> list[float]:
    """Return the levels that are named "unknown" or the like, or stand far from 0 and 1."""
    return unanswered_levels(column) or (_codes_beside_two_levels(column) if column.numeric else [])


def stray_doubts(column: Column, request: Request) -> Iterator[Doubt]:
    if not len(column.levels):
        return
    yield from _lost_to_a_shared_code(column)
    if _is_accounted_for(column, request):
        return
    if _is_category(column, request):
        yield from _odd_levels(column)
    elif column.numeric and column.name not in request.continuous:
        yield from _odd_numbers(column, request)


def _is_category(column: Column, request: Request) -> bool:
    return column.name in request.covariates and is_categorical(column, request)


def _is_accounted_for(column: Column, request: Request) -> bool:
    """Whether its coding accounts for every level, as that of an event's status does."""
    is_status = column.name == request.outcome and request.outcome_is_status
    return is_status or request.is_listed(column.name)


def _flag(name: str, column: Column) -> str:
    return f"--{name} {as_argument(column.name)}"


def _if_missing(column: Column, codes: list[float]) -> str:
    return f"If that marks a missing value, add {flags_to_drop(column, codes[:_MOST_CODES])}."


def _labelled_codes(column: Column) -> list[float]:
    """Return the levels whose labels mark them as codes, unlike the labelled ends of a scale."""
    labelled = [level for level in column.labels if level in column.levels]
    apart = _far_values(column) if labelled else []
    words = {level: comparable(column.labels[level]) for level in labelled}
    is_yes_or_no = all(answers & set(words.values()) for answers in (YES - {"1"}, NO - {"0"}))
    return sorted(
        level
        for level, word in words.items()
        if means_no_answer(word) or level in apart or (is_yes_or_no and word not in YES | NO)
    )


def _beside_two_levels(column: Column) -> Iterator[tuple[list[int], list[float], float]]:
    """Yield each no/yes pair that the column has, its few other levels, and their share."""
    for pair in _YES_NO_CODINGS if 2 < len(column.levels) <= 2 + _MOST_CODES else ():
        is_other = ~np.isin(column.levels, pair)
        if is_other.sum() == len(column.levels) - 2:
            share = column.counts[is_other].sum() / column.counts.sum()
            yield pair, column.levels[is_other].tolist(), share


def _codes_beside_two_levels(column: Column) -> list[float]:
    for (low, high), others, share in _beside_two_levels(column):
        are_usual = all(_USUAL_CODE.fullmatch(plain_number(level)) for level in others)
        are_far = all(not low - 3 < level < high + 3 for level in others)
        if are_far and share <= (0.5 if are_usual else _MINOR_SHARE):
            return others
    return []


def _far_values(column: Column) -> list[float]:
    """Return the values far from the rest, and usual codes that stand a little apart."""
    levels = column.levels
    if len(levels) < 3:
        return []
    body = _main_cluster(column)
    if len(levels) - len(body) > max(5, len(levels) / 10):  # A long tail, or a second peak.
        body = levels
    return sorted({*np.setdiff1d(levels, body).tolist(), *_codes_at_the_ends(body)})


def _main_cluster(column: Column) -> Array:
    """Grow a range from the middle while the next value is within about that range's width."""
    levels, shares = column.levels, column.counts.cumsum() / column.counts.sum()
    low, high = (int(at) for at in np.searchsorted(shares, [0.3, 0.7]))
    if low == high:
        gaps = np.diff(levels, prepend=-np.inf, append=np.inf)
        low, high = (low - 1, high) if gaps[low] < gaps[low + 1] else (low, high + 1)
    while True:
        # A few values say little about their range, and so reach further.
        reach = (levels[high] - levels[low]) * (1 + 10 / (high - low + 1))
        first = int(np.searchsorted(levels, levels[low] - reach))
        last = int(np.searchsorted(levels, levels[high] + reach, "right")) - 1
        if (first, last) == (low, high):
            return levels[low : high + 1]
        low, high = first, last


def _codes_at_the_ends(levels: Array) -> Iterator[float]:
    """Yield codes such as 9 on a scale of 1 to 5, or −9 where nothing else is negative."""
    for count in range(1, min(_MOST_CODES, len(levels) - 3) + 1):
        for ends, rest in [(levels[-count:], levels[:-count]), (levels[:count], levels[count:])]:
            if not all(_USUAL_CODE.fullmatch(plain_number(end)) for end in ends):
                continue
            gap = max(ends[0] - rest[-1], rest[0] - ends[-1])
            stands_off = gap >= max(2 * np.diff(rest).max(), (rest[-1] - rest[0]) / 4)
            if stands_off or (ends[-1] < 0 <= rest[0] and (ends[0] < -1 or len(rest) > 10)):
                yield from ends.tolist()


def _odd_numbers(column: Column, request: Request) -> Iterator[Doubt]:
    name, levels = column.name, column.levels
    if apart := _far_values(column) or _third_levels(column, request):
        rest = np.setdiff1d(levels, apart)
        yield Doubt(
            f"values of {name} that stand apart",
            f"{name} has {column.listed(apart)}, while the rest run from {plain_number(rest[0])} "
            f"to {plain_number(rest[-1])}. It was used as a number. "
            f"{_if_missing(column, apart)} If it is real, add {_flag('continuous', column)}.",
        )
    labelled = [level for level in column.labels if level in levels]
    if name in request.covariates and len(levels) > 2 and 2 * len(labelled) > len(levels):
        yield Doubt(
            f"the labels of {name}",
            f"{name} was used as a number, because it has no label for "
            f"{column.listed(np.setdiff1d(levels, labelled))}. If its numbers are categories, add "
            f"{_flag('categorical', column)}.",
        )


def _third_levels(column: Column, request: Request) -> list[float]:
    """Return levels such as a 2 among zeros and ones, which may mean "not known"."""
    if column.name == request.outcome and request.outcome_type:
        return []
    is_mediator = column.name in request.mediators
    role = request.mediator_role if is_mediator else request.outcome_role
    sets_the_model = (is_mediator or column.name == request.outcome) and role.threshold is None
    for _, others, share in sorted(_beside_two_levels(column), key=lambda found: found[2]):
        if share <= _RARE_SHARE or (sets_the_model and len(others) == 1):
            return others
    return []


def _odd_levels(column: Column) -> Iterator[Doubt]:
    name, levels = column.name, column.levels.tolist()
    codes = unanswered_levels(column)
    if codes := codes or (_far_values(column) if column.numeric and not column.labels else []):
        yield Doubt(
            f"a level of {name} that may mean missing",
            f"{name} has {column.listed(codes)}, which was used as a level like the others. "
            f"{_if_missing(column, codes)}",
        )
    if column.numeric or len(levels) > _MOST_LEVELS_COMPARED:
        return
    for level in column.levels[column.counts <= 2].tolist():
        if meant := likely_meant(column, level):
            yield Doubt(
                f"the spelling of a level of {name}",
                f'{name} has {column.counted(level)}. If that is a slip for "{meant}", correct it.',
            )


def likely_meant(column: Column, level: float) -> str | None:
    """Return a much commoner level with nearly the same spelling and the same digits."""
    label, count = column.label(level), len(column.places_of(level))
    common = map(column.label, column.levels[column.counts >= 3 * count].tolist())
    digits = re.findall(r"\d", label)
    return nearest(label, [name for name in common if re.findall(r"\d", name) == digits], 0.75)


def _lost_to_a_shared_code(column: Column) -> Iterator[Doubt]:
    levels = column.levels
    for code, count in column.blanked.items():
        # The code may have been the very end of a scale.
        step = np.median(np.diff(levels)) if len(levels) > 2 else 0
        if levels[0] - step <= code <= levels[-1] + step:
            shown = plain_number(code)
            yield Doubt(
                f"values of {column.name} that --missing removed",
                f"--missing {shown} also removed {count:,} of the values of {column.name}, where "
                f"{shown} is in line with the others. To confine it, write "
                f"--missing COLUMN={shown}.",
            )


def profile(column: Column, request: Request) -> str:
    """Describe the column in a line, by its range or by the count of each level."""
    levels, counts = column.levels, column.counts
    is_covariate = column.name in request.covariates
    is_category = not column.numeric or _is_category(column, request)
    if len(levels) <= _MOST_COUNTED:
        parts = [", ".join(_level_and_count(column, at) for at in range(len(levels)))]
    elif is_category:
        rarest, commonest = (
            _level_and_count(column, int(at)) for at in (counts.argmin(), counts.argmax())
        )
        parts = [f"{len(levels):,} levels, from {commonest} down to {rarest}"]
    else:
        median = float(np.nanmedian(column.values))
        low, high, middle = (number(v, _DIGITS) for v in (levels[0], levels[-1], median))
        parts = [f"{counts.sum():,} values from {low} to {high}, median {middle}"]
    if absent := len(column.values) - counts.sum():
        parts.append(f"{absent:,} missing")
    may_be_codes = 2 < len(levels) <= _MOST_COUNTED and not (levels % 1).any()
    if is_covariate and may_be_codes and not is_category and column.name not in request.continuous:
        parts.append(f"used as a number, unless you add {_flag('categorical', column)}")
    return f"{column.name}: {'; '.join(parts)}."


def _level_and_count(column: Column, at: int) -> str:
    return f"{column.quoted(column.levels[at])} ({column.counts[at]:,})"

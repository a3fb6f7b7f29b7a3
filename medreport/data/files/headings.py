"""Tells from a column's name what it may hold, and makes a mediator's id from the name."""

import re
import unicodedata
from collections.abc import Callable, Sequence

from medreport.core import limits
from medreport.core.spelling import folded

_NUMBER = r"(id|identifier|no|nr|num|number|code)"
_PERSON = r"(participant|patient|subject|person|respondent|record|u?subj|pat|ppt)"
_CENSORING = re.compile(r"cnsr|censor|censur|zensiert|(?<![a-z])cens(?![a-z])")


def _matcher(pattern: str) -> Callable[[str], bool]:
    """Return a test of a whole heading, which ignores letter case, spaces and punctuation."""
    return lambda heading: bool(re.fullmatch(pattern, re.sub(r"[\W_]", "", heading.casefold())))


# This leaves out site_id and household_id, which repeat by design.
names_participant = _matcher(
    rf"(unique|study)?{_PERSON}{_NUMBER}?|(pt?|study|case|trial|rand|screening)?id{_NUMBER}?"
    rf"|(study|case|trial|rand|randomi[sz]ation|screening){_NUMBER}|id{_PERSON}|mrn"
)
names_visit = _matcher(
    r"redcap(eventname|repeatinstance|repeatinstrument)|eventname|repeatinstance"
    rf"|(study)?(a?visit|timepoint|wave|period|occasion|assessment)(n|name|{_NUMBER})?"
)
# Such a column may say which visit a row is, or be a measurement like any other.
names_time = _matcher(r"time|day|week|month|year|session")
names_site = _matcher(
    r"(study|trial)?(site|cent(er|re)|hospital|clinic|practice|school|cluster|village|ward)"
    rf"(name|{_NUMBER})?|redcapdataaccessgroup"
)
# Only its values can show whether a column such as student_id identifies the participants.
names_any_id = _matcher(rf"id\w*|\w*(id|identifier)|(student|pupil|child|client){_NUMBER}?")
# R, pandas and spreadsheets give these headings to a column of row numbers.
names_row_number = _matcher(r"x?\d*|v1|unnamed\d*|index|obs|row(id|names?|num|number)?")


def mentions_censoring(text: str) -> bool:
    return bool(_CENSORING.search(text.casefold()))


def _id_from(column: str) -> str:
    """Return the id, which is empty if the name has no plain letter or digit."""
    decomposed = unicodedata.normalize("NFKD", column)
    plain = "".join(c for c in decomposed if not unicodedata.combining(c))
    word = "_".join(re.findall("[a-z0-9]+", plain.lower()))
    return _truncated(f"m_{word}" if word[:1].isdigit() else word)


def distinct_ids(columns: Sequence[str]) -> tuple[str, ...]:
    wanted = [_id_from(column) for column in columns]
    ids = list[str]()
    for position, name in enumerate(wanted, 1):
        stem, chosen, number = name or "mediator", name, position
        if wanted.count(name) > 1 or not name:
            while not chosen or chosen in (*ids, *wanted):
                chosen, number = _truncated(stem, f"_{number}"), number + 1
        ids.append(chosen)
    return tuple(ids)


def _truncated(word: str, ending: str = "") -> str:
    return folded(word[: limits.ID_LENGTH - len(ending)].rstrip("_") + ending)

"""Tells from a column's name whether it may hold ids, sites, visits or censoring."""

import re

_NUMBER = r"(id|identifier|no|nr|num|number|code)"
_PERSON = r"(participant|patient|subject|person|respondent|record|u?subj|pat|ppt)"
# Not site_id or household_id, which repeat by design.
_PARTICIPANT = re.compile(
    rf"(unique|study)?{_PERSON}{_NUMBER}?|(pt?|study|case|trial|rand|screening)?id{_NUMBER}?"
    rf"|(study|case|trial|rand|randomi[sz]ation|screening){_NUMBER}|id{_PERSON}|mrn"
)
_VISIT = re.compile(
    r"redcap(eventname|repeatinstance|repeatinstrument)|eventname|repeatinstance"
    rf"|(study)?(a?visit|timepoint|wave|period|occasion|assessment)(n|name|{_NUMBER})?"
)
_TIME = re.compile(r"time|day|week|month|year|session")
_SITE = re.compile(
    r"(study|trial)?(site|cent(er|re)|hospital|clinic|practice|school|cluster|village|ward)"
    rf"(name|{_NUMBER})?|redcapdataaccessgroup"
)
_ANY_ID = re.compile(rf"id\w*|\w*(id|identifier)|(student|pupil|child|client){_NUMBER}?")
# The headings that R, pandas and spreadsheets give to a column of row numbers.
_ROW_NUMBER = re.compile(r"x?\d*|v1|unnamed\d*|index|obs|row(id|names?|num|number)?")
_CENSORING = re.compile(r"cnsr|censor|censur|zensiert|(?<![a-z])cens(?![a-z])")


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def names_participant(heading: str) -> bool:
    return bool(_PARTICIPANT.fullmatch(_letters(heading)))


def names_visit(heading: str) -> bool:
    return bool(_VISIT.fullmatch(_letters(heading)))


def names_time(heading: str) -> bool:
    """It may say which visit a row is, or be a measurement like any other."""
    return bool(_TIME.fullmatch(_letters(heading)))


def names_site(heading: str) -> bool:
    return bool(_SITE.fullmatch(_letters(heading)))


def names_any_id(heading: str) -> bool:
    """Such as student_id or household_id. Only its values can show that it is a participant's."""
    return bool(_ANY_ID.fullmatch(_letters(heading)))


def names_row_number(heading: str) -> bool:
    return bool(_ROW_NUMBER.fullmatch(_letters(heading)))


def mentions_censoring(text: str) -> bool:
    return bool(_CENSORING.search(text.casefold()))

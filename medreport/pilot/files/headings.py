"""Tells from their names which columns may identify a participant or a visit."""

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


def _letters(heading: str) -> str:
    return re.sub(r"[\W_]", "", heading.casefold())


def names_participant(heading: str) -> bool:
    return bool(_PARTICIPANT.fullmatch(_letters(heading)))


def names_visit(heading: str) -> bool:
    return bool(_VISIT.fullmatch(_letters(heading)))


def names_time(heading: str) -> bool:
    """It may say which visit a row is, or be a measurement like any other."""
    return bool(_TIME.fullmatch(_letters(heading)))

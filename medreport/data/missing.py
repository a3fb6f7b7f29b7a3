"""What marks a value as missing, and how a message offers --missing."""

import re
from dataclasses import dataclass
from typing import Self

from medreport.data.files.sheet import comparable
from medreport.data.numerals import cell_number
from medreport.data.request import Request

USUAL_CODES = ("", ".", "NA", "N/A", "#N/A", "<NA>", "NaN", "NULL", "#NULL!")
_NO_ANSWER = re.compile(
    r"(\w+[ -])?missing( (data|value))?|refus(ed|al)( to \w+)?|declined( to \w+)?|unk(nown)?"
    r"|(do not|don.?t|does not|doesn.?t) know|dk|n/?a|nd|no (answer|response|data)|skipped"
    r"|not (done|known|applicable|available|asked|answered|assessed|measured|recorded|stated"
    r"|reported|collected|ascertained)|lost to follow.?up|prefer not to \w+"
)


@dataclass(frozen=True)
class MissingCodes:
    """Those of one column."""

    typed: frozenset[str]
    numbers: frozenset[float]
    shared: frozenset[float]
    """The numbers that were not named for this column in particular."""

    @classmethod
    def of(cls, column: str, request: Request) -> Self:
        own, shared, columns = [], [], set(map(comparable, request.columns))
        for code in request.missing:
            name, sign, value = code.partition("=")
            if not sign or comparable(name) not in columns:
                shared.append(code)
            elif comparable(name) == comparable(column):
                own.append(value)
        words = [code for code in (*own, *shared) if not _numbers([code])]
        return cls(
            frozenset([*USUAL_CODES, *words]),
            _numbers(own + shared),
            _numbers(shared) - _numbers(own),
        )

    @property
    def named(self) -> frozenset[str]:
        """The user's own words. A number with the label "N/A" is for the user to judge."""
        return frozenset(map(comparable, self.typed - frozenset(USUAL_CODES)))

    @property
    def words(self) -> frozenset[str]:
        return frozenset(map(comparable, self.typed))


def _numbers(codes: list[str]) -> frozenset[float]:
    readings = (cell_number(code, ".") for code in codes)
    return frozenset(number for number in readings if number is not None)


def means_no_answer(label: str) -> bool:
    return any(
        _NO_ANSWER.fullmatch(part.strip())
        for part in re.split(r"[,;(]|/(?!a$)|\)", comparable(label))
    )


def as_argument(text: str) -> str:
    """In double quotes where needed, which every shell understands."""
    return text if re.fullmatch(r"[\w.,=+/-]+", text) else f'"{text}"'


def missing_flags(column: str, codes: list[str]) -> str:
    """A number may be a real value in another column, so it is offered for this one alone too."""
    everywhere = " ".join(f"--missing {as_argument(code)}" for code in codes)
    if not _numbers(codes):
        return everywhere
    alone = " ".join(f"--missing {as_argument(f'{column}={code}')}" for code in codes)
    return f"{everywhere} (or, for this column alone, {alone})"

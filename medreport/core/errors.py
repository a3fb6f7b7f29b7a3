"""Every way in which medreport refuses, with the exit status of each."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from medreport.core.text import printable

if TYPE_CHECKING:
    from medreport.core.checks import Check

_PROBLEMS_SHOWN = 50


@dataclass(frozen=True)
class Problem:
    """One thing wrong with a file or a call: where it is, the rule it breaks, and the remedy."""

    rule: str
    remedy: str
    file: str | None = None
    line: int | None = None
    key: str | None = None
    value: str | None = None

    def __str__(self) -> str:
        place = ", ".join(filter(None, [self.file, f"line {self.line}" if self.line else None]))
        subject = " = ".join(filter(None, [self.key, self.value]))
        heading = ": ".join(filter(None, [place, subject]))
        advice = printable(f"{self.rule} {self.remedy}")
        return f"{printable(heading)}\n  {advice}" if heading else advice


class MedreportError(Exception):
    """The base of every refusal."""

    exit_status = 2


class InputError(MedreportError):
    """A wrong call, or a file that is invalid or cannot be read."""

    def __init__(self, *problems: Problem) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        lines = [str(problem) for problem in self.problems[:_PROBLEMS_SHOWN]]
        if len(self.problems) > _PROBLEMS_SHOWN:
            lines.append(f"... and {len(self.problems) - _PROBLEMS_SHOWN:,} more problems.")
        return "\n".join(lines)


class IncoherentDesignError(MedreportError):
    """No trial could have all of the design's values. `checks` holds every check that ran."""

    exit_status = 1

    def __init__(self, checks: "Iterable[Check]", problems: Iterable[Problem] = ()) -> None:
        self.checks = tuple(checks)
        self.problems = tuple(problems)
        super().__init__(self.checks, self.problems)

    def __str__(self) -> str:
        heading = "The design is incoherent: no trial could have all of these values."
        return "\n".join([heading, *map(str, self.problems)])


class VerificationError(MedreportError):
    """A record or an installation did not give the expected numbers."""

    exit_status = 1


class OutputError(MedreportError):
    """A requested output could not be written."""

    exit_status = 3


class NoLawError(Exception):
    """No trial has these inputs. Users never see it: the check with this id tells them why."""

    def __init__(self, check: str) -> None:
        self.check = check

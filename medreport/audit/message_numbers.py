"""Checks the numbers in a message of a 1.0.0 or 1.1.0 record against the check's values.

These records store no message ids, so the numbers have to be read out of the sentences.
"""

import math
import re
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR

import numpy as np

from medreport.audit import release_1_0
from medreport.audit.checksum import Content
from medreport.core import numbers
from medreport.core.wording import Value

_NUMBER = re.compile(
    r"""(?<!\w)(?!(?<=\w\()\d\))  # Not within a name, nor the arm of a symbol such as δ(1).
    (?P<digits>[−-]?\.?\d+(?:[,.]\d+)*)
    (?:\ ×\ 10(?P<raised>⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+)|e(?P<exponent>[-+]?\d+))?
    (?P<percent>\ ?%|\ per\ ?cent\b)?""",
    re.VERBOSE,
)
_PLAIN = str.maketrans("−⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "--0123456789", ",")
# Advice rounds a limit toward the allowed side. The end of a value's name tells which side.
_INWARD = {"low": ROUND_CEILING, "sd": ROUND_CEILING, "high": ROUND_FLOOR}
# A value on the edge between two roundings may fall either way on another machine.
_NUDGES = (1, 1 - 1e-6, 1 + 1e-6)
_CONTEXT_WORDS = 3


@dataclass(frozen=True)
class _Printed:
    value: float
    context: tuple[str, ...]
    """The words on either side."""


def prints_its_values(
    name: str, archived: Content, today: Content, floor: float, edition: int
) -> bool:
    """Return whether the archived `message` or `finding` prints only values of today's check."""
    text, status, values, order = archived[name], today["status"], today["values"], None
    if edition == 1:
        values = values | release_1_0.CONSTANTS.get((today["id"], status), {})
        order = release_1_0.PRINTED_IN_WARNING.get(today["id"]) if status == "warn" else None
    figures = Figures(values, today[name], floor)
    in_step = status == "pass" or figures.opens(archived["finding"], text)
    return in_step and (text == today[name] or figures.account_for(text, order))


class Figures:
    """The numbers that one check may print. A value within `floor` of zero is zero."""

    def __init__(self, values: Mapping[str, Value], today: str, floor: float) -> None:
        self.floor = floor
        self.names = [v for v in values.values() if isinstance(v, str) and re.search(r"\d", v)]
        self.today = self._printed(today)
        target, shown_today = values.get("target"), {n.value for n in self.today}
        self.roundings = {
            name: set(_roundings(name, value, target if isinstance(target, float) else None))
            | ({round(value)} & shown_today)
            for name, value in values.items()
            if not isinstance(value, str)
        }

    def account_for(self, message: str, order: Sequence[str] | None = None) -> bool:
        """Return whether each number is a value, and none stands twice or in another's place.

        `order` has patterns for the names of the values, if the message's own order is known.
        """
        printed = self._printed(message)
        candidates = [self._values_of(number) for number in printed]
        if order is not None:
            names = iter([n for part in order for n in self.roundings if re.fullmatch(part, n)])
            return all(any(name in options for name in names) for options in candidates)
        return _each_has_its_own(candidates, self.roundings) and all(
            any(options & self._values_of(other) for other in others)
            for options, others in zip(candidates, self._counterparts(printed), strict=True)
            if others
        )

    def opens(self, finding: str, message: str) -> bool:
        """Return whether the message begins with the finding's numbers."""
        first, whole = ([n.value for n in self._printed(t)] for t in (finding, message))
        return whole[: len(first)] == first

    def _counterparts(self, printed: Sequence[_Printed]) -> list[list[_Printed]]:
        """For each number, find the numbers that today's message prints among the same words."""
        if [n.context for n in printed] == [n.context for n in self.today]:
            return [[number] for number in self.today]
        return [[other for other in self.today if other.context == n.context] for n in printed]

    def _values_of(self, number: _Printed) -> set[str]:
        shown = number.value
        return {
            name
            for name, roundings in self.roundings.items()
            if any(math.isclose(shown, r, rel_tol=1e-8, abs_tol=self.floor) for r in roundings)
        }

    def _printed(self, text: str) -> list[_Printed]:
        for name in sorted(self.names, key=len, reverse=True):
            text = text.replace(name, "name")

        printed = []
        for match in _NUMBER.finditer(text):
            before = _words(text[max(0, match.start() - 80) : match.start()])[-_CONTEXT_WORDS:]
            after = _words(text[match.end() : match.end() + 80])[:_CONTEXT_WORDS]
            printed.append(_Printed(_read(match), (*before, "#", *after)))
        return printed


def _words(text: str) -> list[str]:
    return _NUMBER.sub("#", text).split()


def _read(match: re.Match[str]) -> float:
    exponent = match["raised"] or match["exponent"] or "0"
    try:
        value = float(f"{match['digits']}e{exponent}".translate(_PLAIN))
    except ValueError:
        return math.nan
    return value / 100 if match["percent"] else value


def _roundings(name: str, exact: float, target: float | None) -> Iterator[float]:
    yield exact
    if isinstance(exact, int):
        return
    for value in (exact * nudge for nudge in _NUDGES):
        texts = [numbers.number(value, digits) for digits in range(2, 6)]
        texts += [numbers.number(exact, digits) for digits in range(6, 13)]
        if name.endswith("power"):
            texts.append(numbers.power_percent(value, target))
        if abs(value) >= 1:
            texts.append(numbers.percent(value, 2))
        if rounding := _INWARD.get(name.rpartition(".")[2]):
            texts.append(numbers.typed(value, 3, rounding))
        yield from map(_read, _NUMBER.finditer(" ".join(texts)))


def _each_has_its_own(candidates: Sequence[set[str]], names: Collection[str]) -> bool:
    """Return whether every number can be matched with a different one of its candidate values."""
    from scipy.optimize import linear_sum_assignment  # It is slow to import, and rarely needed.

    fits = np.array([[name in options for name in names] for options in candidates], ndmin=2)
    return bool(fits[linear_sum_assignment(fits, maximize=True)].sum() == len(candidates))

"""A coherence check is an id, a status and values. Its words come from core/wording.py."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Literal

from medreport.core.plain import FrozenMap
from medreport.core.wording import Said, Value, recorded

Status = Literal["pass", "warn", "fail"]
Failure = tuple[Said, str]
"""What is wrong, and the design key to look at first."""


@dataclass(frozen=True)
class Check:
    """The outcome of one coherence check."""

    id: str
    status: Status
    message: str
    """The finding and, unless it passed, what to change."""
    finding: str
    """The finding alone, as documents print it."""
    key: str | None
    """The design key to look at first."""
    values: Mapping[str, Value] = field(default_factory=dict, hash=False)
    """The numbers and ids behind the words."""


def passed(check_id: str, said: Said) -> Check:
    return Check(check_id, "pass", said.text, said.text, None, FrozenMap(said.values))


def warned(check_id: str, said: Said, key: str | None = None) -> Check:
    message = f"{said.text} {said.remedy}"
    return Check(check_id, "warn", message, said.text, key, FrozenMap(said.values))


def judged(check_id: str, failures: Iterable[Failure | None], if_passed: Said) -> Check:
    """One check from the failures of its parts, which are usually the arms."""
    found = [failure for failure in failures if failure]
    if not found:
        return passed(check_id, if_passed)
    parts = [said for said, _ in found]
    finding, remedy = _joined(p.text for p in parts), _joined(p.remedy for p in parts)
    values = FrozenMap(dict(recorded({"failures": parts})))
    return Check(check_id, "fail", f"{finding} {remedy}", finding, found[0][1], values)


def _joined(sentences: Iterable[str]) -> str:
    """What is the same for both arms is said once."""
    distinct = list(dict.fromkeys(sentences))
    general = {re.sub("the (control|treated) arm", "each arm", text) for text in distinct}
    return general.pop() if len(general) == 1 < len(distinct) else " ".join(distinct)

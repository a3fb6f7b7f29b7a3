"""A coherence check is an id, a status and values. Its words come from core/wording.py."""

import hashlib
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

from medreport.core.plain import Added, FrozenMap
from medreport.core.wording import Message, Value, composed

Status = Literal["pass", "warn", "fail"]
Failure = tuple[Message, str]
"""What is wrong, and the design key to look at first."""
# A digit inside a name, or inside a symbol such as δ(1), does not begin a number.
_PRINTED_NUMBER = re.compile(r"(?<!\w)(?<!\w\()[−.-]?\d\S*")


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
    values: Annotated[Mapping[str, Value], Added("1.1.0")] = field(default_factory=dict, hash=False)
    """The numbers and ids behind the words."""
    message_ids: Annotated[Mapping[str, str], Added("1.2.0.dev0")] = field(
        default_factory=dict, hash=False
    )
    """The id of the message, under `message`, and that of each part, under the part's name."""
    digest: Annotated[str | None, Added("1.2.0.dev0")] = None
    """A short hash of the numbers as they were printed. A later rewording does not affect it."""


def passed(check_id: str, said: Message) -> Check:
    return _check(check_id, "pass", said, None)


def warned(check_id: str, said: Message, key: str | None = None) -> Check:
    return _check(check_id, "warn", said, key)


def judged(check_id: str, failures: Iterable[Failure | None], if_passed: Message) -> Check:
    """Make one check from the failures of its parts, which are usually the arms."""
    found = [failure for failure in failures if failure]
    if not found:
        return passed(check_id, if_passed)
    parts = [said for said, _ in found]
    finding, remedy = _joined(p.text for p in parts), _joined(p.remedy for p in parts)
    return _check(check_id, "fail", composed(finding, remedy, {"failures": parts}), found[0][1])


def digest_of(message: str, finding: str) -> str:
    printed = " ".join(_PRINTED_NUMBER.findall(f"{message} {finding}"))
    return hashlib.sha256(printed.encode()).hexdigest()[:12]


def _check(check_id: str, status: Status, said: Message, key: str | None) -> Check:
    message = said.text if status == "pass" else f"{said.text} {said.remedy}"
    ids = FrozenMap({"message": said.id, **said.part_ids} if said.id else said.part_ids)
    digest = digest_of(message, said.text)
    return Check(check_id, status, message, said.text, key, FrozenMap(said.values), ids, digest)


def _joined(sentences: Iterable[str]) -> str:
    """Join the sentences. One that is the same for both arms is said once, of each arm."""
    distinct = list(dict.fromkeys(sentences))
    general = {re.sub("the (control|treated) arm", "each arm", text) for text in distinct}
    return general.pop() if len(general) == 1 < len(distinct) else " ".join(distinct)

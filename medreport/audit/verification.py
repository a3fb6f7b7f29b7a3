"""Recalculates a record from the design inside it, and compares the two."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any, Literal

from pydantic import TypeAdapter, ValidationError

from medreport.audit.changes import calculated_answer
from medreport.audit.checksum import Content, is_intact
from medreport.audit.embedded import EmbeddedDesign, embed
from medreport.audit.environment import software
from medreport.audit.reading import RECORD_SUFFIX, Stored
from medreport.audit.record import Previous, make_record
from medreport.core.errors import IncoherentDesignError, InputError
from medreport.core.plain import flattened
from medreport.core.progress import Progress, no_progress
from medreport.core.version import VERSION

RELATIVE_TOLERANCE = 1e-8
# A variance component that is zero in theory holds rounding error, on the outcome's own scale.
_WORKING_TOLERANCE = 1e-12
# These are facts about the build, which nothing can recalculate. Only the checksum covers them.
_UNCALCULATED = ("created", "software", "templates", "checksum")
_CALCULATING_SOFTWARE = ("medreport", "numpy", "scipy")
ABSENT = "(absent)"

Verdict = Literal["recalculates", "edited", "edited_and_resealed", "other_software"]


@dataclass(frozen=True)
class Difference:
    field: str
    archived: Any
    recalculated: Any


@dataclass(frozen=True)
class Verification:
    verdict: Verdict
    compared: int
    differences: tuple[Difference, ...]
    reworded: tuple[Difference, ...]
    """Messages that another version of medreport words differently. They are no failure."""
    software: tuple[Difference, ...]
    obstacle: str | None
    """Why nothing could be recalculated."""


def verify(stored: Stored, progress: Progress = no_progress) -> Verification:
    archived, intact = stored.content, is_intact(stored.content)
    versions = tuple(_software_differences(archived))
    other_version = any(difference.field == "medreport" for difference in versions)
    differences, compared, obstacle = list[Difference](), 0, None
    try:
        design = TypeAdapter(EmbeddedDesign).validate_python(archived.get("design"))
        fresh = make_record(design.load(), _previous(archived), progress=progress)
    except (InputError, IncoherentDesignError, ValidationError) as error:
        if intact and isinstance(error, InputError) and design.matches_its_hash():
            raise
        obstacle = "Its design is malformed." if isinstance(error, ValidationError) else str(error)
    else:
        fresh["design"]["name"] = design.name
        compared, differences = _compare(archived, fresh, other_version)
        differences += _attachment_differences(stored, design)
    reworded = [
        difference
        for difference in differences
        if other_version and difference.field.endswith((".message", ".finding"))
    ]
    differences = [difference for difference in differences if difference not in reworded]
    verdict: Verdict = "recalculates"
    if not intact:
        verdict = "edited"
    elif differences or obstacle:
        verdict = "other_software" if versions else "edited_and_resealed"
    else:
        stored.trusted()
    return Verification(verdict, compared, tuple(differences), tuple(reworded), versions, obstacle)


def _software_differences(archived: Content) -> Iterator[Difference]:
    then, now = archived.get("software"), software()
    for name in _CALCULATING_SOFTWARE:
        if isinstance(then, dict) and then.get(name) != now[name]:
            yield Difference(name, then.get(name, ABSENT), now[name])


def _previous(archived: Content) -> Previous | None:
    if archived.get("previous") is None:
        return None
    previous = TypeAdapter(Previous).validate_python(archived["previous"])
    if previous.medreport != VERSION:  # Its numbers stand as that version calculated them.
        return previous
    design = previous.design.load()
    answer = calculated_answer(design)
    # The one check that needs a simulation is taken as archived.
    simulated = {
        key: status for key, status in previous.answer.checks.items() if key == "simulated_power"
    }
    answer = replace(answer, checks={**answer.checks, **simulated})
    return replace(
        previous, answer=answer, design=replace(embed(design), name=previous.design.name)
    )


def _compare(
    archived: Content, fresh: Content, other_version: bool
) -> tuple[int, list[Difference]]:
    old, new = _leaves(archived), _leaves(fresh)
    floor = _WORKING_TOLERANCE * fresh["results"]["ate"]["variance"]
    # A later version may add fields and checks, which an earlier record cannot have.
    fields = list(old) if other_version else list(dict.fromkeys([*new, *old]))
    differences = [
        Difference(field, old.get(field, ABSENT), new.get(field, ABSENT))
        for field in fields
        if not _agree(
            old.get(field, ABSENT), new.get(field, ABSENT), floor * field.startswith("working.")
        )
    ]
    return len(fields), differences


def _leaves(record: Content) -> dict[str, Any]:
    return dict(flattened({k: _by_id(v) for k, v in record.items() if k not in _UNCALCULATED}))


def _by_id(value: Any) -> Any:
    """Checks keyed by their ids, so that a check added later does not displace the rest."""
    if isinstance(value, dict):
        return {key: _by_id(item) for key, item in value.items()}
    if not isinstance(value, list):
        return value
    keyed = {str(item["id"]): item for item in value if isinstance(item, dict) and "id" in item}
    return keyed if value and len(keyed) == len(value) else [_by_id(item) for item in value]


def _agree(archived: object, recalculated: object, floor: float) -> bool:
    if isinstance(archived, bool) != isinstance(recalculated, bool):
        return False
    if isinstance(recalculated, float) and isinstance(archived, int | float):
        return math.isclose(archived, recalculated, rel_tol=RELATIVE_TOLERANCE, abs_tol=floor)
    return archived == recalculated


def _attachment_differences(stored: Stored, design: EmbeddedDesign) -> list[Difference]:
    others = [
        data
        for name, data in (stored.attachments or {}).items()
        if not name.endswith(RECORD_SUFFIX)
    ]
    if stored.attachments is None or design.content() in others:
        return []
    return [Difference("attached design", "missing or altered", "the record's own design")]

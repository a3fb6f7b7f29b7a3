"""Recalculates a record from its design and its own defaults, and compares the two."""

from dataclasses import dataclass, replace
from typing import Literal

from pydantic import TypeAdapter, ValidationError

from medreport.audit.checksum import Content, is_intact
from medreport.audit.comparison import ABSENT, Difference, FieldComparison
from medreport.audit.editions import SIMULATOR, checks_added_since
from medreport.audit.reading import RECORD_SUFFIX, Stored
from medreport.audit.recalculation import Recalculation
from medreport.audit.tolerance import Tolerance
from medreport.audit.versions import CALCULATING_SOFTWARE, EmbeddedDesign, software
from medreport.core.errors import IncoherentDesignError, InputError
from medreport.core.estimands import TOTAL
from medreport.core.progress import Progress, no_progress
from medreport.models.estimator import TEST
from medreport.outcomes.base import TOTAL_TEST

Finding = Literal["recalculates", "edited", "edited_and_resealed", "other_software"]


@dataclass(frozen=True)
class Verification:
    verdict: Finding
    compared: int = 0
    differences: tuple[Difference, ...] = ()
    reworded: tuple[Difference, ...] = ()
    """Messages that are worded differently today. They do not fail the record."""
    software: tuple[Difference, ...] = ()
    obstacle: str | None = None
    """Why nothing could be recalculated."""
    revisions: tuple[Difference, ...] = ()
    defaults: tuple[Difference, ...] = ()
    """The defaults that have changed since. The record's own were used."""
    allowances: tuple[str, ...] = ()
    """What was compared less strictly than usual, and why."""
    notes: tuple[str, ...] = ()


def verify(stored: Stored, progress: Progress = no_progress) -> Verification:
    archived, intact = stored.content, is_intact(stored.content)
    versions = _software_differences(archived)
    try:
        design = TypeAdapter(EmbeddedDesign).validate_python(archived.get("design"))
        result = _compared(stored, design, Recalculation(archived, design, progress))
    except (InputError, IncoherentDesignError, ValidationError) as error:
        if intact and isinstance(error, InputError) and design.matches_its_hash():
            raise
        malformed = "Its design, or the previous record's summary, is malformed."
        obstacle = malformed if isinstance(error, ValidationError) else str(error)
        result = Verification("edited", obstacle=obstacle)
    verdict: Finding = "recalculates"
    if not intact:
        verdict = "edited"
    elif result.differences or result.obstacle:
        formulas = [other for other in result.revisions if other.field not in SIMULATOR]
        verdict = "other_software" if versions or formulas else "edited_and_resealed"
    else:
        stored.trusted()  # This raises if a field that is not recalculated is invalid.
    return replace(result, verdict=verdict, software=versions)


def _compared(stored: Stored, design: EmbeddedDesign, again: Recalculation) -> Verification:
    record = again.record()
    other_scipy = any(other.field == "scipy" for other in _software_differences(stored.content))
    tests = frozenset({record.test, *(each.changes.get(TEST) for each in record.scenarios)})
    # Only a model of a risk has no variance, and a risk is on a unit scale.
    variance = record.results[TOTAL.id].variance or 1.0
    total_tests = [each.changes.get(TOTAL_TEST) for each in record.scenarios]
    total_tests += [named.value] if (named := record.inputs.get(TOTAL_TEST)) else []
    has_t_test = record.verdict.clusters is not None or "t" in total_tests
    tolerance = Tolerance(variance, other_scipy, tests, has_t_test)
    comparison = FieldComparison(record, again.edition, tolerance)
    comparison.run(stored.content)
    allowances = list(again.allowances)
    if tolerance.allowed_for_scipy:
        allowances.append(
            f"{tolerance.allowed_for_scipy:,} figures differ by no more than "
            "versions of SciPy do in the noncentral t distribution."
        )
    added = checks_added_since(again.edition)
    later = [check for check in record.checks if check.id in added and check.status == "warn"]
    notes = [
        *(f"Today's words for a warning: {words}" for words in comparison.reworded_warnings),
        *(f"A check added since would warn: {check.finding}" for check in later),
        *(f"The rerun would warn: {words}" for words in again.replay.rerun_warnings),
    ]
    return Verification(
        "recalculates",
        comparison.compared,
        (*again.keys_too_new(), *comparison.differences, *_attachment_differences(stored, design)),
        tuple(comparison.reworded),
        revisions=tuple(again.changed_revisions()),
        defaults=tuple(again.changed_defaults()),
        allowances=tuple(allowances),
        notes=tuple(notes),
    )


def _software_differences(archived: Content) -> tuple[Difference, ...]:
    then, now = archived.get("software"), software()
    if not isinstance(then, dict):
        return ()
    changed = (name for name in CALCULATING_SOFTWARE if then.get(name) != now[name])
    return tuple(Difference(name, then.get(name, ABSENT), now[name]) for name in changed)


def _attachment_differences(stored: Stored, design: EmbeddedDesign) -> list[Difference]:
    if stored.attachments is None:
        return []
    others = [data for name, data in stored.attachments.items() if not name.endswith(RECORD_SUFFIX)]
    if design.content() in others:
        return []
    return [Difference("attached design", "missing or altered", "the record's own design")]

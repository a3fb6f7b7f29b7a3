"""The commands `verify`, `diff` and `validate`."""

import json
from pathlib import Path
from typing import TYPE_CHECKING

import click

from medreport.cli.answer import label, size
from medreport.cli.sizing import json_option
from medreport.cli.terminal import (
    PATH,
    examples,
    progress_display,
    say,
    say_json,
    say_table,
    say_wrapped,
)
from medreport.core.errors import VerificationError
from medreport.core.numbers import count
from medreport.core.plain import plain
from medreport.core.text import printable, shortened

if TYPE_CHECKING:
    from medreport.audit.changes import Changes, SizeChange
    from medreport.audit.verification import Verification
    from medreport.audit.versions import DesignVersion

_VERDICTS = {
    "edited": "has been edited: its checksum does not match its content. Use an unedited copy.",
    "edited_and_resealed": (
        "has been edited: its checksum is in order, but the same software does not get these "
        "values from its design. Use an unedited copy."
    ),
    "other_software": (
        "was made with a different software version, and this one does not get the same values. "
        "Verify it with the versions that it names: if it differs there too, it was altered."
    ),
}
_CAUSES = {
    "default": "the default of {}",
    "revision": "the revision of {}",
    "simulation": "{}, in the size by simulation",
    "software": "the version of {}",
}


def _shown(value: object) -> str:
    return shortened(_in_words(plain(value)), 100)


def _in_words(value: object) -> str:
    """Word a plain value. Text keeps its quotes, so that a comma in it separates nothing."""
    if value is None:
        return "(not set)"
    if not isinstance(value, dict | list):
        return json.dumps(value, ensure_ascii=False)
    if not value:
        return "(none)"
    if isinstance(value, dict):
        parts = value.items()
    elif any(isinstance(item, dict | list) for item in value):
        parts = {f"row {number}": row for number, row in enumerate(value, 1)}.items()
    else:
        return ", ".join(map(_in_words, value))
    separator = "; " if any(isinstance(item, dict | list) for _, item in parts) else ", "
    return separator.join(f"{_in_words(item)} ({name})" for name, item in parts)


@click.command(epilog=examples("verify trial.audit.json", "verify trial.sap.pdf"))
@click.argument("path", metavar="FILE", type=PATH)
def verify(path: Path) -> None:
    """Recalculate an audit record, or the one inside a PDF."""
    from medreport.audit import verification
    from medreport.audit.checksum import short_checksum
    from medreport.audit.reading import open_record
    from medreport.audit.tolerance import RELATIVE_TOLERANCE

    stored = open_record(path)
    with progress_display() as progress:
        result = verification.verify(stored, progress)
    _say_findings(result)
    if result.obstacle:
        say_wrapped(result.obstacle, "It cannot be recalculated: ")
    elif result.verdict == "edited" and not result.differences:
        say_wrapped(
            "Every value recalculates, so the edit is in created, software, templates or "
            "checksum, in a name, or in a last digit."
        )
    if result.verdict != "recalculates":
        raise VerificationError(f"{printable(str(path))} {_VERDICTS[result.verdict]}")
    say_wrapped(
        f"Verified: the checksum {short_checksum(stored.content['checksum'])} matches, and all "
        f"{count(result.compared)} values recalculate from the design inside the record (integers "
        f"exactly, reals within a relative {RELATIVE_TOLERANCE:g}"
        f"{', except as said above' if result.allowances else ''})."
    )
    if stored.attachments is not None:
        say_wrapped(
            "This covers the PDF's attachments, not its pages. "
            "`medreport build` renders those again."
        )


def _say_findings(result: "Verification") -> None:
    for opening, differences in [
        ("Different software version: made with", result.software),
        ("Different revision: made with", result.revisions),
        ("A default has changed since: made with", result.defaults),
    ]:
        for other in differences:
            then, now = _shown(other.archived), _shown(other.recalculated)
            say(f"{opening} {other.field} {then}; this is {now}.")
    for difference in result.differences:
        then, now = _shown(difference.archived), _shown(difference.recalculated)
        say(f"{difference.field}: archived {then}, recalculated {now}")
    if result.reworded:
        say(f"This version words {len(result.reworded)} messages differently.")
    for note in (*result.allowances, *result.notes):
        say_wrapped(note)


@click.command(
    epilog=examples("diff approved.audit.json trial.toml", "diff v1.toml v2.toml --json")
)
@click.argument("old", type=PATH)
@click.argument("new", type=PATH)
@json_option
def diff(old: Path, new: Path, as_json: bool) -> None:
    """Show what changed between two designs or records."""
    from medreport.audit.changes import compare

    changes = compare(_version(old), _version(new))
    if as_json:
        say_json(plain(changes))
    elif changes.changed:
        _say_changes(changes)
    else:
        say("No differences in inputs, checks or sample sizes.")


def _version(path: Path) -> "DesignVersion":
    from medreport.audit.reading import Stored, open_design_or_record
    from medreport.audit.versions import calculated_version

    source = open_design_or_record(path)
    if isinstance(source, Stored):
        return source.trusted().as_previous().version()
    return calculated_version(source)


def _say_changes(changes: "Changes") -> None:
    for title, values in [("Inputs", changes.inputs), ("Other entries", changes.other)]:
        if values:
            say(f"{title}:")
        for change in values:
            say(f"  {change.key}: {_from_to(change.old, change.new)}")
    if changes.causes:
        say("Causes other than the inputs:")
    for cause in changes.causes:
        say(f"  {_CAUSES[cause.kind].format(cause.key)}: {_from_to(cause.old, cause.new)}")
    if changes.checks:
        say("Checks:")
    for check in changes.checks:
        say(f"  {check.id}: {check.old or '(not run)'} -> {check.new or '(not run)'}")
    say()
    rows = [[f"N, {label(name)}", *_sizes(change)] for name, change in changes.n.items()]
    rows.append(["To randomize", *_sizes(changes.randomized_total)])
    say_table([["", "Old", "New", "Change"], *rows])
    if changes.detectable:
        say("Smallest detectable strength:")
    for row in changes.detectable:
        say(f"  {row.key}: {row.old or 'none'} -> {row.new or 'none'}")


def _from_to(old: object, new: object) -> str:
    """Word both values in full, because the change may be at the end of one."""
    return f"{_in_words(plain(old))} -> {_in_words(plain(new))}"


def _sizes(change: "SizeChange") -> list[str]:
    return [size(change.old), size(change.new), f"{change.change:+,}" if change.change else ""]


@click.command(epilog=examples("validate -o quality"))
@click.option("-o", "--output-dir", type=PATH, default=".", metavar="DIR", help="Default: here.")
def validate(output_dir: Path) -> None:
    """Check this installation against reference cases.

    Writes medreport-validation.html and .pdf, and exits with status 1 on any miss.
    """
    from medreport.audit.validation import run_cases
    from medreport.pipeline.validating import write_report

    cases = run_cases()
    paths, publisher = write_report(cases, output_dir)
    misses = [case for case in cases if not case.passed]
    for case in misses:
        obtained = "nothing" if case.obtained is None else case.obtained
        say(
            f"Miss: {case.design}; {case.quantity}, {case.estimand}: "
            f"expected {case.expected}, obtained {obtained}"
        )
    say(f"{len(cases) - len(misses)} of {len(cases)} reference values were reproduced.")
    for path in paths:
        say(f"Wrote {path}")
    for note in publisher.notes:
        say_wrapped(note, "Warning: ")
    if misses:
        raise VerificationError(
            f"{len(misses)} reference values were missed. Reinstall medreport before relying on it."
        )
    if publisher.no_pdf:
        raise publisher.no_pdf

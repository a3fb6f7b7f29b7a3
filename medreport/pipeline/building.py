"""From a design or an archived record to documents on disk."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, TypeVar

from medreport.audit.checksum import Content, sealed
from medreport.audit.reading import Stored, open_design_or_record, open_record
from medreport.audit.record import make_record
from medreport.core.errors import InputError, Problem
from medreport.core.progress import Progress, no_progress
from medreport.core.vocabulary import DOCUMENTS, FORMATS, Document, Format
from medreport.design.loader import Design, DesignLike, load
from medreport.keys.values import BadValueError, Choice
from medreport.pipeline.calculating_aside import calculated_aside
from medreport.planning import sweeps
from medreport.planning.calculation import Calculation
from medreport.report.figures.assistant import Assistant
from medreport.report.released.sweeps import RELEASED_REVISION, old_files_with_sweeps
from medreport.report.template_files import Overrides, read_overrides

if TYPE_CHECKING:
    from medreport.pipeline.publication import Publication, Written

Name = TypeVar("Name", Document, Format)
PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class BuildResult:
    calculation: Calculation
    record_path: Path
    document_paths: tuple[Path, ...]
    notes: tuple[str, ...]
    """What else the user should know: an archived record, a stale document, a missing glyph."""


def build(
    design: DesignLike,
    output_dir: PathLike | None = None,
    *,
    formats: str | Iterable[str] = ("html", "pdf"),
    documents: str | Iterable[str] = ("sap",),
    templates: PathLike | None = None,
    previous: PathLike | None = None,
) -> BuildResult:
    """Writes the documents and the audit record, by default beside the design.

    `design` may also be the path of an audit record, whose numbers are then rendered as archived.
    """
    result, written = run_build(design, output_dir, formats, documents, templates, previous)
    if written.failure:
        raise written.failure
    return result


def run_build(
    design: DesignLike,
    output_dir: PathLike | None,
    formats: str | Iterable[str],
    documents: str | Iterable[str],
    templates: PathLike | None,
    previous: PathLike | None,
    progress: Progress = no_progress,
    assistant: Assistant | None = None,
    may_fork: bool = False,
) -> tuple[BuildResult, "Written"]:
    """With what the command line reports beside the public result."""
    wanted = [
        (d, f)
        for d in _chosen(documents, DOCUMENTS, "document")
        for f in _chosen(formats, FORMATS, "format")
    ]
    source = (
        open_design_or_record(Path(design))
        if isinstance(design, str | os.PathLike)
        else load(design)
    )
    overrides = read_overrides(None if templates is None else Path(templates))
    work = partial(_record_content, source, overrides, previous)

    def prepared() -> "Publication":
        # Imported here, so that it loads during the calculation.
        from medreport.pipeline.publication import Publication

        return Publication(source, output_dir, wanted, overrides, assistant)

    # Only the command line allows it: a program that imports medreport is never copied.
    if may_fork and any(medium == "pdf" for _, medium in wanted):
        content, publication = calculated_aside(work, progress, lambda: prepared().warmed())
    else:
        content, publication = work(progress), None
    written = (publication or prepared()).write(content)
    notes = *written.warnings, *written.kept
    return BuildResult(written.record, written.record_path, written.documents, notes), written


def _chosen(names: str | Iterable[str], options: tuple[Name, ...], what: str) -> list[Name]:
    listed = names.split(",") if isinstance(names, str) else list(names)
    chosen: list[Name] = []
    for name in listed or [""]:
        try:
            chosen.append(options[options.index(Choice(options).parse(name))])
        except BadValueError as error:
            remedy = error.remedy.replace(", in quotes", "")
            raise InputError(Problem(error.rule, remedy, key=what, value=f'"{name}"')) from None
    return list(dict.fromkeys(chosen))


def _record_content(
    source: Design | Stored, overrides: Overrides, previous: PathLike | None, progress: Progress
) -> Content:
    if isinstance(source, Design):
        earlier = None if previous is None else open_record(Path(previous)).trusted().as_previous()
        revision = RELEASED_REVISION if old_files_with_sweeps(overrides) else sweeps.REVISION
        return make_record(source, earlier, overrides.hashes, progress, sweeps_revision=revision)
    if previous is not None:
        rule = "An archived record is rendered as it is, so it cannot gain a table of changes."
        raise InputError(
            Problem(rule, "Build from the design, or use `medreport diff`.", source.file)
        )
    if source.trusted().templates == overrides.hashes:
        return source.content
    # The record must name the templates that made these pages; its numbers stay as archived.
    return sealed({**source.content, "templates": overrides.hashes})

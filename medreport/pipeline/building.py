"""Writes the documents of a design, or of an archived record."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path
from typing import TypeVar

from medreport.audit.archive import RecordSlot, locked
from medreport.audit.checksum import Content, sealed
from medreport.audit.reading import Stored, open_design_or_record, open_record
from medreport.audit.record import Record, make_record
from medreport.core.errors import InputError, OutputError, Problem
from medreport.core.progress import Progress, no_progress
from medreport.core.text import printable
from medreport.core.vocabulary import DOCUMENTS, FORMATS, Document, Format
from medreport.core.writing import replace_files
from medreport.design.loader import Design, DesignLike, load
from medreport.keys.values import BadValueError, Choice
from medreport.pipeline.destination import destination_of
from medreport.planning import sweeps
from medreport.planning.calculation import Calculation
from medreport.report.pdf.engine import Attachment
from medreport.report.publisher import record_publisher
from medreport.report.released.house_style import RELEASED_REVISION, old_files_with_sweeps
from medreport.report.template_files import Overrides, read_overrides

Name = TypeVar("Name", Document, Format)
PathLike = str | os.PathLike[str]


@dataclass(frozen=True)
class BuildResult:
    calculation: Calculation
    record_path: Path
    document_paths: tuple[Path, ...]
    notes: tuple[str, ...]
    """What else the user should know: an archived record, a stale document, a missing glyph."""


@dataclass(frozen=True)
class Written:
    """What a build wrote, in the detail that the command prints."""

    record: Record
    record_path: Path
    documents: tuple[Path, ...]
    pdf_engine: str | None
    kept: list[str]
    warnings: list[str]
    failure: OutputError | None
    """Why the PDFs are missing, if no engine could be loaded."""


def build(
    design: DesignLike,
    output_dir: PathLike | None = None,
    *,
    formats: str | Iterable[str] = ("html", "pdf"),
    documents: str | Iterable[str] = ("sap",),
    templates: PathLike | None = None,
    previous: PathLike | None = None,
) -> BuildResult:
    """Write the documents and the audit record, by default beside the design.

    `design` may also be the path of an audit record, whose numbers are then rendered as archived.
    """
    written = run_build(design, output_dir, formats, documents, templates, previous)
    if written.failure:
        raise written.failure
    notes = *written.warnings, *written.kept
    return BuildResult(written.record, written.record_path, written.documents, notes)


def run_build(
    design: DesignLike,
    output_dir: PathLike | None,
    formats: str | Iterable[str],
    documents: str | Iterable[str],
    templates: PathLike | None,
    previous: PathLike | None,
    progress: Progress = no_progress,
) -> Written:
    """Calculate, render, and then write all of the files or none of them."""
    wanted = [
        (document, medium)
        for document in _chosen(documents, DOCUMENTS, "document")
        for medium in _chosen(formats, FORMATS, "format")
    ]
    source = (
        open_design_or_record(Path(design))
        if isinstance(design, str | os.PathLike)
        else load(design)
    )
    overrides = read_overrides(None if templates is None else Path(templates))
    content = record_content(source, overrides, previous, progress)
    destination = destination_of(source, output_dir, wanted)
    record_path = destination.record_path
    with locked(destination.folder):
        slot = RecordSlot(record_path)
        if isinstance(source, Design):
            content = slot.record_to_keep(content)
        record, stored = Stored(str(record_path), content).trusted(), slot.bytes_of(content)
        publisher = record_publisher(record, overrides)
        files = {}
        for document, medium in wanted:
            attached = attachments_of(document, record, record_path.name, stored)
            if rendered := publisher.render(document, medium, attached):
                files[destination.document_path(document, medium)] = rendered
        history = slot.history(content)
        replace_files({**history, record_path: stored, **files})
        stale = destination.stale_documents(record.checksum, files)
    kept = [f"The earlier record is kept as {path}." for path in history]
    warnings = list(publisher.notes)
    for path in stale:
        warnings.append(f"{path} is left from an earlier design or record, and was not rebuilt.")
    return Written(
        record, record_path, tuple(files), publisher.pdf_engine, kept, warnings, publisher.no_pdf
    )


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


def record_content(
    source: Design | Stored, overrides: Overrides, previous: PathLike | None, progress: Progress
) -> Content:
    if isinstance(source, Design):
        earlier = None if previous is None else open_record(Path(previous)).trusted().as_previous()
        revision = RELEASED_REVISION if old_files_with_sweeps(overrides) else sweeps.REVISION
        return make_record(source, earlier, overrides.hashes, progress, sweeps_revision=revision)
    if previous is not None:
        rule = "An archived record is rendered as it is, so it cannot gain a table of changes."
        remedy = "Build from the design, or use `medreport diff`."
        raise InputError(Problem(rule, remedy, source.file))
    if source.trusted().templates == overrides.hashes:
        return source.content
    # The record must name the templates that made these pages; its numbers stay as archived.
    return sealed({**source.content, "templates": overrides.hashes})


def attachments_of(
    document: Document, record: Record, record_name: str, stored: bytes
) -> list[Attachment]:
    if document != "sap":
        return []
    return [
        Attachment(record.design.name, record.design.content(), "The design file", "Source"),
        Attachment(printable(record_name), stored, "The audit record", "Data"),
    ]

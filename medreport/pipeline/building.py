"""From a design or an archived record to documents on disk."""

import os
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TypeVar

from medreport.audit.archive import RecordSlot, locked
from medreport.audit.checksum import Content, sealed
from medreport.audit.reading import (
    RECORD_SUFFIX,
    Stored,
    open_design_or_record,
    open_record,
    record_adapter,
)
from medreport.audit.record import Record, make_record
from medreport.core.errors import InputError, OutputError, Problem
from medreport.core.progress import Progress, no_progress
from medreport.core.text import printable
from medreport.core.vocabulary import DOCUMENTS, FORMATS, Document, Format
from medreport.core.writing import replace_files
from medreport.design.loader import Design, DesignLike, load
from medreport.keys.values import BadValueError, Choice
from medreport.pipeline.calculating_aside import calculated_aside
from medreport.pipeline.leftovers import document_path, stale_documents
from medreport.planning import sweeps
from medreport.planning.calculation import Calculation
from medreport.report.figures.assistant import Assistant
from medreport.report.pdf.engine import Attachment, Engine
from medreport.report.pdf.warming import warm_engine
from medreport.report.publisher import Publisher, record_publisher
from medreport.report.released.sweeps import RELEASED_REVISION, old_files_with_sweeps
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
class BuildReport:
    """A build, with what the command line reports beside the public result."""

    result: BuildResult
    record: Record
    pdf_engine: str | None
    kept: list[str]
    warnings: list[str]
    failure: OutputError | None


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
    report = run_build(design, output_dir, formats, documents, templates, previous)
    if report.failure:
        raise report.failure
    return report.result


def run_build(
    design: DesignLike,
    output_dir: PathLike | None,
    formats: str | Iterable[str],
    documents: str | Iterable[str],
    templates: PathLike | None,
    previous: PathLike | None,
    progress: Progress = no_progress,
    assistant: Assistant | None = None,
) -> BuildReport:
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
    # Only the command line has an assistant: a program that imports medreport is never copied.
    content, engine = (
        calculated_aside(work, progress, _prepared_engine) if assistant else (work(progress), None)
    )
    folder, stem = _destination(source, output_dir)
    record_path = folder / f"{stem}{RECORD_SUFFIX}"
    if isinstance(source, Stored):
        _protect(Path(source.file), [document_path(folder, stem, *names) for names in wanted])
    with locked(folder):
        slot = RecordSlot(record_path)
        content = content if isinstance(source, Stored) else slot.settled(content)
        record, stored = Stored(str(record_path), content).trusted(), slot.bytes_of(content)
        publisher = record_publisher(record, overrides, assistant, engine)
        rendered = {}
        # PDFs first, since their engine can load while the figures are drawn.
        for document, medium in sorted(wanted, key=lambda names: names[1] != "pdf"):
            attachments = _attachments(record, stored, stem, publisher) if document == "sap" else []
            rendered[document, medium] = publisher.render(document, medium, attachments)
        files = {
            document_path(folder, stem, *names): page
            for names in wanted
            if (page := rendered[names])
        }
        history = slot.history(content)
        replace_files({**history, record_path: stored, **files})
        stale = list(stale_documents(folder, stem, record.checksum, files))
    kept = [f"The earlier record is kept as {path}." for path in history]
    warnings = [*publisher.notes]
    warnings += [
        f"{path} is left from an earlier design or record, and was not rebuilt." for path in stale
    ]
    result = BuildResult(record, record_path, tuple(files), (*warnings, *kept))
    engine_name = publisher.engine.name if publisher.engine else None
    return BuildReport(result, record, engine_name, kept, warnings, publisher.no_pdf)


def _prepared_engine() -> Engine | None:
    record_adapter()  # Also slow the first time, and needed next.
    return warm_engine()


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


def _destination(source: Design | Stored, output_dir: PathLike | None) -> tuple[Path, str]:
    path = Path(source.file if isinstance(source, Stored) else source.origin.path or "design")
    stem = (
        path.stem.removesuffix(".audit").removesuffix(".sap")
        if isinstance(source, Stored)
        else path.stem
    )
    return path.parent if output_dir is None else Path(output_dir), stem


def _protect(source: Path, targets: list[Path]) -> None:
    """A PDF given as the source may be the signed copy."""
    if any(target.resolve() == source.resolve() for target in targets):
        remedy = "Give another folder with -o."
        raise InputError(Problem("Rendering it again would overwrite it.", remedy, str(source)))


def _attachments(
    record: Record, stored: bytes, stem: str, publisher: Publisher
) -> list[Attachment]:
    created = publisher.created
    return [
        Attachment(
            record.design.name, record.design.content(), "The design file", "Source", created
        ),
        Attachment(printable(stem) + RECORD_SUFFIX, stored, "The audit record", "Data", created),
    ]

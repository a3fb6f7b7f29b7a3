"""Writes a record and its documents, all or none, and keeps the record that they replace."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Self

from medreport.audit.archive import RecordSlot, locked
from medreport.audit.checksum import Content
from medreport.audit.reading import RECORD_SUFFIX, Stored, record_adapter
from medreport.audit.record import Record
from medreport.core.errors import InputError, OutputError, Problem
from medreport.core.text import printable
from medreport.core.vocabulary import Document, Format
from medreport.core.writing import replace_files
from medreport.design.loader import Design
from medreport.pipeline.leftovers import document_path, stale_documents
from medreport.report.figures.assistant import Assistant
from medreport.report.pdf.engine import Attachment, Engine
from medreport.report.pdf.warming import warm_engine
from medreport.report.publisher import Publisher, record_publisher
from medreport.report.template_files import Overrides


@dataclass(frozen=True)
class Written:
    record: Record
    record_path: Path
    documents: tuple[Path, ...]
    pdf_engine: str | None
    kept: list[str]
    warnings: list[str]
    failure: OutputError | None


class Publication:
    def __init__(
        self,
        source: Design | Stored,
        output_dir: str | os.PathLike[str] | None,
        wanted: Sequence[tuple[Document, Format]],
        overrides: Overrides,
        assistant: Assistant | None,
    ) -> None:
        self._source, self._overrides, self._assistant = source, overrides, assistant
        self._folder, self._stem = _destination(source, output_dir)
        self._record_path = self._folder / f"{self._stem}{RECORD_SUFFIX}"
        self._paths = {names: document_path(self._folder, self._stem, *names) for names in wanted}
        self._engine: Engine | None = None

    def warmed(self) -> Self:
        """Does ahead what is slow and needs no numbers."""
        record_adapter()
        self._engine = warm_engine()
        return self

    def write(self, content: Content) -> Written:
        source, record_path = self._source, self._record_path
        if isinstance(source, Stored):
            _protect(Path(source.file), list(self._paths.values()))
        with locked(self._folder):
            slot = RecordSlot(record_path)
            content = content if isinstance(source, Stored) else slot.settled(content)
            record, stored = Stored(str(record_path), content).trusted(), slot.bytes_of(content)
            publisher = record_publisher(record, self._overrides, self._assistant, self._engine)
            files = self._rendered(publisher, record, stored)
            history = slot.history(content)
            replace_files({**history, record_path: stored, **files})
            stale = list(stale_documents(self._folder, self._stem, record.checksum, files))
        kept = [f"The earlier record is kept as {path}." for path in history]
        warnings = [*publisher.notes]
        warnings += [
            f"{path} is left from an earlier design or record, and was not rebuilt."
            for path in stale
        ]
        engine = publisher.engine.name if publisher.engine else None
        return Written(record, record_path, tuple(files), engine, kept, warnings, publisher.no_pdf)

    def _rendered(self, publisher: Publisher, record: Record, stored: bytes) -> dict[Path, bytes]:
        pages = {}
        # PDFs first, since they can be laid out while the figures are drawn.
        for name, medium in sorted(self._paths, key=lambda names: names[1] != "pdf"):
            attachments = (
                _attachments(record, stored, self._stem, publisher) if name == "sap" else []
            )
            pages[name, medium] = publisher.render(name, medium, attachments)
        return {path: page for names, path in self._paths.items() if (page := pages[names])}


def _destination(
    source: Design | Stored, output_dir: str | os.PathLike[str] | None
) -> tuple[Path, str]:
    path = Path(source.file if isinstance(source, Stored) else source.origin.path or "design")
    stem = (
        path.stem.removesuffix(".audit").removesuffix(".sap")
        if isinstance(source, Stored)
        else path.stem
    )
    return path.parent if output_dir is None else Path(output_dir), stem


def _protect(source: Path, targets: list[Path]) -> None:
    """A PDF given as the source may be the signed copy."""
    # Paths are not compared, because macOS opens one file under names that differ in case.
    if any(_same_file(target, source) for target in targets):
        remedy = "Give another folder with -o."
        raise InputError(Problem("Rendering it again would overwrite it.", remedy, str(source)))


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:  # A file that is missing or out of reach cannot be overwritten.
        return False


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

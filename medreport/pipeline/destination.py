"""Where a build writes its files, and which older documents it leaves there."""

import contextlib
import io
import os
import zipfile
from collections.abc import Container, Iterable
from dataclasses import dataclass
from pathlib import Path

from medreport.audit.checksum import short_checksum
from medreport.audit.reading import RECORD_SUFFIX, Stored, open_pdf
from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.reading import read_bytes
from medreport.core.vocabulary import DOCUMENTS, FORMATS, Document, Format
from medreport.design.loader import Design


@dataclass(frozen=True)
class Destination:
    folder: Path
    stem: str

    @property
    def record_path(self) -> Path:
        return self.folder / f"{self.stem}{RECORD_SUFFIX}"

    def document_path(self, document: Document, medium: Format) -> Path:
        return self.folder / f"{self.stem}.{document}.{medium}"

    def stale_documents(self, checksum: str, fresh: Container[Path]) -> list[Path]:
        """Return the documents here that do not name the record with this checksum."""
        paths = (self.document_path(name, medium) for name in DOCUMENTS for medium in FORMATS)
        older = (path for path in paths if path not in fresh and path.is_file())
        return [path for path in older if not _carries(path, short_checksum(checksum))]


def destination_of(
    source: Design | Stored,
    output_dir: str | os.PathLike[str] | None,
    wanted: Iterable[tuple[Document, Format]],
) -> Destination:
    """Name the outputs after the source. Refuse to overwrite it: it may be the signed PDF."""
    path = Path(source.file if isinstance(source, Stored) else source.origin.path or "design")
    folder = path.parent if output_dir is None else Path(output_dir)
    if isinstance(source, Design):
        return Destination(folder, path.stem)
    destination = Destination(folder, path.stem.removesuffix(".audit").removesuffix(".sap"))
    # Paths are not compared, because macOS opens one file under names that differ in case.
    if any(_same_file(destination.document_path(*names), path) for names in wanted):
        remedy = "Give another folder with -o."
        raise InputError(Problem("Rendering it again would overwrite it.", remedy, str(path)))
    return destination


def _same_file(first: Path, second: Path) -> bool:
    try:
        return first.samefile(second)
    except OSError:  # A file that is missing or out of reach cannot be overwritten.
        return False


def _carries(path: Path, checksum: str) -> bool:
    """Return whether the document has this checksum in its text or its metadata."""
    # A document that cannot be read counts as stale, whatever its library raises.
    with contextlib.suppress(Exception):
        content = read_bytes(path, "a document", limits.PDF_BYTES)
        if path.suffix == ".docx":
            with zipfile.ZipFile(io.BytesIO(content)).open("docProps/core.xml") as properties:
                content = properties.read(limits.MIB)
        elif path.suffix == ".pdf":
            content = str(open_pdf(content).metadata).encode()
        return checksum.encode() in content
    return False

"""Turns one set of facts into documents in each format, and collects what the user should know."""

import contextlib
import threading
import tomllib
from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any

from medreport.audit.checksum import short_checksum
from medreport.audit.record import Record
from medreport.core.errors import InputError, MedreportError, OutputError, Problem
from medreport.core.plain import plain
from medreport.core.text import printable, series, shortened
from medreport.core.vocabulary import Format
from medreport.core.writing import using_temporary_folder
from medreport.report.context.documents import context_for
from medreport.report.edition import CurrentEdition
from medreport.report.fonts import code_point, missing_characters
from medreport.report.page import Composer, Page, html_of
from medreport.report.pdf.engine import Attachment
from medreport.report.pdf.layout import how_to_get_pango, pdf_engine, pdf_of
from medreport.report.released.house_style import ClosedEdition, closed_context
from medreport.report.template_files import Overrides
from medreport.report.text import text_of

_CHARACTERS_NAMED = 8
# Matplotlib has one set of settings for the whole process, and neither PDF engine promises to be
# safe in threads. So threads take turns to render a document.
_RENDERING = threading.Lock()


class Publisher:
    def __init__(self, context: Mapping[str, Any], overrides: Overrides, first_section: str = "1"):
        self._edition = (
            ClosedEdition(overrides, context["record"])
            if overrides.is_closed
            else CurrentEdition(overrides)
        )
        self._composer = Composer(context, first_section)
        self._created = context["created"]
        self.pdf_engine: str | None = None
        """The name and version of the engine that made the PDFs."""
        self.no_pdf: OutputError | None = None
        """Why no PDF can be made on this computer."""
        self._notes = list(overrides.notes)

    @property
    def notes(self) -> list[str]:
        """What the user should know about the documents made so far, each thing once."""
        return list(dict.fromkeys(map(printable, [*self._notes, *self._edition.notes])))

    def compose(self, document: str, medium: Format) -> Page:
        """Return the document's words as an HTML tree. No figure is drawn yet."""
        page = self._composer.compose(self._edition.templates_for(document), document, medium)
        if medium != "txt":
            self._note_missing_characters(page)
        self._edition.note_unstated(document, page)
        return page

    def render(
        self, document: str, medium: Format, attachments: Sequence[Attachment] = ()
    ) -> bytes | None:
        """Return the file, or None if no PDF engine loads; `no_pdf` then says what to install."""
        try:
            # WeasyPrint's fonts, and sometimes Matplotlib's cache, go in the temporary folder.
            with _RENDERING, using_temporary_folder():
                page = self.compose(document, medium)
                if medium in ("html", "txt"):
                    return html_of(page) if medium == "html" else text_of(page)
                created = datetime.fromisoformat(self._created)
                if medium == "pdf":
                    return self._pdf(page, document, attachments, created)
                from medreport.report.word.document import docx_of  # Slow to import.

                return docx_of(page, document, created)
        except MedreportError:
            raise
        except Exception as error:  # Figures and layout act on whatever a template gave them.
            rule = f"The {document} document cannot be laid out as {medium}: {error!r}."
            remedy = "Check any house templates, and check a record with `medreport verify`."
            raise InputError(Problem(rule, remedy)) from error

    def _pdf(
        self, page: Page, document: str, attachments: Sequence[Attachment], created: datetime
    ) -> bytes | None:
        try:
            engine = pdf_engine()
        except OutputError as error:
            self.no_pdf = error
            return None
        with contextlib.closing(engine):
            content, fits = pdf_of(page, engine, attachments, created)
        self.pdf_engine = engine.name
        if not engine.archival:
            self._notes.append(
                f"WeasyPrint could not load Pango, so {engine.name} made the PDF. "
                "It is not PDF/A and has no attachments: keep the audit record with it. "
                f"For a PDF that has both, {how_to_get_pango()}."
            )
        if not fits:
            part = "summary" if document == "sap" else "text"
            self._notes.append(
                f"The {document} {part} overruns its page limit. Shorten the title and names."
            )
        for url in engine.refused:
            self._notes.append(
                f"{shortened(url)} was not fetched. A template must embed it as a data: URL."
            )
        return content

    def _note_missing_characters(self, page: Page) -> None:
        if missing := missing_characters(page.root.text_content()):
            codes = [code_point(character) for character in missing[:_CHARACTERS_NAMED]]
            listed = series([*codes, "others"] if missing[_CHARACTERS_NAMED:] else codes)
            self._notes.append(
                f"No font on this computer has a glyph for {listed}, so the PDF and figures show "
                "the number in its place. Install a font for that script, such as Noto."
            )


def _stated_paper(record: Record) -> str | None:
    """Return the paper size only if the design states it, because a grant has its own default."""
    try:
        stated = "paper" in tomllib.loads(record.design.text).get("report", {})
    except (tomllib.TOMLDecodeError, TypeError):
        return None
    return record.protocol.report.paper if stated else None


def template_context(record: Record, closed: bool = False) -> dict[str, Any]:
    """Return the facts that the current templates may read, or the closed ones."""
    try:
        context = closed_context(record) if closed else context_for(record)
    except Exception as error:  # A record from a file can have valid fields that do not agree.
        rule = f"The record's figures do not fit together: {error!r}."
        raise InputError(Problem(rule, "Check it with `medreport verify`.")) from error
    return {
        **context,
        "definitions": plain(record.definitions),
        "created": record.created,
        "stamp": f"medreport audit record {short_checksum(record.checksum)}",
        "stated_paper": _stated_paper(record),
    }


def record_publisher(record: Record, overrides: Overrides) -> Publisher:
    context = template_context(record, overrides.is_closed)
    return Publisher(context, overrides, record.protocol.report.first_section)

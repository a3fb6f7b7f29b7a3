"""Opens a file that may be a design, a record, or a PDF that carries a record."""

import io
import json
import math
from dataclasses import dataclass
from functools import cache
from pathlib import Path, PurePath
from typing import Any, NoReturn

from pydantic import TypeAdapter, ValidationError

from medreport.audit.checksum import Content, is_intact
from medreport.audit.record import Record
from medreport.audit.release_1_0 import upgraded
from medreport.core import limits
from medreport.core.errors import InputError, Problem, VerificationError
from medreport.core.reading import decode, read_bytes, too_large
from medreport.core.text import printable
from medreport.core.version import RECORD_FORMAT
from medreport.design.faults import dotted
from medreport.design.loader import Design, load_bytes
from medreport.design.syntax import TOO_DEEP

RECORD_SUFFIX = ".audit.json"
_RECORD = "an audit record"
_GET_A_COPY = "Use an unedited copy: the history folder and the sap PDF may each hold one."
_PDF_SIGNATURE = b"%PDF"
_LARGEST_EXACT = 2**53


@dataclass(frozen=True)
class Stored:
    """A record as it was read, before its checksum and its fields are checked."""

    file: str
    content: Content
    attachments: dict[str, bytes] | None = None
    """Everything attached to the PDF that it came from."""

    def trusted(self) -> Record:
        """Return the typed record, if its checksum holds."""
        if not is_intact(self.content):
            raise VerificationError(
                f"{printable(self.file)} has been edited: its checksum does not match. "
                f"`medreport verify` names the fields. {_GET_A_COPY}"
            )
        try:
            return record_adapter().validate_python(upgraded(self.content))
        except ValidationError as error:
            problems = []
            for fault in error.errors():
                rule = f"This is not a valid record: {fault['msg']}."
                problems.append(Problem(rule, _GET_A_COPY, self.file, key=dotted(fault["loc"])))
            raise InputError(*problems) from None


@cache
def record_adapter() -> TypeAdapter[Record]:
    return TypeAdapter(Record)


def open_design_or_record(path: Path) -> Design | Stored:
    suffix = path.suffix.lower()
    kind, limit = {
        ".pdf": ("a PDF", limits.PDF_BYTES),
        ".json": (_RECORD, limits.RECORD_BYTES),
        ".toml": ("a design file", limits.DESIGN_BYTES),
    }.get(suffix, ("a design file or a record", limits.PDF_BYTES))
    return design_or_record(read_bytes(path, kind, limit), str(path))


def design_or_record(content: bytes, file: str) -> Design | Stored:
    return _stored(content, file) if holds_record(content, file) else load_bytes(content, file)


def holds_record(content: bytes, file: str) -> bool:
    suffix = PurePath(file).suffix.lower()
    looks_like_json = suffix == ".json" or (suffix != ".toml" and content.lstrip().startswith(b"{"))
    return looks_like_json or content.startswith(_PDF_SIGNATURE)


def open_record(path: Path) -> Stored:
    return _stored(read_bytes(path, f"{_RECORD} or a PDF", limits.PDF_BYTES), str(path))


def _stored(content: bytes, file: str) -> Stored:
    if not content.startswith(_PDF_SIGNATURE):
        return Stored(file, parse_record(content, file))
    attachments = _attachments(content, file)
    records = [data for name, data in attachments.items() if name.endswith(RECORD_SUFFIX)]
    if len(records) != 1:
        rule = f"This PDF has {'more than one' if records else 'no'} audit record attached."
        remedy = f"Only a sap PDF made with WeasyPrint carries one; give the {RECORD_SUFFIX} file."
        raise InputError(Problem(rule, remedy, file))
    return Stored(file, parse_record(records[0], f"{file} (attachment)"), attachments)


def parse_record(content: bytes, file: str) -> Content:
    if len(content) > limits.RECORD_BYTES:
        raise too_large(file, _RECORD, limits.RECORD_BYTES)
    remedy = f"Give the {RECORD_SUFFIX} file that `medreport build` wrote, or the sap PDF."
    text = decode(content, file, remedy).text
    if not text.lstrip().startswith("{"):
        raise InputError(Problem(f"This is not {_RECORD}.", remedy, file))
    try:
        record: Content = json.loads(
            text, parse_constant=_refuse, parse_int=_integer, object_pairs_hook=_unique
        )
        _require_canonical(record, 0)
    except RecursionError:
        raise InputError(Problem(TOO_DEEP[0], _GET_A_COPY, file)) from None
    except ValueError as error:
        rule = f"The record is truncated or damaged: {getattr(error, 'msg', error)}."
        raise InputError(Problem(rule, _GET_A_COPY, file, getattr(error, "lineno", None))) from None
    version = record.get("format")
    if type(version) is int and version > RECORD_FORMAT:
        rule = f"The record is in format {version}, a newer format than this medreport reads."
        raise InputError(Problem(rule, "Upgrade medreport.", file))
    if not {"checksum", "results"} & record.keys() or not {"format", "design"} & record.keys():
        raise InputError(Problem(f"This JSON is not {_RECORD}.", remedy, file))
    return record


def _refuse(value: object) -> NoReturn:
    raise ValueError(f"it holds {value}, which strict JSON does not allow")


def _integer(digits: str) -> int | float:
    # Other JSON tools rewrite 1e16 in full, and RFC 8785 has no integers that large.
    return int(digits) if abs(float(digits)) < _LARGEST_EXACT else float(digits)


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    """Refuse a repeated key, which could show a reader one value and the checksum another."""
    table = dict(pairs)
    if len(table) < len(pairs):
        _refuse("a duplicate key")
    return table


def _require_canonical(value: object, depth: int) -> None:
    if depth > limits.NESTING:
        raise RecursionError
    if isinstance(value, float) and not math.isfinite(value):
        _refuse("an infinite number")
    if isinstance(value, str):
        value.encode()  # Raises on half of a surrogate pair.
    if isinstance(value, dict | list):
        for item in [*value, *value.values()] if isinstance(value, dict) else value:
            _require_canonical(item, depth + 1)


def open_pdf(content: bytes) -> Any:
    import pypdf  # Slow to import, and most commands need no PDF.

    return pypdf.PdfReader(io.BytesIO(content))


def _attachments(content: bytes, file: str) -> dict[str, bytes]:
    from pypdf.errors import LimitReachedError

    found: dict[str, bytes] = {}
    try:
        for attachment in open_pdf(content).attachment_list:
            name = attachment.alternative_name or attachment.name
            found["_" * (name in found) + name] = attachment.content
            if sum(map(len, found.values())) > limits.RECORD_BYTES:
                raise LimitReachedError
    except LimitReachedError:
        raise too_large(file, "a PDF's unpacked attachments", limits.RECORD_BYTES) from None
    except Exception:  # pypdf raises errors of many built-in types on a damaged file.
        rule = "This PDF is damaged or encrypted, and its attachments cannot be read."
        raise InputError(Problem(rule, f"Give the {RECORD_SUFFIX} file instead.", file)) from None
    return found

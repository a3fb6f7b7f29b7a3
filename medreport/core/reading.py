"""Reads a file that the user named: within a size limit, and in the encoding it was saved in."""

import codecs
import stat
from dataclasses import dataclass
from pathlib import Path

from medreport.core.errors import InputError, Problem
from medreport.core.limits import MIB

BYTE_ORDER_MARK = "\ufeff"
ASSUMED_CODE_PAGE = "windows-1252"
# UTF-32 comes first because its little-endian mark begins with that of UTF-16.
_MARKS = {
    "utf-32-le": codecs.BOM_UTF32_LE,
    "utf-32-be": codecs.BOM_UTF32_BE,
    "utf-8": codecs.BOM_UTF8,
    "utf-16-le": codecs.BOM_UTF16_LE,
    "utf-16-be": codecs.BOM_UTF16_BE,
}
ENCODINGS = (*_MARKS, ASSUMED_CODE_PAGE)
_SIGNATURES = {
    b"PK\x03\x04": "a Word, Excel or zip file",
    b"\xd0\xcf\x11\xe0": "a Word or Excel file",
    b"{\\rtf": "a rich text (Word) file",
    b"%PDF": "a PDF",
}


@dataclass(frozen=True)
class DecodedText:
    text: str
    encoding: str
    byte_order_mark: bool

    def encoded(self) -> bytes:
        """Return the bytes that were read."""
        return (BYTE_ORDER_MARK * self.byte_order_mark + self.text).encode(self.encoding)


def too_large(file: str, kind: str, limit: int) -> InputError:
    rule = f"It is larger than the limit of {limit // MIB:,} MiB for {kind}."
    return InputError(Problem(rule, "Check that it is the right file, or make it smaller.", file))


def read_bytes(path: Path, kind: str, limit: int) -> bytes:
    """Return the file's content. `kind` says what it should be, such as "a design file"."""
    try:
        status = path.stat()
        if stat.S_ISDIR(status.st_mode):
            raise InputError(Problem("This is a folder.", f"Give the path of {kind}.", str(path)))
        if status.st_size > limit:
            raise too_large(str(path), kind, limit)
        with path.open("rb") as stream:
            content = stream.read(limit + 1)  # A pipe or device reports no size.
    except FileNotFoundError:
        problem = Problem("There is no such file.", "Check the name and the folder.", str(path))
        raise InputError(problem) from None
    except (OSError, ValueError) as error:
        rule = f"It cannot be read: {getattr(error, 'strerror', None) or error}."
        raise InputError(Problem(rule, "Check its path and permissions.", str(path))) from None
    if len(content) > limit:
        raise too_large(str(path), kind, limit)
    return content


def decode(content: bytes, file: str, remedy: str) -> DecodedText:
    """Decode by the byte-order mark. Without one, try UTF-16, UTF-8 and then Windows-1252."""
    for signature, description in _SIGNATURES.items():
        if content.startswith(signature):
            raise InputError(Problem(f"This is {description}, not plain text.", remedy, file))
    for encoding in _candidate_encodings(content):
        try:
            text = content.decode(encoding)
        except UnicodeDecodeError:
            continue
        if "\x00" not in text:
            marked = text.startswith(BYTE_ORDER_MARK)
            return DecodedText(text.removeprefix(BYTE_ORDER_MARK), encoding, marked)
    raise InputError(Problem("This is not text in UTF-8, UTF-16 or Windows-1252.", remedy, file))


def _candidate_encodings(content: bytes) -> list[str]:
    for encoding, mark in _MARKS.items():
        if content.startswith(mark):
            return [encoding]
    start = content[:400]
    if start[1::2].count(0) > len(start) / 4:
        return ["utf-16-le"]
    if start[0::2].count(0) > len(start) / 4:
        return ["utf-16-be"]
    return ["utf-8", ASSUMED_CODE_PAGE]

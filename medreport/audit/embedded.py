"""A design as a record holds it."""

import hashlib
from dataclasses import dataclass
from pathlib import PurePath

from medreport.core.errors import InputError, Problem
from medreport.core.plain import plain
from medreport.core.reading import ENCODINGS, DecodedText
from medreport.core.text import printable
from medreport.design.loader import Design, load_bytes

_MAPPING_NAME = "design.toml"


@dataclass(frozen=True)
class EmbeddedDesign:
    name: str
    text: str
    sha256: str
    """The hash of the file's bytes, which `content` rebuilds exactly from the other fields."""
    encoding: str
    byte_order_mark: bool

    def content(self) -> bytes:
        try:
            if self.encoding in ENCODINGS:
                return DecodedText(self.text, self.encoding, self.byte_order_mark).encoded()
        except UnicodeError:
            pass
        rule = "The record's design does not fit its stated encoding."
        raise InputError(
            Problem(rule, "Use an unedited copy of the record.", key="design.encoding")
        )

    def matches_its_hash(self) -> bool:
        return hashlib.sha256(self.content()).hexdigest() == self.sha256

    def load(self) -> Design:
        return load_bytes(self.content(), f"{self.name} (inside the record)")


def with_text(design: Design) -> Design:
    """Turn a design given as a mapping into a file's text, so that the record can hold it."""
    if design.origin.decoded:
        return design
    from medreport.design.writer import design_text  # Only a mapping needs its library.

    text = design_text(plain(design.origin.content), "Written from a Python mapping.")
    return load_bytes(text.encode(), _MAPPING_NAME)


def embed(design: Design) -> EmbeddedDesign:
    origin = with_text(design).origin
    assert origin.decoded
    return EmbeddedDesign(
        printable(PurePath(origin.path or _MAPPING_NAME).name),
        origin.decoded.text,
        hashlib.sha256(origin.decoded.encoded()).hexdigest(),
        origin.decoded.encoding,
        origin.decoded.byte_order_mark,
    )

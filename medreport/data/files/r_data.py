"""Reads R's .RData and .rds files, through the optional rdata package.

Only its parser is used. Its converter drops value labels and declared missing values, and fails on
objects that the pilot does not need.
"""

import bz2
import gzip
import io
import lzma
import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from medreport.core import limits
from medreport.core.reading import ASSUMED_CODE_PAGE
from medreport.data.files.sheet import (
    Sheet,
    clue_positions,
    column_positions,
    header_match,
    require_within_limits,
    too_large_unpacked,
)
from medreport.data.files.workbook import candidate_sheets, chosen_sheet
from medreport.data.messages import Places
from medreport.data.request import Request

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}
_VECTORS = ("LGL", "INT", "REAL", "STR")
_LATIN1, _UTF8 = 4, 8  # The marks that R puts on a string.
_INTEGER64_NA = -(2**63)
_LABEL_ATTRIBUTES = ("labels", "value.labels")  # From the packages haven and foreign.


@dataclass(frozen=True)
class RNode:
    """An R object, with its factor levels, labels and declared missing values."""

    parsed: Any
    """An rdata.parser.RObject."""
    encoding: str
    """The encoding of the strings that have no mark of their own."""

    def __len__(self) -> int:
        return len(self.parsed.value)

    def _child(self, parsed: Any) -> "RNode":
        return RNode(parsed.referenced_object or parsed, self.encoding)

    @property
    def _kind(self) -> str:
        return str(self.parsed.info.type.name)

    def _pairs(self, link: Any) -> dict[str, "RNode"]:
        pairs = {}
        while link is not None and link.info.type.name == "LIST":
            if link.tag is not None:
                symbol = self._child(link.tag).parsed
                pairs[self._text(symbol.value) or ""] = self._child(link.value[0])
            link = link.value[1]
        return pairs

    @cached_property
    def _attributes(self) -> dict[str, "RNode"]:
        return self._pairs(self.parsed.attributes)

    def _attribute(self, name: str) -> list[Any]:
        node = self._attributes.get(name)
        return node._stored() if node is not None and node._kind in _VECTORS else []

    def inherits(self, name: str) -> bool:
        return name in self._attribute("class")

    @property
    def names(self) -> list[str]:
        return [name or "" for name in self._attribute("names")]

    @property
    def description(self) -> str:
        """The label that haven and Hmisc give to a whole column."""
        return " ".join(map(str, self._attribute("label")))

    @property
    def elements(self) -> list["RNode"]:
        return [self._child(element) for element in self.parsed.value]

    def members(self) -> dict[str, "RNode"]:
        """Return the objects of a workspace, or the named elements of a list."""
        if self._kind == "VEC":
            return dict(zip(self.names, self.elements, strict=False))
        return self._pairs(self.parsed)

    @property
    def is_frame(self) -> bool:
        return self._kind == "VEC" and self.inherits("data.frame")

    @property
    def is_vector(self) -> bool:
        """Whether it is a vector. A matrix of one column counts, since scale() makes those."""
        return self._kind in _VECTORS and math.prod(self._attribute("dim")[1:]) == 1

    def cells(self) -> list[Any]:
        """Return a vector's values, with None for any that is missing or declared so."""
        values = self._stored()
        if self.inherits("factor"):
            levels = self._attribute("levels")
            return [None if code is None else levels[code - 1] for code in values]
        if codes := set(self._attribute("na_values")):
            values = [None if value in codes else value for value in values]
        if ends := self._attribute("na_range"):
            values = [None if v is None or ends[0] <= v <= ends[1] else v for v in values]
        return values

    def value_labels(self) -> dict[Any, str]:
        for name in _LABEL_ATTRIBUTES:
            if (codes := self._attribute(name)) and not self.inherits("factor"):
                return dict(zip(codes, self._attributes[name].names, strict=False))
        return {}

    def _stored(self) -> list[Any]:
        if self._kind == "STR":
            return [self._text(string) for string in self.parsed.value]
        values = self.parsed.value
        if self._kind == "REAL" and self.inherits("integer64"):  # Integers in a double's bits.
            values = np.ma.masked_equal(np.asarray(values, float).view(np.int64), _INTEGER64_NA)
        return list(values.tolist())

    def _text(self, string: Any) -> str | None:
        if string.value is None:
            return None
        marks = string.info.gp
        encoding = "utf-8" if marks & _UTF8 else "latin-1" if marks & _LATIN1 else self.encoding
        try:
            return str(string.value.decode(encoding))
        except (UnicodeDecodeError, LookupError):
            return str(string.value.decode(ASSUMED_CODE_PAGE, "backslashreplace"))


def read_r_data(content: bytes, request: Request) -> Sheet:
    frames = _frames(_parsed(_unpacked(content, request), request), request)
    if not frames:
        raise request.refusal("It holds no data frame.", "Save a data frame in it, or as CSV.")
    names = candidate_sheets(list(frames), request)
    matches = {name: header_match(frames[name].names, request)[0] for name in names}
    frame = frames[chosen_sheet(matches, request)]
    positions, stored = column_positions(frame.names, request), frame.elements
    for name, at in positions.items():
        if not stored[at].is_vector:
            rule = "It is a list or a matrix, and not one value for each row."
            raise request.refusal(rule, "Save the part that is needed as a column.", name)
    rows = len(stored[positions[request.treatment]])
    require_within_limits(request, rows, len(stored))
    clues = clue_positions(frame.names, positions)
    positions |= {name: at for name, at in clues.items() if stored[at].is_vector}
    columns = {name: stored[at] for name, at in positions.items()}
    if any(len(column) != rows for column in columns.values()):
        raise request.refusal("Its columns differ in length.", "Save the data frame again.")
    return Sheet(
        {name: column.cells() for name, column in columns.items()},
        Places.of("row", range(1, rows + 1)),
        {name: column.value_labels() for name, column in columns.items()},
        factors=frozenset(name for name, column in columns.items() if column.inherits("factor")),
        descriptions={name: column.description for name, column in columns.items()},
    )


def _parsed(content: bytes, request: Request) -> RNode:
    try:
        from medreport.data.files.r_parser import parse_r
    except ImportError:
        remedy = "Run `pip install rdata` (medreport's extra `r`), or save the data as CSV."
        raise request.refusal("Reading R data needs the rdata package.", remedy) from None
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # It remarks on every tag that it does not know.
            parsed = parse_r(content)
    except (NotImplementedError, RecursionError, KeyError):
        rule = "It is not R data, or holds a kind of R object that cannot be read."
        remedy = "Save the data frame alone with saveRDS(), or with write.csv()."
        raise request.refusal(rule, remedy) from None
    return RNode(parsed.object, request.encoding or parsed.extra.encoding or "utf-8")


def _frames(stored: RNode, request: Request) -> dict[str, RNode]:
    """Return the file's one data frame, or the data frames in its workspace or list."""
    if stored.is_frame:
        return {request.sheet or "data": stored}
    return {name: member for name, member in stored.members().items() if member.is_frame}


def _unpacked(content: bytes, request: Request) -> bytes:
    """Unpack the file here, because the library would do it without a limit."""
    for signature, opener in _COMPRESSIONS.items():
        if content.startswith(signature):
            with opener(io.BytesIO(content)) as stream:
                content = stream.read(limits.UNPACKED_BYTES + 1)
            if len(content) > limits.UNPACKED_BYTES or content.startswith(tuple(_COMPRESSIONS)):
                raise too_large_unpacked(request)
    return content

"""R's .RData and .rds files, through the optional rdata package.

Only its parser is used. Its converter drops value labels and declared missing values, and fails on
objects that the pilot does not need.
"""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable
from typing import Any

from medreport.core import limits
from medreport.data.files.r_objects import RNode
from medreport.data.files.sheet import (
    Sheet,
    clue_positions,
    column_positions,
    header_match,
    require_within_limits,
    too_large_unpacked,
)
from medreport.data.files.workbook import chosen, offered
from medreport.data.places import Places
from medreport.data.request import Request

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def read_r_data(content: bytes, request: Request) -> Sheet:
    frames = _frames(_parsed(_unpacked(content, request), request), request)
    if not frames:
        raise request.refusal("It holds no data frame.", "Save a data frame in it, or as CSV.")
    names = offered(list(frames), request)
    frame = frames[chosen({n: header_match(frames[n].names, request)[0] for n in names}, request)]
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
    """The file's one data frame, or those in its workspace or list."""
    if stored.is_frame:
        return {request.sheet or "data": stored}
    return {name: member for name, member in stored.members().items() if member.is_frame}


def _unpacked(content: bytes, request: Request) -> bytes:
    """Unpacked here, because the library would do it without a limit."""
    for signature, opener in _COMPRESSIONS.items():
        if content.startswith(signature):
            with opener(io.BytesIO(content)) as stream:
                content = stream.read(limits.UNPACKED_BYTES + 1)
            if len(content) > limits.UNPACKED_BYTES or content.startswith(tuple(_COMPRESSIONS)):
                raise too_large_unpacked(request)
    return content

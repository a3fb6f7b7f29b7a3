"""R's .RData and .rds files, through the optional rdata package."""

import bz2
import gzip
import io
import lzma
import warnings
from collections.abc import Callable
from typing import Any

from medreport.core import limits
from medreport.pilot.files.sheet import (
    Sheet,
    column_positions,
    header_match,
    require_within_limits,
    too_large_unpacked,
)
from medreport.pilot.files.workbook import chosen, offered
from medreport.pilot.request import Request

_COMPRESSIONS: dict[bytes, Callable[[Any], Any]] = {
    b"\x1f\x8b": gzip.open,
    b"BZh": bz2.open,
    b"\xfd7zXZ": lzma.open,
}


def read_r_data(content: bytes, request: Request) -> Sheet:
    try:
        import rdata
    except ImportError:
        remedy = "Run `pip install rdata` (medreport's extra `r`), or save the data as CSV."
        raise request.refusal("Reading R data needs the rdata package.", remedy) from None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # It remarks on every class and encoding it does not know.
        stored = rdata.conversion.convert(rdata.parser.parse_data(_unpacked(content, request)))
    objects = stored if isinstance(stored, dict) else {request.sheet or "data": stored}
    frames = {str(name): item for name, item in objects.items() if hasattr(item, "columns")}
    if not frames:
        raise request.refusal("It holds no data frame.", "Save a data frame in it, or as CSV.")
    names = offered(list(frames), request)
    matches = {name: header_match(list(frames[name].columns), request)[0] for name in names}
    frame = frames[chosen(matches, request)]
    require_within_limits(request, *frame.shape)
    cells = {}
    for wanted, position in column_positions(list(frame.columns), request).items():
        column = frame.iloc[:, position]
        cells[wanted] = column.astype(object).where(column.notna(), None).tolist()
    return Sheet(cells, range(1, len(frame) + 1))


def _unpacked(content: bytes, request: Request) -> bytes:
    """Unpacked here, because the library would do it without a limit."""
    for signature, opener in _COMPRESSIONS.items():
        if content.startswith(signature):
            with opener(io.BytesIO(content)) as stream:
                content = stream.read(limits.UNPACKED_BYTES + 1)
            if len(content) > limits.UNPACKED_BYTES or content.startswith(tuple(_COMPRESSIONS)):
                raise too_large_unpacked(request)
    return content

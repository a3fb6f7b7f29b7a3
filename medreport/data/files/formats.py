"""Chooses the reader for a data file."""

import faulthandler
import multiprocessing
import os
from collections.abc import Callable
from multiprocessing.connection import Connection

from medreport.core import limits
from medreport.core.errors import InputError
from medreport.data.files.delimited import read_delimited
from medreport.data.files.r_data import read_r_data
from medreport.data.files.sheet import Sheet
from medreport.data.files.statistical import READERS, read_statistical
from medreport.data.files.workbook import read_workbook
from medreport.data.request import Request

Reader = Callable[[bytes, Request], Sheet]

_WORKBOOK_SIGNATURES = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SECONDS, _SECONDS_PER_MIB = 60, 10


def read_sheet(content: bytes, request: Request) -> Sheet:
    suffix = request.data.suffix.lower()
    if content.startswith(_WORKBOOK_SIGNATURES):
        return _read_apart(read_workbook, "a workbook", content, request)
    if suffix in (".rdata", ".rda", ".rds"):
        return _read_apart(read_r_data, "R data", content, request)
    if request.sheet:
        raise request.refusal("This kind of file has no sheets.", "Leave out --sheet.")
    if suffix in READERS:
        return _read_apart(read_statistical, f"a {suffix} file", content, request)
    return read_delimited(content, request)


def _read_apart(read: Reader, kind: str, content: bytes, request: Request) -> Sheet:
    """Read in another process, since a damaged file can crash or stall a reader in C or Rust."""
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    worker = context.Process(target=_serve, args=(sender, read, content, request), daemon=True)
    worker.start()
    sender.close()
    try:
        patience = _SECONDS + _SECONDS_PER_MIB * len(content) / limits.MIB
        answer = receiver.recv() if receiver.poll(patience) else None
    except (EOFError, OSError):
        answer = None
    finally:
        worker.kill()
        worker.join()
        receiver.close()
    if isinstance(answer, Sheet):
        return answer
    remedy = "Check that it opens in its own program without a password, or save it as CSV."
    raise answer or request.refusal(f"It cannot be read as {kind}, and may be damaged.", remedy)


def _serve(sender: Connection, read: Reader, content: bytes, request: Request) -> None:
    # A crash is reported by the parent, in words.
    faulthandler.disable()
    os.dup2(os.open(os.devnull, os.O_WRONLY), 2)
    try:
        sender.send(read(content, request))
    except InputError as refusal:
        sender.send(refusal)

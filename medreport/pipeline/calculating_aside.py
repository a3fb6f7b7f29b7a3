"""Calculates in a copy of this process, so that the PDF engine can load at the same time."""

import contextlib
import multiprocessing
import sys
import threading
from collections.abc import Callable
from multiprocessing.connection import Connection
from typing import TypeVar

from medreport.core.progress import Progress

Result = TypeVar("Result")
Other = TypeVar("Other")


def calculated_aside(
    work: Callable[[Progress], Result], progress: Progress, meanwhile: Callable[[], Other]
) -> tuple[Result, Other | None]:
    """Whatever the copy cannot finish, this process does again, and so reports as usual.

    The result of `meanwhile` is then None.
    """
    # A copy is safe only without threads, and macOS's system libraries have their own.
    if sys.platform == "linux" and threading.active_count() == 1:
        with contextlib.suppress(EOFError, OSError):
            return _from_copy(work, progress, meanwhile)
    return work(progress), None


def _from_copy(
    work: Callable[[Progress], Result], progress: Progress, meanwhile: Callable[[], Other]
) -> tuple[Result, Other]:
    context = multiprocessing.get_context("fork")
    reader, writer = context.Pipe(duplex=False)
    copy = context.Process(target=_report, args=(work, reader, writer))
    with reader:
        with writer:
            copy.start()
        try:
            other = meanwhile()
            while steps := reader.recv():
                progress(*steps)
            return reader.recv(), other
        finally:
            copy.kill()
            copy.join()


def _report(work: Callable[[Progress], object], reader: Connection, writer: Connection) -> None:
    reader.close()  # So that the copy ends at its next report if the first process is killed.
    with contextlib.suppress(BaseException):
        result = work(lambda *steps: writer.send(steps))
        writer.send(None)
        writer.send(result)

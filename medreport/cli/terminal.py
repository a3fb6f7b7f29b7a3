"""Prints on any console, without letting a user's text act as a control code."""

import codecs
import contextlib
import io
import json
import shutil
import sys
import textwrap
import time
import unicodedata
from collections.abc import Iterator, Sequence
from pathlib import Path

import click

from medreport.core.progress import Progress
from medreport.core.text import printable

# Existence and permissions are checked by the readers, whose messages say what to do.
PATH = click.Path(path_type=Path, readable=False)
_STAND_INS = {
    "δ": "delta",
    "ζ": "zeta",
    "κ": "kappa",
    "−": "-",
    "–": "-",
    "…": "...",
    "×": "x",
    "’": "'",
}
_WIDTH = 100
_SECONDS_BETWEEN_LINES = 30


def _stand_in(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeEncodeError)
    text = unicodedata.normalize("NFKD", error.object[error.start : error.end])
    plain = "".join(_STAND_INS.get(c, c) for c in text if not unicodedata.combining(c))
    return plain.encode("ascii", "backslashreplace").decode(), error.end


def prepare_streams() -> None:
    """Let a console that cannot print δ print "delta"."""
    codecs.register_error("medreport", _stand_in)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="medreport")


def examples(*calls: str) -> str:
    return "\b\nExamples:\n" + "\n".join(f"  medreport {call}" for call in calls)


def say(text: str = "") -> None:
    # This avoids click.echo, which would send UTF-8 to a console that says it is ASCII.
    print(printable(text))


def complain(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def say_wrapped(text: str, prefix: str = "") -> None:
    """Wrap the text only on a terminal, so that a script can search the output line by line."""
    text = prefix + printable(text)
    if sys.stdout.isatty():
        width = min(shutil.get_terminal_size().columns, _WIDTH)
        text = textwrap.fill(
            text, width, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
        )
    print(text)


def say_json(content: object) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def say_table(rows: Sequence[Sequence[str]], left: int = 1) -> None:
    """Print a table, with its first `left` columns aligned left and the rest aligned right."""
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        cells = (
            cell.ljust(width) if position < left else cell.rjust(width)
            for position, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        say("  ".join(cells).rstrip())


def _progress_lines() -> Progress:
    last = time.monotonic()

    def report(description: str, done: int, total: int) -> None:
        nonlocal last
        if not total or time.monotonic() - last >= _SECONDS_BETWEEN_LINES:
            complain(f"{description} ({done / total:.0%} done)" if total else description)
            last = time.monotonic()

    return report


@contextlib.contextmanager
def progress_display() -> Iterator[Progress]:
    """Show progress on standard error: as a bar on a terminal, and elsewhere as a few lines."""
    if not sys.stderr.isatty():
        yield _progress_lines()
        return
    from rich.console import Console
    from rich.progress import Progress as Bar

    bar = Bar(console=Console(stderr=True), transient=True, redirect_stdout=False)
    task = bar.add_task("")

    def report(description: str, done: int, total: int) -> None:
        if not total:
            bar.console.print(description, markup=False, highlight=False)
            return
        bar.update(task, description=description, completed=done, total=total)
        if not bar.live.is_started:
            bar.start()

    try:
        yield report
    finally:
        if bar.live.is_started:
            bar.stop()

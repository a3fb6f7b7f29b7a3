"""The commands. Each imports its work when it runs, so that `--help` is instant."""

import atexit
import gc
import signal
import sys
from typing import Any

import click

from medreport.cli.analyzing import analyze
from medreport.cli.auditing import diff, validate, verify
from medreport.cli.exporting import export
from medreport.cli.piloting import calibrate
from medreport.cli.planning import app
from medreport.cli.simulating import simulate
from medreport.cli.sizing import build, check, init, templates
from medreport.cli.terminal import complain, examples, prepare_streams
from medreport.core.errors import MedreportError
from medreport.core.process import prepare_process
from medreport.core.version import VERSION

_INTERRUPTED = 130
_signals_received: list[int] = []


class _Commands(click.Group):
    def list_commands(self, _context: click.Context) -> list[str]:
        return list(self.commands)  # Help lists them in the order of use, not alphabetically.

    def invoke(self, context: click.Context) -> Any:
        try:
            return super().invoke(context)
        except (Exception, KeyboardInterrupt) as error:
            # A library that is interrupted while it loads may raise some other error instead.
            if _signals_received or isinstance(error, KeyboardInterrupt):
                complain("\nInterrupted. No file was left half written.")
                context.exit(_INTERRUPTED)
            if not isinstance(error, MedreportError):
                raise
            complain(f"Error: {error}")
            context.exit(error.exit_status)


@click.group(
    cls=_Commands,
    commands=[
        *(app, init, calibrate, check, simulate, build),
        *(export, analyze, verify, diff, validate, templates),
    ],
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog=examples(
        "app", "init trial.toml", "check trial.toml", "build trial.toml --format pdf,docx"
    ),
)
@click.version_option(VERSION, prog_name="medreport", message="%(prog)s %(version)s")
def commands() -> None:
    """Size a randomized trial for its natural indirect and direct effects.

    Exit status: 0 done, warnings included; 1 an incoherent design, or a failed verification or
    validation; 2 a wrong call or an invalid file; 3 an output could not be written.
    """


class _Interruption(KeyboardInterrupt):
    """Python ignores our exit status once a plain KeyboardInterrupt has passed through `exec`."""


def _interrupt(number: int, _frame: object) -> None:
    _signals_received.append(number)
    raise _Interruption


def _report_unless_interruption(unraisable: "sys.UnraisableHookArgs") -> None:
    """Python cannot raise an interruption from a finalizer, and would print its traceback."""
    if not isinstance(unraisable.exc_value, KeyboardInterrupt):
        sys.__unraisablehook__(unraisable)


def main() -> None:
    prepare_streams()
    prepare_process()
    atexit.register(gc.freeze)  # A last collection would only delay the exit.
    sys.unraisablehook = _report_unless_interruption
    try:
        # Being told to stop should clean up, as Ctrl-C does.
        signal.signal(signal.SIGTERM, _interrupt)
        if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
            signal.signal(signal.SIGINT, _interrupt)
        commands(prog_name="medreport")
    finally:
        if _signals_received:  # Click gives status 1 if it is interrupted while reading the flags.
            sys.exit(_INTERRUPTED)

"""Starts the program. It imports almost nothing until it is ready for Ctrl-C."""

import os
import signal


def _leave_at_once(*_: object) -> None:
    """Nothing needs cleaning up yet, and an exception inside an import could be lost or shown."""
    os.write(2, b"\nInterrupted.\n")
    os._exit(130)


def main() -> None:
    if signal.getsignal(signal.SIGINT) is not signal.SIG_IGN:
        signal.signal(signal.SIGINT, _leave_at_once)
    from medreport import cli

    cli.main()


if __name__ == "__main__":
    main()

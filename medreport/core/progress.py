"""How long work tells its caller how far it is."""

from collections.abc import Callable

# Called with the name of the task, the steps done so far, and the steps in all.
Progress = Callable[[str, int, int], None]


def no_progress(task: str, done: int, total: int) -> None:
    """Report nothing. This is the default."""


def announce(progress: Progress, notice: str) -> None:
    """Pass on a notice to be printed. It travels as a task with no steps."""
    progress(notice, 0, 0)

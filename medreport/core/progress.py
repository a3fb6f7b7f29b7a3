"""How long work tells its caller how far it is."""

from collections.abc import Callable

# Called with the name of the task, the steps done so far, and the steps in all.
Progress = Callable[[str, int, int], None]


def no_progress(task: str, done: int, total: int) -> None:
    """The default: nobody is watching."""

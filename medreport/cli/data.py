"""The terminal's account of a data file that was read."""

from collections.abc import Sequence
from typing import TYPE_CHECKING

from medreport.cli.terminal import say, say_wrapped
from medreport.core.numbers import count

if TYPE_CHECKING:
    from medreport.data.dataset import Dataset
    from medreport.data.messages import Doubt


def say_dataset(dataset: "Dataset") -> None:
    used = dataset.rows_used
    say_wrapped(
        f"Rows used: {count(sum(used))} ({count(used.control)} control, {count(used.treated)} "
        f"treated). Rows left out for missing values: {count(dataset.rows_left_out)}."
    )
    for gap in dataset.gaps:
        say(
            f"  Missing in {gap.column}: {gap.control} control, {gap.treated} treated, "
            f"{gap.unknown_arm} of unknown arm."
        )
    for reason, places in dataset.omissions.items():
        if places:
            say_wrapped(f"Left out {reason}: {places}.", "  ")
    say("Columns as read:")
    for profile in dataset.profiles:
        say_wrapped(profile, "  ")
    for line in (*dataset.coding, *dataset.terms.notes):
        say_wrapped(line)


def say_doubts(doubts: "Sequence[Doubt]") -> None:
    if doubts:
        say()
    for doubt in doubts:
        say_wrapped(f"data: {doubt.message}", "WARN  ")

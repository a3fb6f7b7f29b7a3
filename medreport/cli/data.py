"""The flags that name and code the columns of a data file, and the account of what was read."""

from collections.abc import Callable, Sequence
from typing import TYPE_CHECKING, Any, TypeVar

import click

from medreport.cli.terminal import say, say_wrapped
from medreport.core.numbers import count

if TYPE_CHECKING:
    from medreport.data.dataset import Dataset
    from medreport.data.doubts import Doubt
    from medreport.data.request import Request

F = TypeVar("F", bound=Callable[..., Any])
_MARKS = {"point": ".", "comma": ","}
_OMISSIONS = {
    "missing": "Left out for missing values",
    "totals": "Left out as totals",
    "empty": "Left out with no value in any of these columns",
}


def names(_context: object, _option: object, lists: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, ",".join(lists).split(","))))


def _list_flag(flag: str, meaning: str) -> Any:
    return click.option(flag, multiple=True, callback=names, metavar="A,B,…", help=meaning)


def _threshold_flag(flag: str, meaning: str) -> Any:
    return click.option(flag, type=float, metavar="X", help=meaning)


_FLAGS = (
    click.option("--treatment", required=True, metavar="COL", help="The column of the arm."),
    click.option(
        "--mediator",
        "mediators",
        required=True,
        multiple=True,
        metavar="COL",
        help="The column of the mediator. Repeat it for several.",
    ),
    click.option("--outcome", required=True, metavar="COL", help="The column of the outcome."),
    click.option("--time", metavar="COL", help="The time to the event, or to censoring."),
    click.option(
        "--follow-up", type=float, metavar="T", help="When follow-up ends, in the units of --time."
    ),
    click.option("--cluster", metavar="COL", help="The column of the cluster that was randomized."),
    _list_flag("--covariates", "Baseline columns."),
    click.option("--covariate", multiple=True, metavar="COL", help="One baseline column, whole."),
    _list_flag("--id", "The column, or columns, that identify a person."),
    click.option("--treated", metavar="LEVEL", help="The level of the treated arm."),
    click.option("--control", metavar="LEVEL", help="The level of the control arm."),
    click.option(
        "--mediator-level", metavar="LEVEL", help="The level that counts as the mediator."
    ),
    _threshold_flag("--mediator-at-least", "Make the mediator binary: yes at X or more."),
    _threshold_flag("--mediator-below", "Make the mediator binary: yes below X."),
    click.option("--event", metavar="LEVEL", help="The level that counts as the outcome."),
    click.option(
        "--censored", multiple=True, metavar="LEVEL", help="A level that is not the event."
    ),
    _threshold_flag("--outcome-at-least", "Make the outcome binary: yes at X or more."),
    _threshold_flag("--outcome-below", "Make the outcome binary: yes below X."),
    _list_flag("--categorical", "Covariates whose numbers are codes."),
    _list_flag("--continuous", "Columns whose numbers are all real amounts."),
    click.option(
        "--missing", multiple=True, metavar="[COL=]CODE", help="Another code for a missing value."
    ),
    click.option(
        "--blank-is-no", multiple=True, metavar="COL", help="A column in which blank means no."
    ),
    click.option("--sheet", metavar="NAME", help="The worksheet, or the R data frame."),
    click.option(
        "--decimal",
        type=click.Choice(list(_MARKS), case_sensitive=False),
        help="The decimal mark, if it is unclear.",
    ),
    click.option("--encoding", metavar="NAME", help="The code page, if it is not a Western one."),
)


def column_flags(command: F) -> F:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def take_request(flags: dict[str, Any]) -> "Request":
    """Removes the argument `data` and the column flags from a command's own."""
    from dataclasses import fields

    from medreport.data.request import Request

    taken = {field.name: flags.pop(field.name) for field in fields(Request) if field.name in flags}
    taken["decimal"] = _MARKS.get(taken["decimal"])
    taken["covariates"] += flags.pop("covariate")
    return Request(**taken, identifiers=flags.pop("id"))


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
    for omission in dataset.omissions:
        if omission.reason in _OMISSIONS:
            say_wrapped(f"{_OMISSIONS[omission.reason]}: {omission.places}.", "  ")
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

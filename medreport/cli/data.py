"""The flags that name and code the columns of a data file, and the account of what was read."""

from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import TYPE_CHECKING, Any, TypeVar

import click

from medreport.cli.terminal import say, say_wrapped
from medreport.core.numbers import count

if TYPE_CHECKING:
    from medreport.data.dataset import Dataset
    from medreport.data.messages import Doubt
    from medreport.data.request import Request

F = TypeVar("F", bound=Callable[..., Any])
_MARKS = {"point": ".", "comma": ","}


def _names(_context: object, _option: object, lists: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, ",".join(lists).split(","))))


def option(flag: str, metavar: str, meaning: str, *name: str, **settings: Any) -> Callable[[F], F]:
    return click.option(*name, flag, metavar=metavar, help=meaning, **settings)


def list_option(flag: str, meaning: str, *name: str) -> Callable[[F], F]:
    return option(flag, "A,B,…", meaning, *name, multiple=True, callback=_names)


_MEDIATOR_HELP = "The column of the mediator. Repeat it for several."
_FLAGS: tuple[Any, ...] = (
    option("--treatment", "COL", "The column of the arm.", required=True),
    option("--mediator", "COL", _MEDIATOR_HELP, "mediators", required=True, multiple=True),
    option("--outcome", "COL", "The column of the outcome.", required=True),
    option("--time", "COL", "The time to the event, or to censoring."),
    option("--follow-up", "T", "When follow-up ends, in the units of --time.", type=float),
    option("--cluster", "COL", "The column of the cluster, therapist or group."),
    list_option("--covariates", "Baseline columns."),
    option("--covariate", "COL", "One baseline column, whole.", multiple=True),
    list_option("--id", "The column, or columns, that identify a person.", "identifiers"),
    option("--treated", "LEVEL", "The level of the treated arm."),
    option("--control", "LEVEL", "The level of the control arm."),
    option("--mediator-level", "LEVEL", "The level that counts as the mediator."),
    option("--mediator-at-least", "X", "Make the mediator binary: yes at X or more.", type=float),
    option("--mediator-below", "X", "Make the mediator binary: yes below X.", type=float),
    option("--event", "LEVEL", "The level that counts as the outcome."),
    option("--censored", "LEVEL", "A level that is not the event.", multiple=True),
    option("--outcome-at-least", "X", "Make the outcome binary: yes at X or more.", type=float),
    option("--outcome-below", "X", "Make the outcome binary: yes below X.", type=float),
    list_option("--categorical", "Covariates whose numbers are codes."),
    list_option("--continuous", "Columns whose numbers are all real amounts."),
    option("--missing", "[COL=]CODE", "Another code for a missing value.", multiple=True),
    option("--blank-is-no", "COL", "A column in which blank means no.", multiple=True),
    option("--sheet", "NAME", "The worksheet, or the R data frame."),
    click.option(
        "--decimal",
        type=click.Choice(list(_MARKS), case_sensitive=False),
        help="The decimal mark, if it is unclear.",
    ),
    option("--encoding", "NAME", "The code page, if it is not a Western one."),
)


def column_flags(command: F) -> F:
    for flag in reversed(_FLAGS):
        command = flag(command)
    return command


def take_request(flags: dict[str, Any]) -> "Request":
    """Take the argument `data` and the column flags out of a command's flags."""
    from medreport.data.request import Request

    taken = {field.name: flags.pop(field.name) for field in fields(Request) if field.name in flags}
    taken["decimal"] = _MARKS.get(taken["decimal"])
    taken["covariates"] += flags.pop("covariate")
    return Request(**taken)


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

"""The flags that name and code the columns of a data file. The planner makes a form of them."""

from collections.abc import Callable, Iterable
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import click

if TYPE_CHECKING:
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
    click.option(
        "--outcome-type",
        type=click.Choice(["count", "ordinal"], case_sensitive=False),
        help="The outcome is a count, or ordered categories.",
    ),
    list_option("--categories", "An ordinal outcome's levels, the lowest first."),
    option("--time", "COL", "The time to the event, or to censoring."),
    option("--follow-up", "T", "When follow-up ends, in the units of --time.", type=float),
    click.option(
        "--time-unit",
        type=click.Choice(["days", "weeks", "months", "years"], case_sensitive=False),
        help="The unit of --time.",
    ),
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


@click.command()
@click.argument("data", type=Path)
@column_flags
def _reading() -> None:
    """The planner reads a data file with the commands' flags, so that their messages hold."""


DATA_FLAGS = [flag for flag in _reading.params if isinstance(flag, click.Option)]


def request_from(file: str, flags: Iterable[tuple[str, str]]) -> "Request":
    known = {name for flag in DATA_FLAGS for name in flag.opts}
    arguments = [f"{flag}={value}" for flag, value in flags if flag in known]
    return take_request(_reading.make_context("calibrate", [*arguments, "--", file]).params)

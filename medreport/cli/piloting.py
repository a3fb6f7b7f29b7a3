"""calibrate."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from medreport.cli.answer import label, say_answer, say_warnings
from medreport.cli.simulating import SEED, Limited
from medreport.cli.terminal import PATH, examples, progress_display, say, say_wrapped
from medreport.core import limits
from medreport.core.numbers import count, power_percent
from medreport.core.writing import create_files, refuse_existing

if TYPE_CHECKING:
    from medreport.design.schema import Pilot

_MARKS = {"point": ".", "comma": ","}


def _names(_context: object, _option: object, lists: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(filter(None, map(str.strip, ",".join(lists).split(","))))


def _weights(_context: object, _option: object, ratio: str | None) -> tuple[str, ...] | None:
    if ratio is not None and ratio.count(":") != 1:
        raise click.BadParameter("write it as CONTROL:TREATED, such as 1:2.")
    return None if ratio is None else tuple(ratio.split(":"))


@click.command(
    epilog=examples(
        "calibrate pilot.csv --treatment arm --mediator adherent --outcome sbp \\\n"
        "      --covariates age,sex -o trial.toml",
        "calibrate pilot.xlsx --sheet Data --treatment arm --treated coaching \\\n"
        "      --mediator doses --mediator-at-least 80 --outcome sbp -o trial.toml",
    )
)
@click.argument("data", type=PATH)
@click.option("--treatment", required=True, metavar="COL", help="The column of the arm.")
@click.option("--mediator", required=True, metavar="COL", help="The column of the mediator.")
@click.option("--outcome", required=True, metavar="COL", help="The column of the outcome.")
@click.option(
    "--covariates", multiple=True, callback=_names, metavar="A,B,…", help="Baseline columns."
)
@click.option(
    "-o", "--output", required=True, type=PATH, metavar="DESIGN", help="The file to write."
)
@click.option("--mediator-at-least", type=float, metavar="X", help="Make the mediator binary at X.")
@click.option("--treated", metavar="LEVEL", help="The level of the treated arm.")
@click.option("--mediator-level", metavar="LEVEL", help="The level that counts as the mediator.")
@click.option("--event", metavar="LEVEL", help="The level that counts as the outcome.")
@click.option(
    "--categorical",
    multiple=True,
    callback=_names,
    metavar="A,B,…",
    help="Covariates whose numbers are codes.",
)
@click.option("--missing", multiple=True, metavar="TEXT", help="Another code for a missing value.")
@click.option("--sheet", metavar="NAME", help="The worksheet, or the R data frame.")
@click.option(
    "--decimal",
    type=click.Choice(list(_MARKS), case_sensitive=False),
    help="The decimal mark, if it is unclear.",
)
@click.option("--encoding", metavar="NAME", help="The code page, if it is not a Western one.")
@click.option(
    "--alpha", default="0.05", show_default=True, metavar="A", help="The significance level."
)
@click.option("--sides", type=int, default=2, show_default=True, metavar="K", help="1 or 2.")
@click.option("--power", default="0.80", show_default=True, metavar="P", help="The power wanted.")
@click.option(
    "--allocation", callback=_weights, metavar="CONTROL:TREATED", help="Default: the pilot's."
)
@click.option("--attrition", metavar="SHARE", help="Default: 0.")
@click.option(
    "--bootstrap",
    type=Limited(0, limits.PILOT_RESAMPLES),
    default=1000,
    metavar="B",
    help="Resamples for the intervals. Default: 1000; 0 for none.",
)
@click.option("--seed", type=SEED, default=1, metavar="S", help="Default: 1.")
@click.option("--resample", is_flag=True, help="Run the fixed-ratio resampling check at each N.")
@click.option(
    "--resamples",
    type=Limited(1, limits.PILOT_RESAMPLES),
    default=2000,
    metavar="T",
    help="Trials for --resample. Default: 2000.",
)
def calibrate(
    output: Path, resample: bool, resamples: int, decimal: str | None, **flags: Any
) -> None:
    """Write a design from pilot data.

    DATA is a CSV, TSV, Excel, Stata, SPSS, SAS or R data file. An existing design is never
    overwritten, and no row of data is copied into it.
    """
    from medreport.design.loader import load_bytes
    from medreport.pilot.calibration import design_from_pilot
    from medreport.pilot.request import Request
    from medreport.planning.calculation import calculate

    refuse_existing(output)
    request = Request(**flags, decimal=_MARKS.get(decimal or ""), resamples=resamples * resample)
    with progress_display() as progress:
        content = design_from_pilot(request, progress).encode()
    design = load_bytes(content, str(output))
    create_files({output: content})
    if design.tables.pilot:
        _say_pilot(design.tables.pilot)
    say(f"Wrote {output}")
    say()
    calculation = calculate(design)
    say_answer(calculation)
    say_warnings(calculation)


def _say_pilot(pilot: "Pilot") -> None:
    used = pilot.rows_used
    say_wrapped(
        f"Rows used: {count(sum(used))} ({count(used.control)} control, {count(used.treated)} "
        f"treated). Rows left out for missing values: {count(pilot.rows_left_out)}."
    )
    for gap in pilot.missing:
        say(
            f"  Missing in {gap.column}: {gap.control} control, {gap.treated} treated, "
            f"{gap.unknown_arm} of unknown arm."
        )
    for line in (*pilot.coding, *pilot.notes):
        say_wrapped(line)
    if pilot.bootstrap and pilot.bootstrap.failed:
        failed, drawn = count(pilot.bootstrap.failed), count(pilot.bootstrap.resamples)
        say_wrapped(
            f"{failed} of {drawn} bootstrap resamples had no fit; the intervals leave them out."
        )
    for check in pilot.resampling:
        power = f"{power_percent(check.power)} (SE {100 * check.mc_se:.1f})"
        say(f"Resampling power for {label(check.estimand)} at N = {count(check.n)}: {power}.")

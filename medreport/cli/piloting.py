"""The command `calibrate`."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from medreport.cli.answer import label, say_answer, say_warnings
from medreport.cli.data import say_dataset, say_doubts
from medreport.cli.simulating import SEED, Limited
from medreport.cli.terminal import PATH, examples, progress_display, say, say_wrapped
from medreport.core import limits
from medreport.core.numbers import count, power_percent
from medreport.core.writing import create_files, refuse_existing
from medreport.pipeline.data_flags import column_flags, list_option, option, take_request

if TYPE_CHECKING:
    from medreport.design.schema import Pilot


def _weights(_context: object, _option: object, ratio: str | None) -> tuple[str, ...] | None:
    if ratio is not None and ratio.count(":") != 1:
        raise click.BadParameter("write it as CONTROL:TREATED, such as 1:2.")
    return None if ratio is None else tuple(ratio.split(":"))


@click.command(
    epilog=examples(
        "calibrate pilot.csv --treatment arm --mediator adherent --outcome sbp \\\n"
        "      --covariates age,sex --test joint -o trial.toml",
        "calibrate pilot.xlsx --sheet Data --treatment arm --treated coaching \\\n"
        "      --mediator doses --mediator-at-least 80 --outcome sbp -o trial.toml",
        "calibrate pilot.csv --treatment arm --mediator ldl --mediator crp \\\n"
        "      --outcome stroke --time months --follow-up 36 --time-unit months -o trial.toml",
        "calibrate pilot.csv --treatment arm --mediator mood --outcome recovery \\\n"
        "      --outcome-type ordinal --categories poor,fair,good -o trial.toml",
    )
)
@click.argument("data", type=PATH)
@column_flags
@option("--mediator-at", "T", "When the mediator was measured, in the units of --time.", type=float)
@option("--output", "DESIGN", "The file to write.", "-o", required=True, type=PATH)
@option("--test", "NAME", "The test to size for: joint or wald.")
@option("--method", "NAME", "The estimator, such as baron-kenny.")
@list_option("--estimands", "The effects to size for.")
@click.option(
    "--adjust", is_flag=True, help="Estimate how well the covariates predict the outcome."
)
@click.option(
    "--mediator-sd",
    type=click.Choice(["by-arm", "pooled"], case_sensitive=False),
    help="Default: by arm if the arms clearly differ.",
)
@option("--alpha", "A", "The significance level.", default="0.05", show_default=True)
@option("--sides", "K", "1 or 2.", type=int, default=2, show_default=True)
@option("--power", "P", "The power wanted.", default="0.80", show_default=True)
@option("--allocation", "CONTROL:TREATED", "Default: the pilot's.", callback=_weights)
@option("--attrition", "SHARE", "One share, or CONTROL:TREATED. Default: 0.")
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
def calibrate(output: Path, resample: bool, resamples: int, **flags: Any) -> None:
    """Write a design from pilot data.

    DATA is a CSV, TSV, Excel, Stata, SPSS, SAS or R data file. An existing design is never
    overwritten, and no row of data is copied into it.
    """
    from medreport.data.dataset import read_dataset
    from medreport.design.loader import load_bytes
    from medreport.pilot.calibration import design_from_pilot
    from medreport.pilot.fitting import Options
    from medreport.planning.calculation import calculate

    refuse_existing(output)
    dataset = read_dataset(take_request(flags))
    say_dataset(dataset)
    doubts = dataset.doubts
    try:
        with progress_display() as progress:
            options = Options(**flags, resamples=resamples * resample)
            written = design_from_pilot(dataset, options, progress)
        doubts += written.doubts
        content = written.text.encode()
        design = load_bytes(content, str(output))
        create_files({output: content})
        if design.tables.pilot:
            _say_fit(design.tables.pilot, dataset.terms.notes)
        say(f"Wrote {output}")
        say()
        calculation = calculate(design)
        say_answer(calculation)
        say_warnings(calculation)
        if written.offers:
            say()
            say("Still to choose, with a flag or in the design:")
        for offer in written.offers:
            say_wrapped(f"{offer.flag}: {offer.reason}" if offer.flag else offer.reason, "  ")
    finally:
        # Doubts are printed last, to be noticed, and also after a refusal that they may explain.
        say_doubts(doubts)


def _say_fit(pilot: "Pilot", already_said: Sequence[str]) -> None:
    for note in pilot.notes:
        if note not in already_said:
            say_wrapped(note)
    if pilot.bootstrap and pilot.bootstrap.failed:
        failed, drawn = count(pilot.bootstrap.failed), count(pilot.bootstrap.resamples)
        say_wrapped(
            f"{failed} of {drawn} bootstrap resamples had no fit; the intervals leave them out."
        )
    for check in pilot.resampling:
        power = f"{power_percent(check.power)} (SE {100 * check.mc_se:.1f})"
        say(f"Resampling power for {label(check.estimand)} at N = {count(check.n)}: {power}.")

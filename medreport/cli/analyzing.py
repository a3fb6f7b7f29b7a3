"""The command `analyze`."""

import math
from collections.abc import Iterator
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from medreport.cli.answer import label
from medreport.cli.data import say_dataset, say_doubts
from medreport.cli.interpreting import figure, say_interpretation
from medreport.cli.simulating import SEED, Limited
from medreport.cli.sizing import checks_as_json_if, json_option
from medreport.cli.terminal import (
    PATH,
    examples,
    progress_display,
    say,
    say_json,
    say_table,
    say_wrapped,
)
from medreport.core import limits
from medreport.core.errors import InputError
from medreport.core.estimands import TOTAL
from medreport.core.numbers import count, number, p_value, percent
from medreport.core.plain import plain
from medreport.core.text import series
from medreport.pipeline.data_flags import column_flags, list_option, option, take_request

if TYPE_CHECKING:
    from medreport.analysis.results import AnalyzedTrial, Coefficient, EstimatedEffect

_DIGITS = 4
_FEWEST_RESAMPLES = 20
_SIDES = {None: "two-sided", 1: "one-sided, for an increase,", -1: "one-sided, for a decrease,"}


def _enough(_context: object, _option: object, resamples: int | None) -> int | None:
    if resamples and resamples < _FEWEST_RESAMPLES:
        raise click.BadParameter(f"give at least {_FEWEST_RESAMPLES}, or 0 for none.")
    return resamples


@click.command(
    epilog=examples(
        "analyze trial.toml trial.csv --treatment arm --mediator adherent --outcome sbp \\\n"
        "      --covariates age,sex",
        "analyze trial.toml trial.dta --treatment arm --mediator ldl --outcome stroke \\\n"
        "      --time months --follow-up 36 --json",
    )
)
@click.argument("path", metavar="DESIGN", type=PATH)
@click.argument("data", type=PATH)
@column_flags
@list_option("--stratified-by", "The column of each stratification factor, if named otherwise.")
@option("--horizon", "T", "With [follow_up]: give the risks at this time instead.", type=float)
@click.option(
    "--bootstrap",
    type=Limited(0, limits.PILOT_RESAMPLES),
    callback=_enough,
    metavar="B",
    help="Resamples, where the intervals need them. Default: 1000, or 200 for large data.",
)
@click.option("--seed", type=SEED, default=1, metavar="S", help="Default: 1.")
@json_option
def analyze(path: Path, bootstrap: int | None, seed: int, as_json: bool, **flags: Any) -> None:
    """Run a design's planned analysis on trial data; write nothing.

    DATA is read as by calibrate. The natural effects use those with a value in every named column,
    and the total effect is also given for everyone who has the outcome.
    """
    from medreport.analysis.agreement import planned_request
    from medreport.analysis.running import analyze_trial
    from medreport.data.dataset import read_dataset
    from medreport.design.loader import load
    from medreport.planning.calculation import solved_design

    with checks_as_json_if(as_json):
        design = solved_design(load(path))
    dataset = read_dataset(planned_request(design, take_request(flags)))
    if not as_json:
        say_dataset(dataset)
    try:
        with progress_display() as progress:
            found = analyze_trial(design, dataset, bootstrap, seed, progress)
    except InputError:
        say_doubts(() if as_json else dataset.doubts)  # They may explain the refusal.
        raise
    if as_json:
        say_json(plain(found) | {"coding": [*dataset.coding, *dataset.terms.notes]})
    else:
        _say_analysis(found, design.plan.is_secondary)


def _say_analysis(found: "AnalyzedTrial", is_secondary: bool) -> None:
    for name, column in found.mediators.items():
        say_wrapped(f"The design's mediator {name} is the column {column}.")
    for what, counts in [("clusters", found.clusters), ("events", found.events)]:
        if counts:
            control, treated = counts.map(count)
            say(f"Number of {what}: {control} control, {treated} treated.")
    say()
    for line in (found.method, *found.notes):
        say_wrapped(line)
    say()
    heading = [
        "Effect",
        "Test",
        "Estimate",
        "SE",
        "Lower",
        "Upper",
        "Coverage",
        "p",
        "Significant",
    ]
    say_table([heading, *(_effect_row(*pair) for pair in _titled(found, "*"))], left=2)
    say()
    for line in _footnotes(found, is_secondary):
        say_wrapped(line)
    _say_statistics(found)
    say_interpretation(found)
    if found.warnings:
        say()
    for warning in found.warnings:
        say_wrapped(f"data: {warning}", "WARN  ")


def _titled(found: "AnalyzedTrial", star: str = "") -> Iterator[tuple[str, "EstimatedEffect"]]:
    """Yield each row's title and effect. The star for the total goes to intention to treat."""
    for name, effect in found.results.items():
        if name == TOTAL.id:
            if not (found.follow_up and found.follow_up.mediator_at):
                yield f"{name}, {count(found.n)} complete", effect
            effect = found.intention_to_treat
            name = f"{name}, all {count(effect.n)}"
        else:
            name = label(name)
        yield f"{name} {star * effect.listed}".rstrip(), effect


def _effect_row(title: str, effect: "EstimatedEffect") -> list[str]:
    figures = map(figure, (effect.estimate, effect.se, effect.lower, effect.upper))
    verdict = "yes" if effect.significant else "no"
    return [title, effect.test, *figures, percent(effect.coverage, 4), p_value(effect.p), verdict]


def _footnotes(found: "AnalyzedTrial", is_secondary: bool) -> Iterator[str]:
    marked = "It is an aim of the design" if is_secondary else "The trial was sized for it"
    yield f"* {marked}. Effects are treated minus control."
    yield (
        f"The last row is the total effect by intention to treat, in all "
        f"{count(found.intention_to_treat.n)} who have the outcome."
    )
    groups = dict[str, list[str]]()
    for name, effect in found.results.items():
        groups.setdefault(f"{_SIDES[effect.direction]} at {number(effect.alpha)}", []).append(name)
    for how, names in groups.items():
        yield f"Tests are {how}{f' for {series(names)}' if len(groups) > 1 else ''}."
    sides = {effect.sides for effect in found.results.values()}
    if len(sides) > 1 and not is_secondary:  # A secondary aim may have sides of its own.
        yield "An effect for which the design plans no direction has a two-sided test."
    is_joint = any(effect.statistics[1:] for effect in found.results.values())
    if found.ratio or is_joint or found.interval == "bootstrap":
        yield "An interval can disagree with its test; the test decides."
    what = "percentile intervals" if found.interval == "bootstrap" else ""
    what = series(filter(None, ["errors" * bool(found.ratio), what]))
    subject = f"The natural effects' {what}" if what else "The corrected effects' intervals"
    if drawn := found.bootstrap:
        failed = f", of which {count(drawn.failed)} had no fit" if drawn.failed else ""
        yield (
            f"{subject} are from {count(drawn.resamples)} bootstrap resamples within the arms "
            f"(seed {drawn.seed}){failed}."
        )
    elif (what or found.corrected) and len(found.results) > 1:
        yield f"{subject} need a bootstrap: leave out --bootstrap 0."
    if weight := found.largest_weight:
        yield (
            f"Largest weight: {number(weight.weight)}, which is {percent(weight.share, 2)} of the "
            f"{weight.arm} arm's weights."
        )


def _say_statistics(found: "AnalyzedTrial") -> None:
    rows = [
        ["" if position else title, *_statistic_row(statistic, bool(found.ratio))]
        for title, effect in _titled(found)
        for position, statistic in enumerate(effect.statistics)
        if effect.statistics[1:] or statistic.df or _differs(statistic, effect)
    ]
    if rows:
        say()
        is_joint = any(effect.statistics[1:] for effect in found.results.values())
        say("What the tests rest on." + " A joint test's p is the larger of its two." * is_joint)
        ratio = [found.ratio.capitalize()] if found.ratio else []
        say_table([["", "", "Estimate", "SE", *ratio, "z or t", "df", "p"], *rows], left=2)


def _differs(statistic: "Coefficient", effect: "EstimatedEffect") -> bool:
    return (statistic.estimate, statistic.se) != (effect.estimate, effect.se)


def _statistic_row(statistic: "Coefficient", with_ratio: bool) -> list[str]:
    figures = [figure(statistic.estimate), figure(statistic.se)]
    # A ratio for a small unit is close to 1, so it needs more digits.
    zeros = -math.ceil(math.log10(min(abs(statistic.estimate) or 1, 1)))
    figures += [figure(statistic.ratio, max(_DIGITS, zeros + 3))] * with_ratio
    freedom = "-" if statistic.df is None else number(statistic.df)
    score = number(statistic.statistic)
    return [statistic.name, *figures, score, freedom, p_value(statistic.p)]

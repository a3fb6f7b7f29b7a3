"""The command `simulate`."""

from pathlib import Path
from typing import TYPE_CHECKING, Any, get_args

import click

from medreport.cli.answer import label, say_checks, size
from medreport.cli.secondary import say_simulated_cell
from medreport.cli.sizing import checks_as_json_if, json_option
from medreport.cli.terminal import (
    PATH,
    complain,
    examples,
    progress_display,
    say,
    say_json,
    say_table,
    say_wrapped,
)
from medreport.core import limits
from medreport.core.numbers import count
from medreport.core.plain import plain
from medreport.core.vocabulary import CovariateLaw
from medreport.pipeline.naming import by_arm

if TYPE_CHECKING:
    from medreport.planning.plan import Plan
    from medreport.planning.study import Rates, SimulationStudy
    from medreport.simulation.runner import Rate
    from medreport.simulation.search import SimulatedSize


_WITH_ERROR = (
    "The nulls are those of the true mediator. With error in it, part of the indirect effect "
    "appears as direct, so a direct effect is found more often than alpha when there is none."
)


class Limited(click.IntRange):
    """A whole number whose upper end is one of the documented limits."""

    def convert(self, value: Any, param: click.Parameter | None, ctx: click.Context | None) -> Any:
        if self.max is not None and click.INT.convert(value, param, ctx) > self.max:
            self.fail(f"{value} is above the limit of {self.max:,}.", param, ctx)
        return super().convert(value, param, ctx)


SEED = Limited(0, limits.LARGEST_SEED)


@click.command(
    epilog=examples(
        "simulate trial.toml",
        "simulate trial.toml --n 600 --trials 10000 --covariates mixed",
        "simulate trial.toml --find-n",
    )
)
@click.argument("path", metavar="DESIGN", type=PATH)
@click.option("--n", type=Limited(4, limits.SIMULATED_N), metavar="N", help="The analyzed total.")
@click.option(
    "--trials", type=Limited(1, limits.SIMULATED_TRIALS), metavar="T", help="Default: 2000."
)
@click.option("--seed", type=SEED, metavar="S", help="Default: 1.")
@click.option(
    "--covariates",
    type=click.Choice(get_args(CovariateLaw), case_sensitive=False),
    help="The score alone (default), or ten covariates.",
)
@click.option("--find-n", is_flag=True, help="Also search for the N that reaches the power.")
@json_option
def simulate(path: Path, n: int | None, find_n: bool, as_json: bool, **flags: object) -> None:
    """Estimate power and type I error from simulated trials.

    N defaults to the recommended analyzed total, even if the design has a planned size. For a
    secondary aim it is the trial's own. A [simulation] table in the design sets the other defaults.
    """
    from medreport.design.loader import load
    from medreport.design.schema import SimulationTable
    from medreport.planning import study
    from medreport.planning.calculation import calculation_of, solved_design, to_simulate

    with checks_as_json_if(as_json):
        design = solved_design(load(path))
    given = {name: value for name, value in flags.items() if value is not None}
    settings = (design.tables.simulation or SimulationTable()).model_copy(update=given)
    with progress_display() as progress:
        calculation = calculation_of(design, {}, progress)
        design, needed = to_simulate(design, calculation)
        if not calculation.mechanism:
            needed = design.plan.complete_sizes(calculation.recommended)
        sizes = needed if n in (None, needed.total) else design.plan.scheme.split_analyzed(n or 0)
        simulation = study.simulate(design, sizes, settings, find_n=find_n, progress=progress)
    note = _planned_size_note(design.plan, simulation)
    if as_json:
        say_json(plain(simulation))
        if note:
            complain(note)
    else:
        if note:
            say_wrapped(note)
        if calculation.mechanism:
            say_simulated_cell(calculation.mechanism)
        _say_simulation(simulation, design.model.estimator.simulation_note.text)
        if design.model.mediators.has_error:
            say_wrapped(_WITH_ERROR)
        checks = study.simulation_checks(simulation, design.plan)
        say_checks(check for check in checks if check.status == "warn")


def _planned_size_note(plan: "Plan", simulation: "SimulationStudy") -> str | None:
    """Point out when these trials are not of the planned size, which `build` would simulate."""
    if not (planned := plan.planned_sizes) or planned.total == simulation.n:
        return None
    advice = f"To simulate the planned trial, give --n {round(plan.planned_analyzed or 0)}."
    if planned.total > limits.SIMULATED_N:
        advice = f"The planned trial is above the limit of {limits.SIMULATED_N:,} for a simulation."
    return (
        f"Note: {plan.scheme.planned_key} = {plan.scheme.planned} leaves {count(planned.total)} "
        f"to analyze, but these trials have {count(simulation.n)}. {advice}"
    )


def _say_simulation(simulation: "SimulationStudy", note: str) -> None:
    analyses, sizes = list(simulation.power), simulation.analyzed
    say_wrapped(
        f"Trials: {count(simulation.trials)}, each with {by_arm(sizes, 'analyzed')}; "
        f"seed {simulation.seed}; covariates: {simulation.covariates}. "
        "The column `planned` is the analysis that the documents prescribe."
    )
    say("Percent rejecting, with its Monte Carlo standard error:")
    say()
    rows = [["", "", *analyses], *_rate_rows("Power", simulation.power)]
    for null, rates in simulation.type_i_error.items():
        rows += _rate_rows(f"Null: {null}", rates)
    say_table(rows, left=2)
    say()
    if note:
        say_wrapped(note)
    failures = [
        f"{count(failed)} for {analysis} ({run})"
        for run, counts in simulation.failed_fits.items()
        for analysis, failed in counts.items()
        if failed
    ]
    say_wrapped(f"Failed fits, counted as not rejecting: {'; '.join(failures) or 'none'}.")
    if found := simulation.simulated_n:
        say()
        say("Analyzed N that reaches the power, with a 95% Monte Carlo interval:")
        rows = [[label(e), *(_size(found[a][e]) for a in analyses)] for e in found[analyses[0]]]
        say_table([["", *analyses], *rows])


def _rate_rows(title: str, rates: "Rates") -> list[list[str]]:
    names = next(iter(rates.values()))
    return [
        ["" if position else title, label(name), *(_rate(row[name]) for row in rates.values())]
        for position, name in enumerate(names)
    ]


def _rate(rate: "Rate | None") -> str:
    return f"{100 * rate.rate:.1f} ({100 * rate.mc_se:.1f})" if rate else "-"


def _size(found: "SimulatedSize") -> str:
    if found.n is None:
        return "not reached"
    n = size(found.n)
    if found.lower is None:
        return f"{n} or fewer" if found.upper else f"about {n} (too few trials)"
    return f"{n} ({size(found.lower)} to {size(found.upper)})"

"""Simulated power, type I error and sample size for a design."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, partial

from medreport.core import limits
from medreport.core.errors import Check, passed, warned
from medreport.core.numbers import count, percent, power_percent
from medreport.core.progress import Progress, no_progress
from medreport.core.text import series
from medreport.core.vocabulary import ESTIMANDS, SYMBOLS, CovariateLaw, Estimand, PerArm
from medreport.design.schema import Simulation as Settings
from medreport.engine.calculation import Basis
from medreport.engine.plan import GroupSizes, Plan
from medreport.simulation.covariates import Covariates
from medreport.simulation.populations import (
    NULL_ESTIMANDS,
    Analysis,
    Null,
    Population,
    population_of,
)
from medreport.simulation.runner import Counts, Runner
from medreport.simulation.search import SimulatedSize, find_size

_CLEAR_ERRORS = 2.576
_CLEAR_SHORTFALL = 0.01
_SEARCH_STREAM = len(NULL_ESTIMANDS) + 1
_SEARCH_REACH = 10


@dataclass(frozen=True)
class Rate:
    rate: float
    mc_se: float


Rates = Mapping[Analysis, Mapping[Estimand, Rate | None]]


@dataclass(frozen=True)
class Simulation:
    n: int
    analyzed: GroupSizes
    trials: int
    seed: int
    covariates: CovariateLaw
    planned_analysis: Analysis
    """The analysis that the documents prescribe."""
    power: Rates
    """None for an estimand with no stated effect."""
    type_i_error: Mapping[Null, Rates]
    failed_fits: Mapping[str, Mapping[Analysis, int]]
    """Under `power` and under each null. These trials count as not rejecting."""
    simulated_n: Mapping[Analysis, Mapping[Estimand, SimulatedSize]] | None


def rate_of(events: int, trials: int) -> Rate:
    rate = int(events) / trials
    return Rate(rate, math.sqrt(rate * (1 - rate) / trials))


def simulate(
    basis: Basis,
    sizes: GroupSizes,
    settings: Settings,
    *,
    find_n: bool = False,
    progress: Progress = no_progress,
) -> Simulation:
    plan, effects = basis.plan, basis.model.targets.by_estimand()
    population = population_of(basis.model, Covariates(settings.covariates))
    runner = Runner(plan, effects, settings.trials, settings.seed, progress)
    arms, analyses = PerArm(sizes.control, sizes.treated), population.analyses
    counts = {"power": runner.count(population, arms, 0, "Simulating power")}
    for stream, null in enumerate(NULL_ESTIMANDS, 1):
        task = f"Simulating {null.replace('_', ' ')}"
        counts[null] = runner.count(population.under(null), arms, stream, task)

    def rates(run: str, estimands: tuple[Estimand, ...]) -> Rates:
        return {
            analysis: {
                name: None
                if run == "power" and effects[name] is None
                else rate_of(row[ESTIMANDS.index(name)], settings.trials)
                for name in estimands
            }
            for analysis, row in zip(analyses, counts[run], strict=True)
        }

    return Simulation(
        sizes.total,
        sizes,
        settings.trials,
        settings.seed,
        settings.covariates,
        plan.planned_analysis,
        rates("power", ESTIMANDS),
        {null: rates(null, estimands) for null, estimands in NULL_ESTIMANDS.items()},
        {
            run: dict(zip(analyses, rows[:, -1].tolist(), strict=True))
            for run, rows in counts.items()
        },
        _simulated_sizes(basis, population, runner) if find_n else None,
    )


def _simulated_sizes(
    basis: Basis, population: Population, runner: Runner
) -> dict[Analysis, dict[Estimand, SimulatedSize]]:
    plan, formula = basis.plan, basis.plan.sample_sizes(basis.model)
    smallest = math.ceil(5 / min(plan.share, 1 - plan.share))
    largest = min(limits.SIMULATED_N, limits.SIMULATED_PARTICIPANTS // runner.trials)

    @cache
    def counts_at(n: int) -> Counts:
        sizes, task = plan.split(n), f"Searching, N = {n:,}"
        return runner.count(population, PerArm(sizes.control, sizes.treated), _SEARCH_STREAM, task)

    def power_at(row: int, name: Estimand, n: int) -> float:
        return int(counts_at(n)[row, ESTIMANDS.index(name)]) / runner.trials

    def search(row: int, name: Estimand) -> SimulatedSize:
        start = max(formula[name] or 0, smallest)
        sizes = range(min(smallest, largest // 2), min(_SEARCH_REACH * start, largest) + 1)
        return find_size(partial(power_at, row, name), plan.power, runner.trials, start, sizes)

    return {
        analysis: {name: search(row, name) for name in plan.listed}
        for row, analysis in enumerate(population.analyses)
    }


def simulated_power_check(simulation: Simulation, plan: Plan) -> Check:
    """Warns where the planned analysis misses the target by more than chance and a point."""
    error = math.sqrt(plan.power * (1 - plan.power) / simulation.trials)
    floor = plan.power - max(_CLEAR_ERRORS * error, _CLEAR_SHORTFALL)
    short = [
        f"{power_percent(power.rate, plan.power)} for {SYMBOLS[name]}"
        for name, power in simulation.power[simulation.planned_analysis].items()
        if name in plan.listed and power and power.rate < floor
    ]
    opening = f"Simulated power with {count(simulation.n)} analyzed is"
    target = f"the target of {percent(plan.power, 6)}"
    if not short:
        return passed("simulated_power", f"{opening} not clearly short of {target}.")
    finding = f"{opening} {series(short)}, clearly short of {target}."
    remedy = "`medreport simulate --find-n` gives the size that reaches it."
    return warned("simulated_power", finding, remedy, "simulation")

"""Simulated power, type I error and sample size for a design."""

import math
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cache, partial
from typing import Annotated

from medreport.core import limits
from medreport.core.checks import Check, passed, warned
from medreport.core.estimands import Estimand
from medreport.core.plain import Added
from medreport.core.progress import Progress, no_progress
from medreport.core.vocabulary import CovariateLaw
from medreport.core.wording import say
from medreport.design.schema import SimulationTable
from medreport.estimation.covariates import Covariates
from medreport.planning.cautions import power_for
from medreport.planning.plan import Plan
from medreport.planning.simulated_size import runner_for
from medreport.planning.solving import SolvedDesign
from medreport.randomization.scheme import GroupSizes
from medreport.simulation.population import NULLS, PLANNED, Null, Population
from medreport.simulation.runner import Rate, Runner, Tally, rate_of
from medreport.simulation.search import SimulatedSize, find_size

_CLEAR_ERRORS = 2.576
_CLEAR_SHORTFALL = 0.01
_CLEAR_EXCESS, _FEWEST_EXCESS = 0.2, 3
# Changing a stream changes every seeded result.
_NULL_STREAMS, _SEARCH_STREAM = (1, 2, 3, 5), 4
_SEARCH_REACH = 10
_WITH_PLANNED = Added("1.1.0", keys=("planned",))
_WITH_TOTAL_NULL = Added("1.2.0.dev0", keys=("no_total_effect",))

Rates = Mapping[str, Mapping[str, Rate | None]]
"""Rates of rejection, by analysis and then by estimand."""


@dataclass(frozen=True)
class SimulationStudy:
    n: int
    analyzed: GroupSizes
    trials: int
    seed: int
    covariates: CovariateLaw
    planned_analysis: str
    """The analysis that the documents prescribe."""
    power: Annotated[Rates, _WITH_PLANNED]
    """The rate is None for an estimand with no stated effect."""
    type_i_error: Annotated[Mapping[Null, Rates], _WITH_PLANNED, _WITH_TOTAL_NULL]
    failed_fits: Annotated[Mapping[str, Mapping[str, int]], _WITH_PLANNED, _WITH_TOTAL_NULL]
    """The counts under `power` and under each null. These trials count as not rejecting."""
    simulated_n: Mapping[str, Mapping[str, SimulatedSize]] | None
    all_listed: Annotated[Rate | None, Added("1.1.0")] = None
    """The share in which the planned analysis rejected every listed estimand."""


def simulate(
    design: SolvedDesign,
    sizes: GroupSizes,
    settings: SimulationTable,
    *,
    find_n: bool = False,
    progress: Progress = no_progress,
) -> SimulationStudy:
    plan, effects = design.plan, design.model.effects()
    population = design.population(Covariates(settings.covariates))
    runner = runner_for(design, settings.trials, settings.seed, progress)
    runs = {"power": runner.count(population, sizes.arms, 0, "Simulating power")}
    for stream, null in zip(_NULL_STREAMS, NULLS, strict=True):
        task = f"Simulating {null.replace('_', ' ')}"
        runs[null] = runner.count(population.under(null), sizes.arms, stream, task)

    def rates(run: str, estimands: Iterable[Estimand]) -> Rates:
        names = [estimand.id for estimand in estimands]
        return {
            analysis: {
                name: None
                if run == "power" and effects[name] is None
                else rate_of(tally.rejections[name], settings.trials)
                for name in names
            }
            for analysis, tally in runs[run].items()
        }

    return SimulationStudy(
        sizes.total,
        sizes,
        settings.trials,
        settings.seed,
        settings.covariates,
        PLANNED if plan.test_is_named else plan.analysis.method,
        rates("power", plan.estimands),
        {
            null: rates(null, (e for e in plan.estimands if e.kind == kind))
            for null, kind in NULLS.items()
        },
        {run: {name: t.failed for name, t in tallies.items()} for run, tallies in runs.items()},
        _simulated_sizes(design, population, runner, runs["power"]) if find_n else None,
        rate_of(runs["power"][PLANNED].all_listed, settings.trials),
    )


def _simulated_sizes(
    design: SolvedDesign, population: Population, runner: Runner, analyses: Iterable[str]
) -> dict[str, dict[str, SimulatedSize]]:
    plan = design.plan
    smallest = plan.smallest_simulated
    largest = min(limits.SIMULATED_N, limits.SIMULATED_PARTICIPANTS // runner.trials)

    @cache
    def tallies_at(n: int) -> Mapping[str, Tally]:
        arms = plan.scheme.split_analyzed(n).arms
        return runner.count(population, arms, _SEARCH_STREAM, f"Searching, N = {n:,}")

    def power_at(analysis: str, name: str, n: int) -> float:
        return tallies_at(n)[analysis].rejections[name] / runner.trials

    def search(analysis: str, name: str) -> SimulatedSize:
        start = max(design.sized.sizes[name] or 0, smallest)
        sizes = range(min(smallest, largest // 2), min(_SEARCH_REACH * start, largest) + 1)
        target = plan.power_for(name) or plan.power
        return find_size(partial(power_at, analysis, name), target, runner.trials, start, sizes)

    names = [e.id for e in plan.listed if design.sized.sizes[e.id]]
    return {analysis: {name: search(analysis, name) for name in names} for analysis in analyses}


def overstated_powers(study: SimulationStudy, calculated: Mapping[str, float]) -> tuple[str, ...]:
    """Return the estimands whose simulated power is clearly below the calculated one."""
    rates = study.power.get(PLANNED, {})
    return tuple(
        name
        for name, power in calculated.items()
        if (found := rates.get(name)) and found.rate < _clearly_below(power, study.trials)
    )


def _clearly_below(power: float, trials: int) -> float:
    """Return the rate below which a shortfall is more than chance, and more than a point."""
    error = math.sqrt(max(power * (1 - power), 0) / trials)
    return power - max(_CLEAR_ERRORS * error, _CLEAR_SHORTFALL)


def simulation_checks(study: SimulationStudy, plan: Plan) -> list[Check]:
    if plan.is_secondary:  # It has no target to fall short of.
        return [_type_i_error_check(study, plan)]
    errors = [_type_i_error_check(study, plan)] if any(e.natural for e in plan.listed) else []
    return [*errors, _power_check(study, plan)]


def _type_i_error_check(study: SimulationStudy, plan: Plan) -> Check:
    """Warn if the planned analysis exceeds its level by more than chance and by over a fifth."""
    raised = []
    for by_analysis in study.type_i_error.values():
        for name, error in by_analysis[study.planned_analysis].items():
            alpha = plan.levels[name].alpha
            chance = _CLEAR_ERRORS * math.sqrt(alpha * (1 - alpha) / study.trials)
            ceiling = alpha + max(chance, _CLEAR_EXCESS * alpha, _FEWEST_EXCESS / study.trials)
            is_watched = plan.by_id[name] in plan.listed and plan.by_id[name].natural
            if error and is_watched and error.rate > ceiling:
                raised.append((error.rate, alpha, name))
    if not raised:
        return passed("simulated_type_i_error", say("simulated_type_i_error.passed"))
    rate, alpha, name = max(raised)
    cause = "biased" if plan.has_error and plan.by_id[name].kind == "direct" else "raised"
    said = say(f"simulated_type_i_error.{cause}", rate=rate, alpha=alpha, estimand=plan.by_id[name])
    return warned("simulated_type_i_error", said, "simulation")


def _power_check(study: SimulationStudy, plan: Plan) -> Check:
    """Warn if the planned analysis clearly misses the target power."""
    floor = _clearly_below(plan.power, study.trials)
    short = [
        power_for(plan.by_id[name], power.rate, plan.power)
        for name, power in study.power[study.planned_analysis].items()
        if plan.by_id[name] in plan.listed and power and power.rate < floor
    ]
    shared = {"analyzed": study.n, "target": plan.power}
    if not short:
        return passed("simulated_power", say("simulated_power.passed", **shared))
    said = say("simulated_power.short", **shared, powers=short)
    return warned("simulated_power", said, "simulation")

"""analysis.sizing = "simulation": the recommended size from seeded trials."""

import math
from dataclasses import replace
from functools import partial

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.plain import FrozenMap
from medreport.core.progress import Progress
from medreport.design.schema import SimulationTable
from medreport.estimation.covariates import Covariates
from medreport.inference.evidence import Hypothesis
from medreport.planning.calibration import CalibratedDesign
from medreport.planning.results import SizeBySimulation
from medreport.simulation.population import PLANNED
from medreport.simulation.runner import Runner
from medreport.simulation.sizing import locate_size

# Apart from those of the power, the nulls and `--find-n`, so that they check it afresh.
_FIRST_STREAM = 100
_REACH = 10


def runner_for(design: CalibratedDesign, trials: int, seed: int) -> Runner:
    plan, effects = design.plan, design.model.effects()
    shifts = {e: math.copysign(1, design.model.change_behind(e)) for e in plan.estimands}
    hypotheses = tuple(
        Hypothesis(e, plan.levels[e.id], math.copysign(1, effects[e.id] or 1), shifts[e])
        for e in plan.estimands
    )
    return Runner(hypotheses, plan.listed, plan.analysis.test, trials, seed)


def size_by_simulation(
    design: CalibratedDesign, settings: SimulationTable, progress: Progress
) -> SizeBySimulation:
    plan, formula = design.plan, design.as_analyzed
    population = design.population(Covariates(settings.covariates)).planned_only()
    runner = replace(runner_for(design, 1, settings.seed), progress=progress)

    def run(n: int, trials: int, number: int) -> dict[str, int]:
        arms, task = plan.scheme.split_analyzed(n).arms, f"Sizing, N = {n:,}"
        counts = replace(runner, trials=trials).count(
            population, arms, _FIRST_STREAM + number, task
        )
        return counts[PLANNED].rejections

    evidence, names = formula.evidence(), [estimand.id for estimand in plan.listed]
    curves = {e: partial(formula.test.power, evidence[e], plan.levels[e]) for e in names}
    sizes = {e: float(formula.test.size(evidence[e], plan.levels[e], plan.power)) for e in names}
    start, smallest = math.ceil(max(sizes.values())), plan.smallest_simulated
    largest = min(_REACH * max(start, smallest), limits.SIMULATION_SIZED_N)
    found = None
    if max(start, smallest) <= largest:
        found = locate_size(
            run,
            curves,
            sizes,
            range(smallest, largest + 1),
            lambda n: plan.scheme.split_analyzed(n).total,
        )
    if found is None:
        rule = (
            f"The formula gives N = {start:,}, and the simulation found no size up to its limit "
            f"of {largest:,} that has the power."
        )
        remedy = 'Set analysis.sizing = "formula", and try sizes with `medreport simulate --n`.'
        raise InputError(Problem(rule, remedy, key="analysis.sizing", value='"simulation"'))
    return SizeBySimulation(
        found.estimand,
        found.n,
        found.lower,
        found.upper,
        start,
        found.trials,
        settings.seed,
        settings.covariates,
        FrozenMap({name: stretch.factor for name, stretch in found.stretches.items()}),
    )

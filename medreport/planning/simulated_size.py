"""analysis.sizing = "simulation": the recommended size from seeded trials."""

import math
from functools import partial

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.plain import FrozenMap
from medreport.core.progress import Progress, no_progress
from medreport.core.wording import Message, say
from medreport.design.schema import SimulationTable
from medreport.estimation.covariates import Covariates
from medreport.inference.evidence import Hypothesis
from medreport.planning.results import SizeBySimulation
from medreport.planning.solving import SolvedDesign
from medreport.simulation.population import PLANNED
from medreport.simulation.runner import Runner
from medreport.simulation.sizing import NotLocated, locate_size

# The power, the nulls and `--find-n` use lower streams, so they check this size with new trials.
_FIRST_STREAM = 100
_REACH = 10
_USUAL_TRIALS = 12_000


class NoSimulatedSizeError(InputError):
    """The simulation cannot give a size. It stops a main design, but not a scenario."""

    def __init__(self, reason: Message) -> None:
        problem = Problem(reason.text, reason.remedy, key="analysis.sizing", value='"simulation"')
        super().__init__(problem)
        self.reason = reason

    def __reduce__(self) -> tuple[type, tuple[Message]]:
        return type(self), (self.reason,)


def runner_for(
    design: SolvedDesign, trials: int, seed: int, progress: Progress = no_progress
) -> Runner:
    plan, effects = design.plan, design.model.effects()
    if design.model.mediators.has_error:  # A test looks for what it will estimate.
        effects = design.as_analyzed.effects
    shifts = {e: math.copysign(1, design.model.mediators.change_behind(e)) for e in plan.estimands}
    hypotheses = tuple(
        Hypothesis(e, plan.levels[e.id], math.copysign(1, effects[e.id] or 1), shifts[e])
        for e in plan.estimands
    )
    return Runner(hypotheses, plan.listed, plan.analysis.test, trials, seed, progress)


def size_by_simulation(
    design: SolvedDesign, settings: SimulationTable, progress: Progress
) -> SizeBySimulation:
    plan, formula = design.plan, design.as_analyzed
    population = design.population(Covariates(settings.covariates)).planned_only()

    def run(n: int, trials: int, number: int) -> dict[str, int]:
        runner = runner_for(design, trials, settings.seed, progress)
        arms, task = plan.scheme.split_analyzed(n).arms, f"Sizing, N = {n:,}"
        return runner.count(population, arms, _FIRST_STREAM + number, task)[PLANNED].rejections

    evidence, sizes = formula.evidence(), _formula_sizes(design)
    curves = {e: partial(formula.test.power, evidence[e], plan.levels[e]) for e in sizes}
    start, smallest = math.ceil(max(sizes.values())), plan.smallest_simulated
    largest = min(_REACH * max(start, smallest), limits.SIMULATION_SIZED_N)
    if (first := max(start, smallest)) > largest:
        raise NoSimulatedSizeError(say("simulated_size.not_tried", n=first, limit=largest))
    allowed, split = range(smallest, largest + 1), plan.scheme.split_analyzed
    found = locate_size(run, curves, sizes, plan.power, allowed, lambda n: split(n).total)
    if isinstance(found, NotLocated):
        figures = {"n": found.n, "power": found.power, "trials": found.trials, "limit": largest}
        raise NoSimulatedSizeError(
            say(f"simulated_size.{found.reason}", **figures, formula_n=start, target=plan.power)
        )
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


def expected_work(design: SolvedDesign) -> int:
    """Return the trials × N × mediators that a search for the size usually takes."""
    n = max(math.ceil(max(_formula_sizes(design).values())), design.plan.smallest_simulated)
    mediators = len(design.tables.mediators) or 1
    return _USUAL_TRIALS * n * mediators if n <= limits.SIMULATION_SIZED_N else 0


def _formula_sizes(design: SolvedDesign) -> dict[str, float]:
    plan, formula = design.plan, design.as_analyzed
    return {
        e.id: float(formula.test.size(formula.evidence()[e.id], plan.levels[e.id], plan.power))
        for e in plan.listed
    }

"""Sample sizes under named scenarios, and at the ends of a pilot's intervals."""

import contextlib
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, fields
from functools import partial
from typing import Annotated

from medreport.core import limits
from medreport.core.checks import Check, warned
from medreport.core.errors import IncoherentDesignError, NoLawError
from medreport.core.plain import Added
from medreport.core.progress import Progress, announce, no_progress
from medreport.core.vocabulary import ARM_NAMES
from medreport.core.wording import say
from medreport.design.loader import Scenario
from medreport.design.schema import PilotInterval
from medreport.keys.key import InputValue
from medreport.models.laws import Laws
from medreport.models.model import Model
from medreport.planning.calculation import Calculation, calculation_with, simulated_size_of
from medreport.planning.cautions import estimands_of
from medreport.planning.inputs import ESTIMANDS, Defaults, resolve
from medreport.planning.mechanism import Mechanism
from medreport.planning.plan import Plan
from medreport.planning.power import PowerCalculator, TrialSize
from medreport.planning.results import Planned, Recommendation, Result, SizeBySimulation
from medreport.planning.simulated_size import NoSimulatedSizeError, expected_work
from medreport.planning.solving import SolvedDesign, solved
from medreport.planning.sweeps import REVISION, Point, holds_mediator_effect, point_at
from medreport.planning.verdict import Verdict


@dataclass(frozen=True)
class ScenarioResult:
    """An incoherent scenario has no results; its checks say why."""

    name: str
    changes: Mapping[str, InputValue]
    """The inputs in which it differs from the main design."""
    estimands: tuple[str, ...]
    results: Mapping[str, Result] | None
    recommendation: Recommendation | None
    planned: Planned | None
    checks: tuple[Check, ...]
    verdict: Annotated[Verdict | None, Added("1.1.0")] = None
    size_by_simulation: Annotated[SizeBySimulation | None, Added("1.1.0")] = None
    mechanism: Annotated[Mechanism | None, Added("1.2.0.dev0")] = None


@dataclass(frozen=True)
class IntervalEnds:
    lower: Point
    upper: Point
    includes_zero: bool
    """Whether this target, or a listed effect that follows from this input, is zero inside it."""


_FROM_CALCULATION = {f.name for f in fields(ScenarioResult)} - {"name", "changes"}
SizeScenario = Callable[[int, SolvedDesign, Progress], SizeBySimulation | None]
"""Returns the size by simulation, if any, of the scenario at a position."""


def scenario_results(
    scenarios: Sequence[Scenario],
    main: SolvedDesign,
    progress: Progress = no_progress,
    size: SizeScenario = lambda _, design, progress: simulated_size_of(design, progress),
) -> tuple[ScenarioResult, ...]:
    # Which estimands have a target depends on the scenario; the other defaults are the design's.
    defaults = {key: value for key, value in main.inputs.defaults.items() if key != ESTIMANDS}
    designs = [_solved_scenario(scenario, main, defaults) for scenario in scenarios]
    _announce_long_work([d for d in designs if isinstance(d, SolvedDesign)], progress)
    current, results = main.inputs.values, []
    for position, (scenario, design) in enumerate(zip(scenarios, designs, strict=True)):
        stated = resolve(scenario.tables, defaults).supplied
        changes = {key: value for key, value in stated.items() if value != current.get(key)}
        if isinstance(design, SolvedDesign):
            own_progress = partial(_report_scenario, progress, position, len(scenarios))
            own = _calculation(design, partial(size, position, design, own_progress))
            own = own.with_checks(*_weaker_shift(design, main))
            shared = {name: getattr(own, name) for name in _FROM_CALCULATION}
            results.append(ScenarioResult(scenario.name, changes, **shared))
        else:
            results.append(ScenarioResult(scenario.name, changes, (), None, None, None, design))
    return tuple(results)


def _solved_scenario(
    scenario: Scenario, main: SolvedDesign, defaults: Defaults
) -> SolvedDesign | tuple[Check, ...]:
    """Return the scenario's design or, if it is incoherent, its checks."""
    tables = scenario.tables.model_copy(update={"simulation": main.tables.simulation})
    try:
        return solved(tables, defaults)
    except IncoherentDesignError as error:
        return error.checks


def _announce_long_work(designs: Sequence[SolvedDesign], progress: Progress) -> None:
    simulated = [design for design in designs if design.inputs.sizes_by_simulation]
    work, limit = sum(map(expected_work, simulated)), limits.UNANNOUNCED_SIZING_WORK
    if work > limit:
        announce(
            progress,
            f'Note: analysis.sizing = "simulation" applies to {len(simulated)} of the scenarios, '
            f"which will take about {work / limit:,.1f} times the usual limit of {limit:,} "
            "(trials x N x mediators). That can take many minutes, here and in `medreport verify`. "
            'To shorten it, press Ctrl-C and add analysis.sizing = "formula" to the scenarios '
            "that can do without simulation.",
        )


def _report_scenario(progress: Progress, position: int, count: int, task: str, *_: int) -> None:
    """A search does not know how many rounds it will take, so the steps are whole scenarios."""
    progress(f"Scenario {position + 1} of {count}. {task}", position, count)


def _calculation(design: SolvedDesign, size: Callable[[], SizeBySimulation | None]) -> Calculation:
    """A scenario that simulation cannot size gets the formula's size, and a warning."""
    try:
        return calculation_with(design, {}, size())
    except NoSimulatedSizeError as error:
        said = say("simulated_size.in_scenario", reason=error.reason)
        warning = warned("simulated_size", said, "analysis.sizing")
        return calculation_with(design, {}, None).with_checks(warning)


def _weaker_shift(scenario: SolvedDesign, main: SolvedDesign) -> Iterator[Check]:
    """Warn of a weaker shift with the same indirect effect, which implies a stronger mediator."""
    model, plan, kept = scenario.model, scenario.plan, {}
    for estimand in () if plan.is_secondary else main.model.usual_estimands:
        before, after = (abs(m.mediators.change_behind(estimand)) for m in (main.model, model))
        if 0 < after < before * (1 - 1e-9):
            key = main.model.estimator.key_behind(estimand)
            if model.values.get(key) == main.model.values[key]:
                kept[key] = before / after
    if not kept or (held := model.with_mediator_effect_of(main.model)).effects() == model.effects():
        return
    key = max(kept, key=kept.__getitem__)
    # A sizing method that idealizes the analysis can hide the cost of a weaker shift altogether.
    approach = plan.sizing if plan.sizing.method == plan.analysis.method else plan.analysis
    needed, other = scenario.under(approach).recommendation, None
    with contextlib.suppress(NoLawError):
        other = PowerCalculator(held.solve(), plan, approach).recommendation
    shared = {"key": key, "stronger": kept[key] - 1}
    said = say("weaker_shift.unsized", **shared)
    if needed and other and other.randomized.total > needed.randomized.total:
        subject = say(f"weaker_shift.{'formula' if approach == plan.sizing else 'analysis'}")
        sizes = {"held": other.randomized.total, "kept": needed.randomized.total}
        said = say("weaker_shift.sized", **shared, **sizes, subject=subject)
    yield warned("weaker_shift", said, key)


def interval_ends(
    design: SolvedDesign, interval: PilotInterval, trial: TrialSize, revision: int = REVISION
) -> IntervalEnds:
    """Size the trial with one input at each end of its interval. `revision` is the sweeps'."""
    plan, ends, stated = design.plan, (interval.lower, interval.upper), design.model.canonical()
    if holds_mediator_effect(interval.input, revision):
        stated = stated.with_mediator_effect_of(stated)
    models = {end: _changed(stated, plan, interval, end) for end in ends}
    lower, upper = (point_at(end, plan, partial(_laws, models[end]), trial) for end in ends)
    effects = [model.effects() for model in models.values() if model]
    watched = [*plan.listed, *estimands_of(interval, plan)] if effects else []
    spans_zero = any((effects[0][e.id] or 0) * (effects[-1][e.id] or 0) <= 0 for e in watched)
    return IntervalEnds(lower, upper, spans_zero)


def _changed(model: Model, plan: Plan, interval: PilotInterval, value: float) -> Model | None:
    """Return None if the design has no such input, or if no trial has this value."""
    if estimands := estimands_of(interval, plan):
        with contextlib.suppress(NoLawError):
            for estimand in reversed(estimands):
                model = model.with_effect(estimand, value)
            return model
        return None
    if interval.input not in model.values:
        return None
    arm = ARM_NAMES.index(interval.arm) if interval.arm else None
    return model.with_value(interval.input, value, arm)


def _laws(model: Model | None) -> Laws:
    if model is None:
        raise NoLawError("ignored_input")
    return model.solve()

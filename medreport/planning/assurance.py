"""The ranges of [uncertainty]: whether they fit the design, and the power averaged over them."""

import math
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtri

from medreport.core.checks import Check, passed, warned
from medreport.core.errors import NoLawError
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import ARM_NAMES, PerArm, both_arms, each_arm
from medreport.core.wording import say
from medreport.design.uncertainty import ATTRITION, InputRange
from medreport.estimators.registry import KEYS, declared
from medreport.keys.key import Fault, Scale, generic, mediator_in
from medreport.models.model import Model
from medreport.planning.inputs import Resolved
from medreport.planning.plan import Plan
from medreport.planning.power import PowerCalculator, TrialSize, for_ranking
from medreport.planning.solving import SolvedDesign

REVISION = 1
# The draws form a Korobov lattice, which along any one input is the midpoint rule.
_DRAWS, _GENERATOR = 251, 44
_DRAWS_FOR_ONE_INPUT = 15
_RANGE_Z = float(ndtri(0.975))
_Transform = Callable[[Numbers], Numbers]
_SCALES: dict[Scale, tuple[_Transform, _Transform]] = {
    "identity": (np.asarray, np.asarray),
    "log": (np.log, np.exp),
    "logit": (logit, expit),
    "fisher": (np.arctanh, np.tanh),
}


@dataclass(frozen=True)
class UncertainInput:
    range: InputRange
    scale: Scale
    assurance_alone: float | None
    """The weakest estimand's assurance, if this were the only input in doubt."""


@dataclass(frozen=True)
class Uncertainty:
    inputs: tuple[UncertainInput, ...]
    draws: int
    incoherent_share: float
    """The share of the draws that no trial fits. They are left out."""
    ceiling: Mapping[str, float | None]
    """The assurance of an endless trial: the chance that the effect has its planned sign."""
    weakest: str | None
    """The listed estimand with the lowest assurance."""
    costliest: int | None
    """The position of the input that lowers that assurance most, if any does."""


@dataclass(frozen=True)
class _Average:
    assurance: dict[str, float | None]
    ceiling: dict[str, float | None]
    incoherent_share: float


def assurance_of(
    design: SolvedDesign, trial: TrialSize
) -> tuple[Mapping[str, float | None], Uncertainty]:
    ranges, planned = design.ranges, design.as_analyzed
    overall = _average(design, trial, ranges, _DRAWS)
    listed = {e.id: for_ranking(overall.assurance[e.id] or 0) for e in design.plan.listed}
    weakest = min(listed, key=listed.__getitem__) if overall.incoherent_share < 1 else None
    inputs = []
    for item in ranges:
        alone = _average(design, trial, [item], _DRAWS_FOR_ONE_INPUT) if ranges[1:] else overall
        share = alone.assurance[weakest] if weakest else None
        inputs.append(UncertainInput(item, item.scale, share))
    power = (planned.power(weakest, *trial) if weakest else None) or 0
    costs = {at: power - (item.assurance_alone or power) for at, item in enumerate(inputs)}
    costliest = max((at for at in costs if costs[at] > 1e-6), key=costs.__getitem__, default=None)
    details = overall.incoherent_share, overall.ceiling, weakest, costliest
    return overall.assurance, Uncertainty(tuple(inputs), _DRAWS, *details)


def _average(
    design: SolvedDesign, trial: TrialSize, ranges: Sequence[InputRange], draws: int
) -> _Average:
    targets = {name: effect for name, effect in design.as_analyzed.effects.items() if effect}
    # A draw in which the effect goes the wrong way adds no power to its list.
    powers: dict[str, list[float]] = {name: [] for name in targets}
    coherent = 0
    for values in _draws(ranges, draws):
        drawn = dict(zip(ranges, values.tolist(), strict=True))
        lost = _drawn_loss(design.plan, drawn)
        try:
            model = _drawn_model(design.model, drawn)
            plan = design.plan.for_values({**model.values, ATTRITION: lost})
            calculator = PowerCalculator(model.solve(), plan, plan.analysis)
        except NoLawError:
            continue
        coherent += 1
        varies_loss = any(item.input == ATTRITION for item in ranges)
        size = _analyzed_after(lost, design.plan, trial) if varies_loss else trial
        for name, target in targets.items():
            if (calculator.effects[name] or 0) * target > 0 and not _wrong_way(design, model, name):
                powers[name].append(calculator.power(name, *size) or 0)

    def means(total: Callable[[list[float]], float]) -> dict[str, float | None]:
        names = design.plan.by_id
        return {e: total(powers[e]) / coherent if e in powers and coherent else None for e in names}

    return _Average(means(math.fsum), means(len), 1 - coherent / draws)


def _wrong_way(design: SolvedDesign, drawn: Model, name: str) -> bool:
    """Whether the drawn shift goes against the direction that a one-sided test looks in."""
    plan, estimand = design.plan, design.plan.by_id[name]
    before, after = (model.mediators.change_behind(estimand) for model in (design.model, drawn))
    directed = plan.levels[name].sides == 1 and plan.analysis.test.directs_paths
    return directed and estimand.kind == "indirect" and before * after < 0


def _draws(ranges: Sequence[InputRange], count: int) -> Array:
    """Return values indexed [draw, input]. The order of a design's ranges does not matter."""
    columns, order = [], sorted(item.name for item in ranges)
    for item in ranges:
        step = pow(_GENERATOR, order.index(item.name), count)
        normal = ndtri((np.arange(count) * step % count + 0.5) / count)
        forward, back = _SCALES[item.scale]
        low, high = forward(item.low), forward(item.high)
        columns.append(back((low + high) / 2 + normal * (high - low) / (2 * _RANGE_Z)))
    return np.stack(columns, axis=1)


def _drawn_model(model: Model, drawn: Mapping[InputRange, float]) -> Model:
    """Apply the drawn values, each after those that it rests on.

    A proportion mediated rests on the total effect, and a direct effect on the indirect one.
    """
    stages: dict[str, list[InputRange]] = {"other": [], "shift": [], "indirect": [], "direct": []}
    for item in (item for item in drawn if item.input != ATTRITION):
        key = declared(item.input)
        if key.states == "direct":
            stages["direct"].append(item)
        elif key.group == "indirect":
            stages["indirect"].append(item)
        else:
            stages["shift" if key.holds_mediator_effect else "other"].append(item)
    model = model.canonical()
    for stage, items in stages.items():
        if stage == "shift" and items:
            model = model.with_mediator_effect_of(model)
        for item in items:
            arm = ARM_NAMES.index(item.arm) if item.arm else None
            model = model.with_input(item.input, drawn[item], arm)
    return model


def _drawn_loss(plan: Plan, drawn: Mapping[InputRange, float]) -> PerArm[float]:
    lost = {item.arm: value for item, value in drawn.items() if item.input == ATTRITION}
    stated = plan.scheme.for_total.retention.map(lambda kept: float(1 - kept))
    return each_arm(lambda arm: lost.get(ARM_NAMES[arm], lost.get(None, stated[arm])))


def _analyzed_after(lost: PerArm[float], plan: Plan, trial: TrialSize) -> TrialSize:
    """Return the size analyzed if the same participants are randomized, with another attrition."""
    before, kept = trial.arms(plan), plan.scheme.for_total.retention
    control, treated = each_arm(lambda arm: before[arm] * (1 - lost[arm]) / float(kept[arm]))
    return TrialSize(control + plan.scheme.treated_arms * treated, treated / (control + treated))


def range_faults(ranges: Sequence[InputRange], inputs: Resolved) -> Iterator[Fault]:
    for position, item in enumerate(ranges):
        values, path = _stated_values(item, inputs), item.path
        if values is None:
            remedy = "Remove it, or give the range of an input that the design states."
            yield Fault(path, "This design has no such input.", remedy)
        elif item.arm and not isinstance(_stated_input(item, inputs), PerArm):
            remedy = f"Give one range for {item.input}, or state that input by arm."
            yield Fault(path, "The design has one value of this input for both arms.", remedy)
        elif values[0] != values[-1]:
            remedy = f"Name the arm, as in {item.input}.treated = {{ low = …, high = … }}."
            rule = "The arms have different values, so one range cannot serve both."
            yield Fault(path, rule, remedy)
        for earlier in ranges[:position]:
            if _overlap(earlier, item):
                rule = f"It says again what the range of {earlier.name} says."
                yield Fault(path, rule, "Keep only one of the two.")


def range_check(ranges: Sequence[InputRange], inputs: Resolved) -> Check:
    outside = [
        say("uncertainty_ranges.one", key=item.name, value=value, low=item.low, high=item.high)
        for item in ranges
        for value in (_stated_values(item, inputs) or [])[:1]
        if not item.low <= value <= item.high
    ]
    if not outside:
        return passed("uncertainty_ranges", say("uncertainty_ranges.passed"))
    said = say("uncertainty_ranges.outside", inputs=outside)
    return warned("uncertainty_ranges", said, "uncertainty")


def _stated_input(item: InputRange, inputs: Resolved) -> object:
    """Return the design's value. An effect may be given a range however the design states it."""
    model, arm = inputs.model, ARM_NAMES.index(item.arm) if item.arm else None
    key = KEYS.get(generic(item.input))
    is_effect = key and key.group in ("indirect", "total")
    if key and is_effect and (key.states or item.input not in model.values):
        return model.derived().get(item.input)
    if not model.varies(item.input, arm):
        return None
    stated = model.values[item.input]
    return model.pair(item.input).control if isinstance(stated, tuple) else stated


def _stated_values(item: InputRange, inputs: Resolved) -> list[float] | None:
    stated = _stated_input(item, inputs)
    if stated is None:
        return None
    arms = zip(ARM_NAMES, both_arms(stated), strict=True)
    return [value for arm, value in arms if item.arm in (None, arm) and isinstance(value, float)]


def _overlap(first: InputRange, second: InputRange) -> bool:
    keys = [KEYS.get(generic(item.input)) for item in (first, second)]
    groups = {key.group if key else None for key in keys}
    if groups == {"total"}:  # Either direct effect, or the total, fixes the other two.
        return True
    if first.input == second.input:
        return None in (first.arm, second.arm) or first.arm == second.arm
    return groups == {"indirect"} and mediator_in(first.input) == mediator_in(second.input)

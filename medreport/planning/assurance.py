"""Assurance: the trial's power, averaged over what is believed about its inputs."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit, logit, ndtri

from medreport.core.errors import NoLawError
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import ARM_NAMES, PerArm, each_arm
from medreport.design.uncertainty import ATTRITION, InputRange
from medreport.estimators.registry import declared
from medreport.keys.key import Scale
from medreport.models.model import Model
from medreport.planning.plan import Plan
from medreport.planning.power import PowerCalculator, TrialSize
from medreport.planning.solving import SolvedDesign

REVISION = 1
# A Korobov lattice. Along any one input it is the midpoint rule.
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
    """That of the weakest estimand, if this were the only input in doubt."""


@dataclass(frozen=True)
class Uncertainty:
    inputs: tuple[UncertainInput, ...]
    draws: int
    incoherent_share: float
    """Of the draws, which are left out."""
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
    # Rounded, so that every machine breaks a tie the same way.
    listed = {e.id: round(overall.assurance[e.id] or 0, 6) for e in design.plan.listed}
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
    powers: dict[str, list[float]] = {name: [] for name in targets}
    right_sign, coherent = dict.fromkeys(targets, 0), 0
    for values in _draws(ranges, draws):
        drawn = dict(zip(ranges, values.tolist(), strict=True))
        try:
            model = _drawn_model(design.model, drawn)
            plan = design.plan.for_values(
                {**model.values, ATTRITION: _drawn_loss(design.plan, drawn)}
            )
            calculator = PowerCalculator(model.solve(), plan, plan.analysis)
        except NoLawError:
            continue
        coherent += 1
        size = _drawn_size(design.plan, trial, drawn)
        for name, target in targets.items():
            estimand = design.plan.by_id[name]
            reversed_shift = (
                model.mediators.change_behind(estimand)
                * design.model.mediators.change_behind(estimand)
                < 0
            )
            directed = design.plan.levels[name].sides == 1 and calculator.test.directs_paths
            wrong_path = reversed_shift and directed and estimand.kind == "indirect"
            if (calculator.effects[name] or 0) * target > 0 and not wrong_path:
                right_sign[name] += 1
                powers[name].append(calculator.power(name, *size) or 0)

    def means(sums: Mapping[str, float]) -> dict[str, float | None]:
        return {
            e: sums[e] / coherent if e in sums and coherent else None for e in design.plan.by_id
        }

    sums = {name: math.fsum(values) for name, values in powers.items()}
    return _Average(means(sums), means(right_sign), 1 - coherent / draws)


def _draws(ranges: Sequence[InputRange], count: int) -> Array:
    """Indexed [draw, input]. The order in which a design lists its ranges does not matter."""
    columns, order = [], sorted(item.name for item in ranges)
    for item in ranges:
        step = pow(_GENERATOR, order.index(item.name), count)
        normal = ndtri((np.arange(count) * step % count + 0.5) / count)
        forward, back = _SCALES[item.scale]
        low, high = forward(item.low), forward(item.high)
        columns.append(back((low + high) / 2 + normal * (high - low) / (2 * _RANGE_Z)))
    return np.stack(columns, axis=1)


def _drawn_model(model: Model, drawn: Mapping[InputRange, float]) -> Model:
    """The total first, as a proportion mediated rests on it; a direct effect last, for the same."""
    values = {item: value for item, value in drawn.items() if item.input != ATTRITION}
    stages: dict[str, list[InputRange]] = {"other": [], "shift": [], "indirect": [], "direct": []}
    for item in values:
        key = declared(item.input)
        stage = (
            "indirect" if key.group == "indirect" else "shift" if key.moves_mediator else "other"
        )
        stages["direct" if key.states == "direct" else stage].append(item)
    model = model.canonical()
    for stage, items in stages.items():
        if stage == "shift" and items:
            model = model.with_mediator_effect_of(model)
        for item in items:
            arm = ARM_NAMES.index(item.arm) if item.arm else None
            model = model.with_input(item.input, values[item], arm)
    return model


def _drawn_loss(plan: Plan, drawn: Mapping[InputRange, float]) -> PerArm[float]:
    lost = {item.arm: value for item, value in drawn.items() if item.input == ATTRITION}
    stated = plan.scheme.retention.map(lambda kept: float(1 - kept))
    return each_arm(lambda arm: lost.get(ARM_NAMES[arm], lost.get(None, stated[arm])))


def _drawn_size(plan: Plan, trial: TrialSize, drawn: Mapping[InputRange, float]) -> TrialSize:
    """Those randomized stay as they are; a drawn attrition changes how many are analyzed."""
    if not any(item.input == ATTRITION for item in drawn):
        return trial
    before, lost, kept = trial.arms(plan), _drawn_loss(plan, drawn), plan.scheme.retention
    control, treated = each_arm(lambda arm: before[arm] * (1 - lost[arm]) / float(kept[arm]))
    return TrialSize(control + plan.scheme.treated_arms * treated, treated / (control + treated))

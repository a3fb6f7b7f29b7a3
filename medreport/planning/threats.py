"""Which of the what-if figures a reader must be told. The documents only word these choices."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import cast

from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.models.common.keys import PROBABILITY
from medreport.models.registry import declared
from medreport.planning.calculation import Calculation
from medreport.planning.points import Point
from medreport.planning.robustness import Robustness
from medreport.planning.sensitivity import Sensitivity
from medreport.planning.study import SimulationStudy, overstated_powers
from medreport.planning.sweeps import Sweep

# Smaller changes of a power are not worth a sentence, or vanish when it is rounded.
_NOTABLE, _VISIBLE = 0.01, 0.005


@dataclass(frozen=True)
class Loss:
    estimand: str
    power: float
    """What would be left, at the trial's own size."""


@dataclass(frozen=True)
class CostlyError(Loss):
    input: str
    shrinkage: float | None
    """If the input states a total or direct effect, the share by which that is then smaller."""


@dataclass(frozen=True)
class Threats:
    worst_error: CostlyError | None
    """The step in one input that leaves a listed direct or total effect furthest below target."""
    as_influential: tuple[int, ...]
    """The sweeps that raise the size exactly as far as the most influential one does."""
    weakened_too: Loss | None
    """The listed direct or total effect that a weaker path leaves lowest, if it costs any."""
    doubted: tuple[str, ...]
    """The listed estimands whose assurance says more than their power, and the weakest."""
    most_doubted: Loss | None
    """The one that loses most to uncertainty, if that is more than the weakest loses."""
    overstated: tuple[str, ...]
    """The estimands whose simulated power is clearly below the calculated one."""


def threats_of(
    calculation: Calculation,
    sensitivity: Sensitivity,
    robustness: Robustness | None,
    assurance: Mapping[str, float | None],
    weakest: str | None,
    simulation: SimulationStudy | None,
) -> Threats:
    """`weakest` has the lowest assurance. Only archived figures are read, so any record will do."""
    verdict = calculation.verdict
    shown = {name: verdict.effects[name].power or 0 for name in verdict.distinct}
    powers = {name: power for name, power in shown.items() if name in calculation.estimands}
    # Weaker paths already tell what threatens an indirect effect.
    others = {e: p for e, p in powers.items() if calculation.definitions[e].kind != "indirect"}
    target = cast(float, calculation.inputs["design.power"].value)
    errors = (e for e in _costly_errors(calculation, sensitivity, others) if e.power < target)
    paths = robustness.paths if robustness else ()
    weakened = (loss for path in paths for loss in _losses(others, path.power))
    costs = {name: power - (assurance.get(name) or 0) for name, power in powers.items()}
    return Threats(
        min(errors, key=_left, default=None),
        () if calculation.planned else _as_influential(sensitivity),
        min(weakened, key=_left, default=None),
        tuple(e for e in costs if weakest and (e == weakest or abs(costs[e]) > _VISIBLE)),
        _most_doubted(costs, powers, weakest),
        overstated_powers(simulation, shown) if simulation else (),
    )


def _left(loss: Loss) -> float:
    return round(loss.power, 6)  # So that every machine breaks a tie the same way.


def _losses(before: Mapping[str, float], after: Mapping[str, float | None]) -> Iterator[Loss]:
    for name, power in before.items():
        if (left := after.get(name)) is not None and left < power - _NOTABLE:
            yield Loss(name, left)


def _costly_errors(
    calculation: Calculation, sensitivity: Sensitivity, powers: Mapping[str, float]
) -> Iterator[CostlyError]:
    for sweep in sensitivity.sweeps:
        for end in (sweep.low, sweep.high):
            for loss in _losses(powers, end.planned.power if end.planned else {}):
                shrinkage = _shrinkage(calculation, sweep, end)
                yield CostlyError(loss.estimand, loss.power, sweep.input, shrinkage)


def _shrinkage(calculation: Calculation, sweep: Sweep, end: Point) -> float | None:
    key, before, after = declared(sweep.input), sweep.design_value, end.value
    if sweep.input == PROBABILITY:
        # Beside a stated ratio or difference, the other arm's probability moves along.
        if sweep.together or not sweep.arm or sweep.input in calculation.completed_inputs:
            return None
        risks = cast(PerArm[float], calculation.inputs[sweep.input].value)
        other = risks[1 - ARM_NAMES.index(sweep.arm)]
        before, after = before - other, after - other
    elif key.group != "total":
        return None
    elif key.is_ratio:
        before, after = math.log(before), math.log(after)
    return 1 - after / before if before and 0 < after / before < 1 else None


def _as_influential(sensitivity: Sensitivity) -> tuple[int, ...]:
    worst = sensitivity.planned_influence
    if not (worst and worst.point.planned):
        return ()
    total = worst.point.planned.randomized_total
    return tuple(
        position
        for position, sweep in enumerate(sensitivity.sweeps)
        if position != worst.sweep
        and any(e.planned and e.planned.randomized_total == total for e in (sweep.low, sweep.high))
    )


def _most_doubted(
    costs: Mapping[str, float], powers: Mapping[str, float], weakest: str | None
) -> Loss | None:
    name = max(costs, key=lambda name: round(costs[name], 6))
    if not weakest or costs[name] <= costs.get(weakest, 1) + _NOTABLE:
        return None
    return Loss(name, powers[name] - costs[name])

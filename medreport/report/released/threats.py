"""The what-if figures that the templates of 1.1.0 tell a reader."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import cast

from medreport.audit.record import Record
from medreport.core.vocabulary import PerArm, both_arms
from medreport.estimators.registry import declared
from medreport.outcomes.risk import EFFECT_SCALES, PROBABILITY
from medreport.planning.power import for_ranking
from medreport.planning.results import Optimum, Path
from medreport.planning.sensitivity import Influence, Sensitivity, single_steps
from medreport.planning.study import overstated_powers
from medreport.planning.sweeps import Point, Sweep

# Smaller changes of a power are not worth a sentence, or vanish when it is rounded.
_NOTABLE, _VISIBLE = 0.01, 0.005
_LEANER = 0.9


@dataclass(frozen=True)
class Loss:
    estimand: str
    power: float
    """The power that would be left, at the trial's own size."""


@dataclass(frozen=True)
class PathLoss(Loss):
    path: Path
    factor: float


@dataclass(frozen=True)
class Step:
    """A change that a lay reader can picture: in one arm's risk or, with no arm, in an effect."""

    arm: str | None
    assumed: float
    tried: float


@dataclass(frozen=True)
class CostlyError(Loss):
    input: str
    step: Step | None


@dataclass(frozen=True)
class Threats:
    worst_error: CostlyError | None
    """The step in one input that leaves a listed direct or total effect furthest below target."""
    as_influential: tuple[Influence, ...]
    """The steps in other inputs that raise the size as far as the most influential one does."""
    weakened_too: PathLoss | None
    """The listed direct or total effect that a weaker path leaves lowest, if it costs any."""
    doubted: tuple[str, ...]
    """The listed estimands whose assurance says more than their power, and the weakest."""
    most_doubted: Loss | None
    """The estimand that loses most to uncertainty, if that is more than the weakest loses."""
    overstated: tuple[str, ...]
    """The estimands whose simulated power is clearly below the calculated one."""
    leaner_allocation: Optimum | None
    """An allocation that needs clearly fewer. Whole clusters blur that, so they have none."""
    unsized_direct: Loss | None
    """The weakest direct effect, if it is below target and only indirect effects are listed."""


def threats_of(record: Record) -> Threats:
    sensitivity, robustness = record.sensitivity, record.robustness
    assurance, simulation = record.assurance or {}, record.simulation
    weakest = record.uncertainty.weakest if record.uncertainty else None
    verdict = record.verdict
    shown = {name: verdict.effects[name].power or 0 for name in verdict.distinct}
    powers = {name: power for name, power in shown.items() if name in record.estimands}
    # Weaker paths already tell what threatens an indirect effect.
    others = {e: p for e, p in powers.items() if record.definitions[e].kind != "indirect"}
    target = cast(float, record.inputs["design.power"].value)
    errors = (e for e in _costly_errors(record, sensitivity, others) if e.power < target)
    paths = robustness.paths if robustness else ()
    weakened = (
        PathLoss(loss.estimand, loss.power, path.path, path.factor)
        for path in paths
        for loss in _losses(others, path.power)
    )
    costs = {name: power - (assurance.get(name) or 0) for name, power in powers.items()}
    return Threats(
        min(errors, key=_power_left, default=None),
        () if record.planned else _as_influential(sensitivity),
        min(weakened, key=_power_left, default=None),
        tuple(e for e in costs if weakest and (e == weakest or abs(costs[e]) > _VISIBLE)),
        _most_doubted(costs, powers, weakest),
        overstated_powers(simulation, shown) if simulation else (),
        _leaner_allocation(record),
        _unsized_direct(record, shown),
    )


def _power_left(loss: Loss) -> float:
    return for_ranking(loss.power)


def _losses(before: Mapping[str, float], after: Mapping[str, float | None]) -> Iterator[Loss]:
    for name, power in before.items():
        if (left := after.get(name)) is not None and left < power - _NOTABLE:
            yield Loss(name, left)


def _costly_errors(
    record: Record, sensitivity: Sensitivity, powers: Mapping[str, float]
) -> Iterator[CostlyError]:
    for sweep in sensitivity.sweeps:
        for end in (sweep.low, sweep.high):
            for loss in _losses(powers, end.planned.power if end.planned else {}):
                step = _step(record, sweep, end)
                yield CostlyError(loss.estimand, loss.power, sweep.input, step)


def _step(record: Record, sweep: Sweep, end: Point) -> Step | None:
    key, before, after = declared(sweep.input), sweep.design_value, end.value
    if sweep.input == PROBABILITY:
        # Beside a stated ratio or difference, the other arm's probability moves along.
        alone = sweep.arm and not sweep.together and sweep.input not in record.completed_inputs
        return Step(sweep.arm, before, after) if alone else None
    if key.group != "total":
        return None
    if not key.is_ratio:
        return Step(None, before, after) if before * after > 0 else None
    risks: PerArm[float] = both_arms(cast(PerArm[float], record.inputs[PROBABILITY].value))
    control, treated = risks.control, EFFECT_SCALES[sweep.input].treated
    return Step("treated", treated(control, before), treated(control, after))


def _as_influential(sensitivity: Sensitivity) -> tuple[Influence, ...]:
    worst = sensitivity.planned_influence
    if not (worst and worst.point.planned):
        return ()
    total = worst.point.planned.randomized_total
    others = (step for step in single_steps(sensitivity.sweeps) if step.sweep != worst.sweep)
    return tuple(s for s in others if s.point.planned and s.point.planned.randomized_total == total)


def _leaner_allocation(record: Record) -> Optimum | None:
    found, needed = record.allocation.get("planned"), record.verdict.needed
    best = found.recommendation if found else None
    saves = best and needed and best.randomized_total < _LEANER * needed.randomized.total
    return best if saves and not record.verdict.clusters else None


def _unsized_direct(record: Record, powers: Mapping[str, float]) -> Loss | None:
    kinds = {name: record.definitions[name].kind for name in powers}
    listed = {kind for name, kind in kinds.items() if name in record.estimands}
    if "direct" in listed or "indirect" not in listed:
        return None
    short = (e for e in record.verdict.below_target if kinds.get(e) == "direct")
    return min((Loss(name, powers[name]) for name in short), key=_power_left, default=None)


def _most_doubted(
    costs: Mapping[str, float], powers: Mapping[str, float], weakest: str | None
) -> Loss | None:
    name = max(costs, key=lambda name: for_ranking(costs[name]))
    if not weakest or costs[name] <= costs.get(weakest, 1) + _NOTABLE:
        return None
    return Loss(name, powers[name] - costs[name])

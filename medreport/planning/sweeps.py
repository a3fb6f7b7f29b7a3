"""The sizes and powers at each value of one input, while the other inputs stay fixed."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from medreport.core.errors import NoLawError
from medreport.core.plain import Added
from medreport.core.vocabulary import ARM_NAMES, ARMS, ArmName, PerArm
from medreport.estimators.registry import declared
from medreport.keys.key import mediator_in
from medreport.keys.part import SweptInput
from medreport.models.laws import Laws
from medreport.models.model import Model
from medreport.planning.plan import Plan
from medreport.planning.power import PowerCalculator, TrialSize
from medreport.planning.results import Recommendation

# Each curve runs two steps either way from the design's value; the table reads it at one step.
OFFSETS = [third / 3 for third in range(-6, 7)]
_RELATIVE_STEP = 0.2
_MEDIATORS_SWEPT = 2
# In revision 1 the indirect effect keeps its target when the shift varies, so that a weaker
# treatment implies a stronger mediator. From revision 2 the mediator's effect is held instead.
REVISION = 2


@dataclass(frozen=True)
class PlannedPoint:
    """The listed estimands under the planned analysis."""

    n: Mapping[str, int | None]
    power: Mapping[str, float | None]
    """The powers at the trial's own size."""
    randomized_total: int | None
    set_by: str | None
    clusters: int | None = None


@dataclass(frozen=True)
class Point:
    """Under the approach that sets the recommended size."""

    value: float
    n: Mapping[str, int | None]
    randomized_total: int | None
    """The recommendation at this value."""
    set_by: str | None
    incoherent: str | None
    """The id of the check that fails here, if one does."""
    planned: Annotated[PlannedPoint | None, Added("1.1.0")] = None
    clusters: Annotated[int | None, Added("1.1.0")] = None


def point_at(
    value: float, plan: Plan, laws_at: Callable[[], Laws], trial: TrialSize | None = None
) -> Point:
    """Given the trial's size, the point also has the figures of the planned analysis."""
    try:
        sized = PowerCalculator(laws_at(), plan, plan.sizing)
    except NoLawError as error:
        return Point(value, dict.fromkeys(plan.by_id), None, None, error.check)
    real = sized if plan.test_is_named else PowerCalculator(sized.laws, plan, plan.analysis)
    planned = planned_point(real, trial) if trial else None
    total, set_by, clusters = totals_of(sized.recommendation)
    return Point(value, sized.sizes, total, set_by, None if total else "targets", planned, clusters)


def planned_point(calculator: PowerCalculator, trial: TrialSize) -> PlannedPoint:
    sizes = {e.id: calculator.size_of(e.id) for e in calculator.plan.listed}
    powers = {name: calculator.power(name, *trial) for name in sizes}
    return PlannedPoint(sizes, powers, *totals_of(calculator.recommendation))


def totals_of(needed: Recommendation | None) -> tuple[int | None, str | None, int | None]:
    """Return the total randomized, the estimand that sets it, and the total of clusters."""
    if not needed:
        return None, None, None
    clusters = needed.clusters.total if needed.clusters else None
    return needed.randomized.total, needed.estimand, clusters


@dataclass(frozen=True)
class Sweep:
    """One input varied while the other inputs stay fixed."""

    input: str
    arm: ArmName | None
    design_value: float
    together: bool
    """Whether both arms move, from different values. Points give `arm`'s value, or the mean."""
    points: tuple[Point, ...]
    low: Point
    high: Point
    holds_mediator_effect: Annotated[bool, Added("1.1.0")] = False
    """Whether the indirect effect moves with this input."""


@dataclass(frozen=True)
class Sweeper:
    """Gives the point at any value, so that an archived curve can be recalculated."""

    model: Model
    plan: Plan
    swept: SweptInput
    trial: TrialSize
    holds_mediator_effect: bool

    @cached_property
    def stated(self) -> PerArm[float]:
        return self.model.pair(self.swept.key)

    @cached_property
    def arm(self) -> int | None:
        """The arm whose value labels the axis, or None for the mean of both.

        Effects of opposite sign may average to zero, so the larger one labels their axis.
        """
        if self.swept.step is None and self.stated.control * self.stated.treated < 0:
            return max(ARMS, key=lambda arm: abs(self.stated[arm]))
        if self._is_ratio and self.stated.control != self.stated.treated:
            return max(ARMS, key=lambda arm: abs(math.log(self.stated[arm])))
        return self.swept.arm

    @property
    def _is_ratio(self) -> bool:
        """A ratio's steps are in proportion to its logarithm."""
        return declared(self.swept.key).is_ratio

    def sweep(self) -> Sweep:
        points = {value: self.point(value) for value in map(self._value_at, OFFSETS)}
        low, middle, high = (self._value_at(offset) for offset in (-1, 0, 1))
        furthest = self._pair_at(OFFSETS[0])
        together = len(set(self.stated)) > 1 and all(furthest[a] != self.stated[a] for a in ARMS)
        return Sweep(
            self.swept.key,
            None if self.arm is None else ARM_NAMES[self.arm],
            middle,
            together,
            tuple(points.values()),
            points.get(low) or self.point(low),
            points.get(high) or self.point(high),
            self.holds_mediator_effect,
        )

    def point(self, value: float) -> Point:
        key, arm = self.swept.key, self.swept.arm
        if arm is not None or self.stated.control == self.stated.treated:
            model = self.model.with_value(key, value, arm)
        else:
            model = self.model.with_values({key: self._pair_at(self._offset_of(value))})
        return point_at(value, self.plan.for_values(model.values), model.solve, self.trial)

    def _range(self) -> tuple[float, float]:
        low, high = declared(self.swept.key).supported or (-np.inf, np.inf)
        return low if self.swept.floor is None else self.swept.floor, high

    def _pair_at(self, offset: float) -> PerArm[float]:
        step, arm = self.swept.step, self.swept.arm
        if self._is_ratio:
            return self.stated.map(lambda value: float(value ** (1 + _RELATIVE_STEP * offset)))
        if step is None:
            return self.stated.map(lambda value: (1 + _RELATIVE_STEP * offset) * value)
        low, high = self._range()
        moved = self.stated.map(lambda value: min(max(value + step * offset, low), high))
        return moved if arm is None else self.stated.with_arm(arm, moved[arm])

    def _value_at(self, offset: float) -> float:
        pair = self._pair_at(offset)
        return sum(pair) / 2 if self.arm is None else pair[self.arm]

    def _offset_of(self, value: float) -> float:
        if value == self._value_at(0):
            return 0
        if self._is_ratio:
            return (math.log(value, self._value_at(0)) - 1) / _RELATIVE_STEP
        if (step := self.swept.step) is None:
            return (value / self._value_at(0) - 1) / _RELATIVE_STEP
        # The mean is linear in the offset, between the places where an arm meets a limit.
        bends = sorted((end - stated) / step for end in self._range() for stated in self.stated)
        return float(np.interp(value, [self._value_at(bend) for bend in bends], bends))


def holds_mediator_effect(key: str, revision: int) -> bool:
    return revision > 1 and declared(key).holds_mediator_effect


def sweepers(model: Model, plan: Plan, trial: TrialSize, revision: int = REVISION) -> list[Sweeper]:
    stated, found = model.canonical(), []
    hardest = PowerCalculator(model.solve(), plan, plan.analysis).hardest_mediators
    mediators = {None, *(plan.by_id[name].mediator for name in hardest[:_MEDIATORS_SWEPT])}
    of_scheme = [SweptInput(key, step) for key, step in plan.scheme.steps().items()]
    of_model = [s for s in stated.estimator.swept_inputs() if mediator_in(s.key) in mediators]
    for swept in of_scheme + of_model:
        held = holds_mediator_effect(swept.key, revision)
        start = stated.with_mediator_effect_of(stated) if held else stated
        found.append(Sweeper(start, plan, swept, trial, held))
    return found

"""Mediation as a secondary aim: the power over a grid of effects, and the smallest detectable."""

import contextlib
import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, partial
from itertools import chain

from medreport.core.errors import NoLawError
from medreport.core.estimands import TOTAL, Estimand, through
from medreport.core.roots import find_root, last_true
from medreport.inference.single import probit
from medreport.models.estimator import StrengthScale
from medreport.models.model import Model
from medreport.planning.power import PowerCalculator, TrialSize, for_ranking
from medreport.planning.solving import SolvedDesign

REVISION = 1
# A search goes no further. For a ratio, this is its logarithm.
_STRONGEST: dict[StrengthScale, float] = {"correlation": 0.999, "outcome_sd": 10.0, "ratio": 12.0}
_GROWTH, _HALVINGS = 1.5, 12
# The search takes one more step after it meets this tolerance, so its error is far smaller.
_TOLERANCE = 1e-7


@dataclass(frozen=True)
class GridCell:
    """A shift and a strength, both as magnitudes. If no trial has them, the rest is None."""

    mediator: str | None
    shift: float
    strength: float
    power: float | None = None
    nie: float | None = None
    proportion_mediated: float | None = None
    randomized_total: int | None = None
    """The size that would give this cell the power wanted."""
    clusters: int | None = None


@dataclass(frozen=True)
class SmallestEffect:
    """The weakest mediator that has the power at one shift. If none has, the rest is None."""

    mediator: str | None
    shift: float
    expected: bool
    """Whether this is the shift that the design states."""
    strength: float | None = None
    nie: float | None = None
    proportion_mediated: float | None = None
    """Above 1, even complete mediation could not be detected."""

    @property
    def is_plausible(self) -> bool:
        return self.strength is not None and (self.proportion_mediated or 0) <= 1


@dataclass(frozen=True)
class Example:
    """The effect for which the working quantities are given, and trials are simulated."""

    mediator: str | None
    shift: float
    strength: float
    power: float


@dataclass(frozen=True)
class Mechanism:
    power: float
    alpha: float
    """The level of the grid's test, after any correction for multiplicity."""
    sides: int
    strength_scale: StrengthScale
    grid: tuple[GridCell, ...]
    detectable: tuple[SmallestEffect, ...]
    example: Example | None
    """None if the design's own effects serve."""


def leading_row(rows: Sequence[SmallestEffect]) -> SmallestEffect:
    """Choose the row that a sentence quotes: the expected one, or a middling one that detects."""
    expected = (row for row in rows if row.expected)
    detecting = (row for row in rows[(len(rows) - 1) // 2 :] if row.is_plausible)
    smaller = (row for row in reversed(rows) if row.is_plausible)
    return next(chain(expected, detecting, smaller), rows[-1])


class _Row:
    """One mediator at one shift. Its methods take a ratio as a logarithm."""

    def __init__(self, design: SolvedDesign, mediator: str | None, shift: float) -> None:
        self.design, self.mediator, self.shift = design, mediator, shift
        model, plan = design.model.canonical(), design.plan
        listed = [e for e in plan.listed if e.kind == "indirect"]
        self.estimands: list[Estimand] = [through(mediator)] if mediator else listed
        self.total = model.estimator.targets.total
        direction = math.copysign(1, model.mediators.change_behind(self.estimands[0]))
        self._sign = direction * math.copysign(1, self.total or 1)
        change = direction * shift * model.mediators.shift_unit(mediator)
        self._moved = model.with_values(model.mediators.with_change(mediator, change))
        self._is_ratio = model.kind.strength_scale == "ratio"
        self._calculator = cache(self._solved)

    def linear(self, strength: float) -> float:
        return math.log(strength) if self._is_ratio else strength

    def model(self, strength: float) -> Model:
        estimator = self._moved.estimator
        return self._moved.with_values(
            estimator.with_strength(self.mediator, self._sign * strength)
        )

    def _solved(self, strength: float) -> PowerCalculator | None:
        plan = self.design.plan
        with contextlib.suppress(NoLawError):
            self._moved.estimator.require_supported()
            return PowerCalculator(self.model(strength).solve(), plan, plan.analysis)
        return None

    def _weakest(self, strength: float, trial: TrialSize) -> tuple[float, str]:
        """Return the lowest power of the indirect effects that are listed, with its estimand."""
        calculator = self._calculator(strength)
        assert calculator
        powers = ((calculator.power(e.id, *trial) or 0.0, e.id) for e in self.estimands)
        return min(powers, key=lambda found: for_ranking(found[0]))

    def _effect(self, strength: float, name: str) -> tuple[float | None, float | None]:
        calculator = self._calculator(strength)
        effect = calculator.effects[name] if calculator else None
        return effect, effect / self.total if effect and self.total else None

    def cell(self, stated: float, trial: TrialSize) -> GridCell:
        if not (calculator := self._calculator(strength := self.linear(stated))):
            return GridCell(self.mediator, self.shift, stated)
        power, name = self._weakest(strength, trial)
        needed = calculator.needed_for(name)
        return GridCell(
            self.mediator,
            self.shift,
            stated,
            power,
            *self._effect(strength, name),
            needed.randomized.total if needed else None,
            needed.clusters.total if needed and needed.clusters else None,
        )

    def smallest(self, tried: Sequence[float], trial: TrialSize, expected: bool) -> SmallestEffect:
        if (found := self._root(sorted(map(self.linear, tried)), trial)) is None:
            return SmallestEffect(self.mediator, self.shift, expected)
        effect = self._effect(found, self._weakest(found, trial)[1])
        strength = math.exp(found) if self._is_ratio else found
        return SmallestEffect(self.mediator, self.shift, expected, strength, *effect)

    def _root(self, tried: list[float], trial: TrialSize) -> float | None:
        """The grid's own columns bracket the root, and the search goes beyond them if it must."""
        plan, strongest = self.design.plan, _STRONGEST[self._moved.strength_scale_of(self.mediator)]

        def surplus(strength: float) -> float:
            return probit(self._weakest(strength, trial)[0]) - probit(plan.power)

        def is_possible(strength: float) -> bool:
            return self._calculator(strength) is not None

        while tried[-1] < strongest:
            tried.append(min(_GROWTH * tried[-1], strongest))
        low = 0.0
        for strength in tried:
            at_edge = not is_possible(strength)
            if at_edge and not (low or is_possible(low := strength / 2**_HALVINGS)):
                return None
            high = last_true(is_possible, low, strength, _HALVINGS) if at_edge else strength
            if surplus(high) >= 0:
                while not low or surplus(low) >= 0:
                    low = (low or high) / 2
                return find_root(surplus, low, high, _TOLERANCE)
            if at_edge or self._shift_is_too_weak(high, trial):
                return None
            low = high
        return None

    def _shift_is_too_weak(self, strength: float, trial: TrialSize) -> bool:
        plan, calculator = self.design.plan, self._calculator(strength)
        assert calculator
        name = self.estimands[0].id
        evidence, level = calculator.evidence()[name], plan.levels[name]
        return calculator.test.shift_is_too_weak(evidence, level, trial.total, plan.power)


def mechanism_of(design: SolvedDesign, trial: TrialSize) -> Mechanism:
    model, plan, grid, detectable = design.model, design.plan, list[GridCell](), []
    gridded = design.inputs.unstated if model.mediators.ids[1:] else model.mediators.ids or [None]
    for mediator in gridded:
        shifts, strengths = (sorted(set(side)) for side in model.grid_of(mediator))
        change = model.mediators.change_behind(through(mediator) if mediator else TOTAL)
        # Rounding lets a stated shift take the place of a row that equals it.
        stated = float(f"{abs(change) / model.mediators.shift_unit(mediator):.12g}")
        for shift in sorted({*shifts, stated} - {0}):
            row = _Row(design, mediator, shift)
            grid += map(partial(row.cell, trial=trial), strengths)
            detectable.append(row.smallest(strengths, trial, shift == stated))
    level = plan.levels[next(e.id for e in plan.listed if e.kind == "indirect")]
    states_effect = any(design.as_analyzed.effects[e.id] for e in model.mediated)
    return Mechanism(
        plan.power,
        level.alpha,
        level.sides,
        model.kind.strength_scale,
        tuple(grid),
        tuple(detectable),
        None if states_effect else _example(grid, plan.power, detectable),
    )


def _example(grid: list[GridCell], power: float, rows: list[SmallestEffect]) -> Example | None:
    """Choose the cell nearest the power wanted, at an expected shift if there is one."""
    expected = {(row.mediator, row.shift) for row in rows if row.expected}

    def distance(cell: GridCell) -> tuple[bool, bool, float]:
        is_implausible = (cell.proportion_mediated or 0) > 1
        gap = for_ranking(abs((cell.power or 0) - power))
        return (cell.mediator, cell.shift) not in expected, is_implausible, gap

    cell = min((cell for cell in grid if cell.power), key=distance, default=None)
    return Example(cell.mediator, cell.shift, cell.strength, cell.power or 0) if cell else None


def example_design(design: SolvedDesign, mechanism: Mechanism | None) -> SolvedDesign:
    """Return the design with the mechanism's example in place of its unknown effect."""
    if not (mechanism and (example := mechanism.example)):
        return design
    row = _Row(design, example.mediator, example.shift)
    return design.with_model(row.model(row.linear(example.strength)))

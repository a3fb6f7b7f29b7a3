"""The part of the sensitivity section on a weaker path through the mediator."""

from dataclasses import dataclass
from typing import get_args

from medreport.core.numbers import number, percent
from medreport.planning.results import Path
from medreport.planning.robustness import PowerSurface, WeakerPath
from medreport.report.context.facts import Effect
from medreport.report.context.sap.what_if import DASH, LowestPower, WhatIf, size_cell

# A smaller difference between two powers is not worth a remark.
_VISIBLE = 0.005
_LOWEST_CONTOUR, _HIGHEST_CONTOUR = 0.2, 0.95


@dataclass(frozen=True)
class PathColumns:
    is_shift: bool
    factors: list[float]
    worst: LowestPower
    """The lowest power at the last and smallest factor."""


@dataclass(frozen=True)
class WeakenedRow:
    effect: Effect
    cells: list[str]
    """The assumed value, and then one for each weaker path."""


@dataclass(frozen=True)
class Contours:
    effect: Effect
    surface: PowerSurface
    crosses_target: bool
    has_gaps: bool


class WeakerPaths(WhatIf):
    @property
    def _paths(self) -> tuple[WeakerPath, ...]:
        return self.record.robustness.paths if self.record.robustness else ()

    @property
    def _surface(self) -> PowerSurface:
        assert self.record.robustness
        assert self.record.robustness.surface
        return self.record.robustness.surface

    @property
    def _indirect(self) -> Effect:
        """The indirect effect that needs most participants."""
        return self.facts.effects[self._surface.estimand]

    @property
    def columns(self) -> list[PathColumns]:
        groups = {name: [p for p in self._paths if p.path == name] for name in get_args(Path)}
        return [
            PathColumns(name == "shift", [p.factor for p in own], self.lowest(own[-1].power))
            for name, own in groups.items()
            if own
        ]

    @property
    def shifts(self) -> list[str]:
        """The treated arm's prevalence, or the shift. Several mediators have no such row."""
        facts = self.facts
        factors = [1, *(path.factor if path.path == "shift" else 1 for path in self._paths)]
        if facts.has_prevalence:
            control, treated = facts.pair(facts.prevalence_key)
            return [percent(control + factor * (treated - control)) for factor in factors]
        shift = facts.change_in(facts.mediators[0])
        return [] if facts.several else [number(factor * shift) for factor in factors]

    @property
    def amounts(self) -> list[WeakenedRow]:
        rows = []
        for effect in [self._indirect, self.facts.total] if self.has_total else [self._indirect]:
            sizes = [effect.size, *(path.effect[effect.id] for path in self._paths)]
            cells = [DASH if size is None else self.facts.bare_amount(size) for size in sizes]
            rows.append(WeakenedRow(effect, cells))
        return rows

    @property
    def powers(self) -> list[WeakenedRow]:
        effects = list(self.facts.listed)
        if not any(effect.kind == "indirect" for effect in effects):
            effects.append(self._indirect)
        cases = [self.assumed_powers, *(path.power for path in self._paths)]
        return [WeakenedRow(e, [self.power_cell(case[e.id]) for case in cases]) for e in effects]

    @property
    def sizes(self) -> list[str]:
        """These are the planned tests' sizes, so they are left out if another rule set the size."""
        if not self.has_sizes or self.facts.by_formula:
            return []
        needed = (path.clusters or path.randomized_total for path in self._paths)
        return [size_cell(size) for size in (self.assumed_units, *needed)]

    @property
    def any_rise(self) -> bool:
        return any(
            (path.power[row.effect.id] or 0) > (self.assumed_powers[row.effect.id] or 1) + _VISIBLE
            for row in self.powers
            for path in self._paths
        )

    @property
    def has_dash(self) -> bool:
        return DASH in self.sizes or any(DASH in row.cells for row in self.powers)

    @property
    def contours(self) -> Contours | None:
        """The figure shows one effect, so it is left out if another indirect one fares worse."""
        surface = self._surface
        heights = [power for row in surface.power for power in row if power is not None]
        understates = any(
            (path.power[effect.id] or 0) < (path.power[surface.estimand] or 0) - _VISIBLE
            for effect in self.facts.listed
            for path in self._paths
            if effect.kind == "indirect"
        )
        if understates or not heights:
            return None
        if min(heights) >= _HIGHEST_CONTOUR or max(heights) <= _LOWEST_CONTOUR:
            return None
        crosses = min(heights) < self.facts.target < max(heights)
        return Contours(self._indirect, surface, crosses, len(heights) < len(surface.factors) ** 2)

"""What the sap says that a trial can detect: the grids, the smallest effects and stated effects."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from medreport.core.numbers import count, number, percent, power_percent
from medreport.planning.mechanism import GridCell, SmallestEffect
from medreport.report.context.facts import Effect, Facts, Mediator
from medreport.report.context.grid import GridRow, Grids, MediatorGrid
from medreport.report.context.sap.what_if import DASH, size_cell

# Seven of the largest sizes fit across a page.
_MOST_COLUMNS = 7


@dataclass(frozen=True)
class Smallest:
    """One shift's smallest detectable effect. Each figure is None if there is no such effect."""

    shift: str
    expected: bool
    strength: str | None
    effect: str | None
    share: str | None
    beyond_total: bool
    """Whether even complete mediation could not be detected."""


@dataclass(frozen=True)
class SizedCell:
    power: str
    size: str
    clusters: str
    beyond_total: bool


@dataclass(frozen=True)
class Columns:
    """As many of a grid's columns as fit across a page."""

    id: str
    strengths: list[str]
    rows: list[tuple[GridRow, list[SizedCell]]]

    @property
    def has_dash(self) -> bool:
        return any(DASH in (c.power, c.size) for _, cells in self.rows for c in cells)

    @property
    def any_beyond_total(self) -> bool:
        return any(cell.beyond_total for _, cells in self.rows for cell in cells)


@dataclass(frozen=True)
class WholeGrid:
    mediator: Mediator
    same_as: Mediator | None
    """An earlier mediator whose grid has the same figures."""
    is_raised: bool
    """Whether treatment is taken to raise the mediator."""
    raises_outcome: bool
    """Whether more of the mediator is taken to raise the outcome."""
    sd: str | None
    sd_is_residual: bool
    parts: list[Columns]
    smallest: list[Smallest]


@dataclass(frozen=True)
class StatedRow:
    effect: Effect
    amount: str
    share: str
    power: str
    size: str
    clusters: str


class Detectable(Grids):
    @cached_property
    def whole(self) -> list[WholeGrid]:
        return [self._whole(grid) for grid in self.each]

    @cached_property
    def smallest(self) -> list[Smallest]:
        return [row for grid in self.whole for row in grid.smallest]

    @property
    def any_beyond_total(self) -> bool:
        return any(row.beyond_total for row in self.smallest)

    @property
    def all_beyond_total(self) -> bool:
        return all(row.beyond_total for row in self.smallest)

    @property
    def beyond_total_as_expected(self) -> bool:
        return any(row.beyond_total and row.expected for row in self.smallest)

    @property
    def any_undetectable(self) -> bool:
        return any(row.strength is None for row in self.smallest)

    @property
    def indirect(self) -> list[Effect]:
        """One mediator's listed indirect effects. The grid gives the one with less power."""
        return [e for e in self.facts.listed if e.kind == "indirect" and not self.facts.several]

    @property
    def names_arm(self) -> bool:
        """Whether the indirect effect depends on the arm."""
        return any(effect.full_name != effect.name for effect in self.indirect)

    @property
    def loses_none(self) -> bool:
        return self.facts.with_mediator == self.facts.randomized.total

    @property
    def tests_sharing_alpha(self) -> int | None:
        """The divisor of Bonferroni's method, if it lowers the level."""
        divisor = round(self.uncorrected_level / self.mechanism.alpha)
        return divisor if divisor > 1 else None

    @property
    def uncorrected_level(self) -> float:
        return float(self.facts.get("mechanism.alpha", self.facts.get("design.alpha")))

    @property
    def lowers_outcome(self) -> bool:
        return (self.facts.total.size or 0) < 0

    @cached_property
    def stated(self) -> list[StatedRow]:
        effects = [e for e in self.facts.listed if e.kind != "total" and e.size is not None]
        return [self._stated(effect) for effect in effects]

    @property
    def lines(self) -> list[dict[str, Any]]:
        """The hardest mediator's grid, as the figure takes it."""
        assert self.hardest
        return [
            {
                "label": row.shift,
                "expected": row.smallest.expected,
                "points": [(cell.strength, cell.power) for cell in row.cells],
                "smallest": row.smallest.strength,
            }
            for row in self.hardest.rows
        ]

    def _whole(self, grid: MediatorGrid) -> WholeGrid:
        facts, prefix = self.facts, grid.mediator.prefix
        change = facts.change_in(grid.mediator)
        sd = next(filter(facts.is_supplied, (prefix + "sd", prefix + "residual_sd")), None)
        twin = next(other for other in self.each if self._printed(other) == self._printed(grid))
        return WholeGrid(
            grid.mediator,
            None if twin is grid else twin.mediator,
            change >= 0,
            (change >= 0) != self.lowers_outcome,
            self.inputs.stated(sd) if sd else None,
            sd == prefix + "residual_sd",
            self._parts(grid) if twin is grid else [],
            [smallest_in(row) for row in grid.rows],
        )

    def _printed(self, grid: MediatorGrid) -> list[object]:
        rows = [(r.shift, r.smallest.expected, list(map(self._cell, r.cells))) for r in grid.rows]
        return [grid.mediator.is_binary, *rows]

    def _parts(self, grid: MediatorGrid) -> list[Columns]:
        strengths, name = grid.strengths, f"table-grid-{self.each.index(grid) + 1}"
        width = math.ceil(len(strengths) / math.ceil(len(strengths) / _MOST_COLUMNS))
        return [
            Columns(
                f"{name}-{position + 1}",
                strengths[at : at + width],
                [(row, [self._cell(c) for c in row.cells[at : at + width]]) for row in grid.rows],
            )
            for position, at in enumerate(range(0, len(strengths), width))
        ]

    def _cell(self, cell: GridCell) -> SizedCell:
        sizes = size_cell(cell.randomized_total), size_cell(cell.clusters)
        return SizedCell(self._power(cell.power), *sizes, (cell.proportion_mediated or 0) > 1)

    def _stated(self, effect: Effect) -> StatedRow:
        size, total, figures = effect.size or 0, self.facts.total.size, effect.figures
        return StatedRow(
            effect,
            self.facts.bare_amount(size, 4),
            percent(size / total, 2) if total else DASH,
            self._power(figures.power),
            count(figures.randomized.total) if figures.randomized else DASH,
            count(figures.clusters.total) if figures.clusters else DASH,
        )

    def _power(self, power: float | None) -> str:
        return DASH if power is None else power_percent(power, self.facts.target)


def smallest_in(row: GridRow) -> Smallest:
    facts, found = row.facts, row.smallest
    return Smallest(
        row.shift,
        found.expected,
        _strength(facts, found),
        facts.bare_amount(abs(found.nie)) if found.nie else None,
        row.share,
        bool(facts.total.size) and not found.is_plausible,
    )


def _strength(facts: Facts, found: SmallestEffect) -> str | None:
    """Give three digits, which for a ratio are those of its excess over 1."""
    assert facts.record.mechanism
    one = facts.record.mechanism.strength_scale == "ratio"
    return number(one + float(f"{found.strength - one:.3g}"), 12) if found.strength else None

"""A secondary aim's grids, with their numbers as the documents print them."""

from dataclasses import dataclass
from functools import cached_property

from medreport.core.numbers import number, percent
from medreport.planning.mechanism import GridCell, Mechanism, SmallestEffect
from medreport.report.context.facts import Facts, Mediator
from medreport.report.context.section import Section


@dataclass(frozen=True)
class GridRow:
    facts: Facts
    cells: list[GridCell]
    smallest: SmallestEffect

    @property
    def shift(self) -> str:
        """In SDs or, for a prevalence, in percentage points."""
        return number(self.smallest.shift * (100 if self.facts.has_prevalence else 1))

    @property
    def powers(self) -> list[str | None]:
        whole = self.facts.whole_power
        return [None if cell.power is None else whole(cell.power) for cell in self.cells]

    @property
    def strength(self) -> str:
        """The smallest strength that is detected. A ratio keeps two digits of its excess over 1."""
        assert self.facts.record.mechanism
        excess = self.facts.record.mechanism.strength_scale == "ratio"
        return number(excess + float(number((self.smallest.strength or 0) - excess, 2)), 6)

    @property
    def effect(self) -> str:
        """The smallest indirect effect that is detected, without its sign."""
        return self.facts.amount(abs(self.smallest.nie or 0), 2)

    @property
    def share(self) -> str | None:
        share = self.smallest.proportion_mediated
        return percent(share, 2) if share else None


@dataclass(frozen=True)
class Grid:
    mediator: Mediator
    rows: list[GridRow]

    @property
    def strengths(self) -> list[str]:
        return [number(cell.strength, 6) for cell in self.rows[0].cells]

    @property
    def expected(self) -> GridRow | None:
        return next((row for row in self.rows if row.smallest.expected), None)

    @property
    def leading(self) -> GridRow:
        """The row that a sentence quotes: the expected one, or the first that detects anything."""
        detecting = (row for row in self.rows if row.smallest.is_plausible)
        return self.expected or next(detecting, self.rows[-1])


class Grids(Section):
    @property
    def mechanism(self) -> Mechanism:
        assert self.record.mechanism
        return self.record.mechanism

    @cached_property
    def each(self) -> list[Grid]:
        """One for each mediator, unless it is one of several and its effect is stated."""
        grids = (Grid(mediator, self._rows(mediator.id)) for mediator in self.facts.mediators)
        return [grid for grid in grids if grid.rows]

    def _rows(self, mediator: str | None) -> list[GridRow]:
        cells = [cell for cell in self.mechanism.grid if cell.mediator == mediator]
        return [
            GridRow(self.facts, [cell for cell in cells if cell.shift == row.shift], row)
            for row in self.mechanism.detectable
            if row.mediator == mediator
        ]

    @cached_property
    def hardest(self) -> Grid | None:
        """The grid that stands for all: the one whose mediator must be strongest to be detected."""

        def difficulty(grid: Grid) -> tuple[bool, float, float]:
            row = grid.leading.smallest
            shift = 0 if row.expected else row.shift
            return not row.is_plausible, shift, round(row.strength or 0, 6)

        return max(self.each, key=difficulty, default=None)

    @property
    def ratio(self) -> str:
        """What a ratio of the outcome is called."""
        return "hazard ratio" if self.facts.has_events else "odds ratio"

    @property
    def strength_name(self) -> str:
        """The heading over a grid's columns."""
        if self.mechanism.strength_scale == "correlation":
            return "partial correlation"
        if self.mechanism.strength_scale == "outcome_sd":
            return "effect on the outcome (SDs)"
        return self.ratio if self.facts.has_prevalence else f"{self.ratio} per SD"

    @property
    def shift_name(self) -> str:
        """The heading over a grid's rows."""
        unit = "percentage points" if self.facts.has_prevalence else "SDs"
        return f"Effect on the mediator ({unit})"

    @property
    def level(self) -> str:
        return percent(self.mechanism.alpha)

    @property
    def test(self) -> str:
        return "joint-significance" if self.record.test == "joint" else "Wald"

    @property
    def has_total(self) -> bool:
        return bool(self.facts.total.size)

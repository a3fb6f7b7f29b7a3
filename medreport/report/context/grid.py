"""A secondary aim's grids, with their numbers as the documents print them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TypeVar

from medreport.core.numbers import number, percent
from medreport.models.estimator import StrengthScale
from medreport.planning.confounding import difficulty
from medreport.planning.mechanism import GridCell, Mechanism, SmallestEffect, leading_row
from medreport.report.context.facts import Facts, Mediator
from medreport.report.context.section import Section

T = TypeVar("T")
_MOST_IN_SHORT = 6


@dataclass(frozen=True)
class GridRow:
    facts: Facts
    mediator: Mediator
    cells: list[GridCell]
    smallest: SmallestEffect

    @property
    def shift(self) -> str:
        """In SDs or, for a prevalence, in percentage points."""
        return number(self.smallest.shift * (100 if self.mediator.is_binary else 1))

    @property
    def powers(self) -> list[str | None]:
        whole = self.facts.whole_power
        return [None if cell.power is None else whole(cell.power) for cell in self.cells]

    @property
    def strength(self) -> str:
        """The smallest strength that is detected."""
        return shown_strength(self.smallest.strength or 0, self.facts.strength_scale(self.mediator))

    @property
    def reciprocal(self) -> str:
        """That of a ratio's strength as it is printed, so that a reader can check it."""
        shown = float(self.strength.replace(",", ""))
        return number(1 / shown, 3 if shown < 1.1 else 2)

    @property
    def effect(self) -> str:
        """The smallest indirect effect that is detected, without its sign."""
        return self.facts.amount(abs(self.smallest.nie or 0), 2)

    @property
    def share(self) -> str | None:
        share = self.smallest.proportion_mediated
        return percent(share, 2) if share else None


@dataclass(frozen=True)
class MediatorGrid:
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
        quoted = leading_row([row.smallest for row in self.rows])
        return next(row for row in self.rows if row.smallest is quoted)


class Grids(Section):
    @property
    def mechanism(self) -> Mechanism:
        assert self.record.mechanism
        return self.record.mechanism

    @cached_property
    def each(self) -> list[MediatorGrid]:
        """One for each mediator, unless it is one of several and its effect is stated."""
        grids = (MediatorGrid(mediator, self._rows(mediator)) for mediator in self.facts.mediators)
        return [grid for grid in grids if grid.rows]

    def _rows(self, mediator: Mediator) -> list[GridRow]:
        cells = [cell for cell in self.mechanism.grid if cell.mediator == mediator.id]
        return [
            GridRow(self.facts, mediator, [cell for cell in cells if cell.shift == row.shift], row)
            for row in self.mechanism.detectable
            if row.mediator == mediator.id
        ]

    @cached_property
    def hardest(self) -> MediatorGrid | None:
        """The grid that stands for all: the one whose mediator must be strongest to be detected."""
        return max(
            self.each, key=lambda g: difficulty(g.leading.smallest, self.is_mixed), default=None
        )

    @cached_property
    def excerpt(self) -> MediatorGrid | None:
        """As much of the hardest mediator's grid as suits a short document."""
        if not (grid := self.hardest):
            return None
        rows = _spread(grid.rows, grid.rows.index(grid.leading))
        return replace(grid, rows=[replace(row, cells=_spread(row.cells)) for row in rows])

    @property
    def is_excerpt(self) -> bool:
        return self.excerpt != self.hardest

    @property
    def any_binary(self) -> bool:
        return any(grid.mediator.is_binary for grid in self.each)

    @property
    def any_continuous(self) -> bool:
        return not all(grid.mediator.is_binary for grid in self.each)

    @property
    def is_mixed(self) -> bool:
        return self.any_binary and self.any_continuous

    @property
    def strength_name(self) -> str:
        """The heading over strengths that may be those of any mediator with a grid."""
        first = self.each[0].mediator if self.each else self.facts.mediators[0]
        return "strength" if self.is_mixed else self.facts.strength_name(first)

    @property
    def shift_unit(self) -> str:
        if self.is_mixed:
            return "SDs or, if binary, percentage points"
        return "percentage points" if self.any_binary else "SDs"

    @property
    def level(self) -> str:
        return percent(self.mechanism.alpha)

    @property
    def is_corrected(self) -> bool:
        stated = self.facts.get("mechanism.alpha", self.facts.get("design.alpha"))
        return bool(self.mechanism.alpha != stated)

    @property
    def test(self) -> str:
        return "joint-significance" if self.record.test == "joint" else "Wald"

    @property
    def looks_both_ways(self) -> bool:
        """Whether a one-sided test has no stated effect to give it a side."""
        rows = self.mechanism.detectable
        is_open = any(e.size is None for e in self.facts.listed if e.kind == "indirect")
        return self.mechanism.sides == 1 and bool(rows) and is_open

    @property
    def has_total(self) -> bool:
        return bool(self.facts.total.size)


def shown_strength(strength: float, scale: StrengthScale) -> str:
    """Give two digits, which for a ratio are those of its excess over 1."""
    one = scale == "ratio"
    return number(one + float(f"{strength - one:.2g}"), 6)


def _spread(items: Sequence[T], kept: int = 0) -> list[T]:
    """Choose evenly spaced items. The one at `kept` takes the place of the nearest."""
    last = len(items) - 1
    chosen = {round(step * last / (_MOST_IN_SHORT - 1)) for step in range(_MOST_IN_SHORT)}
    chosen.remove(min(chosen, key=lambda at: abs(at - kept)))
    return [items[at] for at in sorted({*chosen, kept})]

"""What the protocol and the sap say about unmeasured confounding."""

from dataclasses import dataclass

from medreport.core.numbers import count, number, percent, power_percent
from medreport.planning.confounding import ConfoundedEffect, Confounder
from medreport.report.context.facts import Effect, Mediator
from medreport.report.context.grid import Grids, shown_strength
from medreport.report.context.section import Section

_DASH = "–"


@dataclass(frozen=True)
class ConfounderRow:
    strength: str | None
    """None for the trial without a confounder."""
    false_finding: str
    survives: str
    size: str
    """The clusters, or else the participants."""


@dataclass(frozen=True)
class Withstood:
    strength: str
    power: str
    false_finding: str | None


class ConfoundingText(Section):
    @property
    def is_known(self) -> bool:
        """An older record has no such figures, nor has a design without an indirect effect."""
        return bool(self.record.robustness and self.record.robustness.confounded)

    @property
    def found(self) -> ConfoundedEffect:
        assert self.record.robustness
        assert self.record.robustness.confounded
        return self.record.robustness.confounded

    @property
    def _confounders(self) -> tuple[Confounder, ...]:
        return self.record.robustness.confounding if self.record.robustness else ()

    @property
    def effect(self) -> Effect:
        return self.facts.effects[self.found.estimand]

    @property
    def mediator(self) -> Mediator:
        return self.effect.mediator or self.facts.mediators[0]

    @property
    def own_strength(self) -> str:
        return shown_strength(self.found.strength, self.found.scale)

    @property
    def shift(self) -> str | None:
        """The shift of the grid's row, if the design states no effect."""
        shift = self.found.shift
        return number(shift * (100 if self.mediator.is_binary else 1)) if shift else None

    @property
    def is_smallest(self) -> bool:
        """Whether the effect is the smallest detectable one, which the statement quotes."""
        grid = Grids(self.facts).hardest if self.found.shift else None
        return bool(grid and grid.leading.smallest.is_plausible)

    @property
    def withstood(self) -> Withstood | None:
        """The strongest confounder that leaves the target power, or else the weakest."""
        rows = [row for row in self._confounders if row.strength < self.found.strength]
        keeping = [row for row in rows if row.power >= self.facts.target]
        if not (row := next(iter(keeping[::-1] + rows), None)):
            return None
        whole = self.facts.whole_power
        false = None if row.false_positive is None else whole(row.false_positive)
        return Withstood(number(row.strength, 6), whole(row.power), false)

    @property
    def rows(self) -> list[ConfounderRow]:
        facts, found = self.facts, self.found
        size, power = _size(found), self._power(found.power)
        if self.is_smallest:  # It has the target at the trial's size, however that is rounded.
            size, power = count((facts.clusters or facts.randomized).total), f"{found.power:.1%}"
        tail = self.effect.alpha / (2 if facts.sidedness == "two-sided" else 1)
        return [ConfounderRow(None, f"≤{percent(tail)}", power, size)] + [
            ConfounderRow(
                number(row.strength, 6),
                self._power(row.false_positive),
                self._power(row.power),
                _size(row),
            )
            for row in self._confounders
        ]

    @property
    def any_impossible(self) -> bool:
        return any(row.false_positive is None for row in self._confounders)

    @property
    def any_without_size(self) -> bool:
        return any(row.randomized_total is None for row in self._confounders)

    def _power(self, power: float | None) -> str:
        if power is None:
            return _DASH
        return "<0.1%" if power < 0.001 else power_percent(power, self.facts.target)


def _size(row: Confounder | ConfoundedEffect) -> str:
    size = row.clusters or row.randomized_total
    return count(size) if size else "none"

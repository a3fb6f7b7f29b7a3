"""What the short documents say when mediation is a secondary aim."""

from dataclasses import dataclass
from functools import cached_property

from medreport.core.numbers import count, number, percent
from medreport.core.vocabulary import PerArm
from medreport.planning.mechanism import GridCell
from medreport.report.context.claims import claims_of
from medreport.report.context.grid import Grids
from medreport.report.context.section import Section
from medreport.report.context.statement import Change, Statement, span


@dataclass(frozen=True)
class PrimaryAnalysis:
    sidedness: str
    level: str
    power: str
    events: str | None


@dataclass(frozen=True)
class StatedEffect:
    change: Change
    test: str
    power: str
    is_lowest: bool


@dataclass(frozen=True)
class LayCell:
    power: str
    share: str | None
    effect: str


class SecondaryAim(Section):
    @cached_property
    def _grids(self) -> Grids:
        return Grids(self.facts)

    @property
    def planned_key(self) -> str:
        return "cluster.planned" if self.facts.clusters else "design.planned_n"

    @property
    def source(self) -> str | None:
        return self.record.inputs[self.planned_key].source

    @property
    def primary(self) -> PrimaryAnalysis | None:
        """None if the size is justified elsewhere. The power is the target that set the size."""
        facts, total = self.facts, self.facts.total
        if facts.is_fixed:
            return None
        events = facts.timing.events if facts.timing else total.figures.events
        return PrimaryAnalysis(
            "two-sided" if facts.get("design.sides") == 2 else "one-sided",
            percent(total.alpha),
            percent(facts.get("design.power"), 6),
            count(events) if events else None,
        )

    @property
    def risks(self) -> PerArm[str]:
        return self.facts.pair("outcome.probability").map(percent)

    @property
    def outcome_spread(self) -> str:
        return span([number(sd) for sd in sorted(self.facts.pair("outcome.sd"))])

    @property
    def verb(self) -> str:
        """What treatment is expected to do to the mediator that the statement quotes."""
        assert self._grids.hardest
        return "raise" if self.facts.change_in(self._grids.hardest.mediator) > 0 else "lower"

    @property
    def has_ratio_below_one(self) -> bool:
        """The quoted effect goes the way of the total effect. An unstated shift is a rise."""
        assert self._grids.hardest
        lowers_mediator = self.facts.change_in(self._grids.hardest.mediator) < 0
        return lowers_mediator != ((self._grids.hardest.leading.smallest.nie or 0) < 0)

    @property
    def stated(self) -> list[StatedEffect]:
        """The listed natural effects whose size the design states."""
        whole, statement = self.facts.whole_power, Statement(self.facts)
        return [
            StatedEffect(
                statement.change_of(claim),
                claim.worst.test,
                whole(claim.worst.power),
                len({whole(effect.power) for effect in claim.effects}) > 1,
            )
            for claim in claims_of(self.facts, stated_only=True)
            if claim.role != "total"
        ]

    # For a lay reader.

    @property
    def shift_has_unit(self) -> bool:
        facts = self.facts
        has_sd = facts.is_supplied("mediator.sd") or facts.is_supplied("mediator.residual_sd")
        return has_sd and bool(self.record.protocol.mediator.unit)

    @property
    def _short_of_target(self) -> list[GridCell]:
        """The cells at the quoted shift that a trial could have, and that lack the power."""
        cells = self._grids.hardest.leading.cells if self._grids.hardest else []
        possible = (cell for cell in cells if cell.power and (cell.proportion_mediated or 0) <= 1)
        return [cell for cell in possible if (cell.power or 0) < self.facts.target]

    @property
    def weaker(self) -> LayCell | None:
        """The cell that is nearest to half of the smallest effect detected."""
        if not (self._grids.hardest and (row := self._grids.hardest.leading.smallest).is_plausible):
            return None
        half = (row.nie or 0) / 2
        cells = [cell for cell in self._short_of_target if cell.strength < (row.strength or 0)]
        return self._lay(min(cells, key=lambda cell: abs((cell.nie or 0) - half), default=None))

    @property
    def best(self) -> LayCell | None:
        return self._lay(max(self._short_of_target, key=lambda cell: cell.strength, default=None))

    def _lay(self, cell: GridCell | None) -> LayCell | None:
        if not cell:
            return None
        share = percent(cell.proportion_mediated, 2) if cell.proportion_mediated else None
        effect = self.facts.amount(abs(cell.nie or 0), 2)
        return LayCell(self.facts.whole_power(cell.power or 0), share, effect)

    @property
    def curve(self) -> tuple[list[float], list[float]] | None:
        """The power at the quoted shift, against the percentage mediated."""
        cells = self._grids.hardest.leading.cells if self._grids.hardest else []
        points = [
            (100 * c.proportion_mediated, c.power or 0) for c in cells if c.proportion_mediated
        ]
        return ([x for x, _ in points], [y for _, y in points]) if points[2:] else None

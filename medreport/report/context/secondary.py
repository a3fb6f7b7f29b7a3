"""What the short documents say when mediation is a secondary aim."""

from dataclasses import dataclass
from functools import cached_property

from medreport.core.numbers import count, number, percent
from medreport.core.vocabulary import PerArm
from medreport.report.context.claims import claims_of
from medreport.report.context.grid import GridRow, Grids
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
        return PrimaryAnalysis(
            "two-sided" if facts.get("design.sides") == 2 else "one-sided",
            percent(total.alpha),
            percent(facts.get("design.power"), 6),
            count(total.figures.events) if total.figures.events else None,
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
        if self.facts.has_prevalence:
            control, treated = self.facts.pair("mediator.prevalence")
            return "raise" if treated > control else "lower"
        return (
            "raise"
            if self.facts.get(self._grids.hardest.mediator.prefix + "shift") > 0
            else "lower"
        )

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
    def weaker(self) -> GridRow | None:
        """The smaller shift that is nearest to half of the one quoted."""
        if not (grid := self._grids.hardest):
            return None
        shift = grid.leading.smallest.shift
        rows = (row for row in grid.rows if row.smallest.shift < shift)
        return min(
            rows, key=lambda row: round(abs(row.smallest.shift - shift / 2), 9), default=None
        )

    @property
    def curve(self) -> tuple[list[float], list[float]] | None:
        """The power at the quoted shift, against the percentage mediated."""
        cells = self._grids.hardest.leading.cells if self._grids.hardest else []
        points = [
            (100 * c.proportion_mediated, c.power or 0) for c in cells if c.proportion_mediated
        ]
        return ([x for x, _ in points], [y for _, y in points]) if points[2:] else None

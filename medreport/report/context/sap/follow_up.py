"""The sap's tables for [follow_up]: each arm's events, and people against follow-up."""

from dataclasses import dataclass

from medreport.core.numbers import number, percent, power_percent
from medreport.core.vocabulary import PerArm
from medreport.planning.follow_up import FollowUp, Trade
from medreport.report.context.sap.what_if import size_cell
from medreport.report.context.section import Section


@dataclass(frozen=True)
class TradeRow:
    minimum: str
    length: str
    size: str
    events: str
    power: str
    is_design: bool


class FollowUpTables(Section):
    @property
    def timing(self) -> FollowUp:
        assert self.facts.timing
        return self.facts.timing

    @property
    def by_arm(self) -> dict[str, PerArm[str]]:
        """The hazards have the digits that a recalculation needs."""
        timing = self.timing
        rates = {"hazard": timing.hazard, "dropout_hazard": timing.dropout_hazard}
        shares = {"risk": timing.risk, "event_chance": timing.event_chance}
        if timing.mediator_at:
            shares |= {"reach": timing.reach, "risk_after_mediator": timing.risk_after_mediator}
        return {
            **{key: own.map(lambda x: number(x, 6)) for key, own in rates.items() if any(own)},
            "median": timing.median.map(number),
            **{key: own.map(lambda x: percent(x, 4)) for key, own in shares.items()},
        }

    @property
    def trade(self) -> list[TradeRow]:
        """A secondary aim's fixed size has its basis elsewhere, so nothing is traded."""
        rows = self.record.sensitivity.trade
        is_shown = rows[1:] and not (self.facts.is_secondary and self.facts.is_fixed)
        return list(map(self._row, rows)) if is_shown else []

    @property
    def target(self) -> float:
        return float(self.facts.get("design.power"))

    def _row(self, row: Trade) -> TradeRow:
        return TradeRow(
            number(row.minimum, 4),
            number(row.length, 4),
            size_cell(row.randomized_total),
            size_cell(row.events),
            power_percent(row.power, self.target),
            row.is_design,
        )

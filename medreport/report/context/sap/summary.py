"""The sap's first page: the size for each effect, and the warnings."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from medreport.core.checks import Check
from medreport.report.context.facts import Effect, weakest
from medreport.report.context.sap.checks import Checks, Finding
from medreport.report.context.sap.sizing import DASH, Row, SizingSection, Tests, counted, label_of

_ABOUT_THE_FORMULA = ("planned_n", "planned_test")


@dataclass(frozen=True)
class SummaryRow(Row):
    target: str
    amount: str
    """What `Summary.measure` names."""
    to_randomize: str
    """Participants, or else clusters."""
    power: str
    below_target: bool
    detectable: str | None


class Summary(SizingSection):
    @cached_property
    def effects(self) -> list[Effect]:
        return [e for e in self.facts.distinct if e in self.sized or e.figures.detectable_effect]

    @property
    def measure(self) -> Literal["participants", "events", "n"]:
        facts = self.facts
        return "participants" if facts.clusters else "events" if facts.has_events else "n"

    @property
    def rows(self) -> list[SummaryRow]:
        return [self._row(effect) for effect in self.effects]

    @property
    def tests(self) -> Tests:
        return self.tests_of(self.effects)

    @property
    def any_unlisted(self) -> bool:
        return not all(effect.listed for effect in self.effects)

    @property
    def any_unsized(self) -> bool:
        return self.effects != self.sized

    @property
    def any_below_target(self) -> bool:
        return any(row.below_target for row in self.rows)

    @property
    def any_at_minimum(self) -> bool:
        return any(effect.id in self.record.verdict.at_minimum for effect in self.effects)

    @property
    def why_none(self) -> list[str]:
        """The reasons for which some effects have no detectable size."""
        return list(dict.fromkeys(filter(None, map(self._why_none, self.effects))))

    @property
    def weak_total(self) -> str | None:
        """The total effect's power, if it misses the target and is below every listed effect's."""
        total = self.facts.total
        is_weak = total in self.sized and total.id in self.record.verdict.below_target
        is_lowest = total.power < weakest(self.facts.listed).power
        return self.power(total.power) if is_weak and is_lowest else None

    @cached_property
    def warnings(self) -> list[Finding]:
        shown = {check.id for check in self.record.checks if self._is_shown(check)}
        return [row for row in Checks(self.facts).warned if row.id in shown]

    @property
    def several_warnings(self) -> bool:
        return len(self.warnings) + bool(self.weak_total) > 1

    def _is_shown(self, check: Check) -> bool:
        verdict = self.record.verdict
        if check.id not in verdict.warnings:
            return False
        if check.id in _ABOUT_THE_FORMULA:
            # The formula played no part in a fixed size, and its figures are not the table's.
            return verdict.sized_as_analyzed or not self.facts.is_fixed
        if check.id == "pilot_targets":  # A record of 1.0.0 also warns of unlisted effects.
            return any(e.symbol in check.finding for e in self.facts.effects.values() if e.listed)
        return True

    def _row(self, effect: Effect) -> SummaryRow:
        facts, needs, detectable = self.facts, self.needs(effect), effect.figures.detectable_effect
        units = needs.clusters or needs.randomized
        amounts = {
            "participants": counted(needs.randomized.total if needs.randomized else None),
            "events": self.events_for(effect),
            "n": counted(needs.n),
        }
        return SummaryRow(
            label_of(effect),
            effect.listed,
            DASH if effect.size is None else facts.bare_amount(effect.size, 4),
            amounts[self.measure],
            counted(units.total if units else None),
            self.power(effect.figures.power),
            effect.id in self.record.verdict.below_target,
            facts.bare_amount(detectable) if detectable and not self._why_none(effect) else None,
        )

    def _why_none(self, effect: Effect) -> str | None:
        figures, total = effect.figures, self.facts.total.size
        if not self.facts.is_fixed:
            return None
        if figures.detectable_effect is None:
            return figures.detectable_effect_reason or "no_attainable_effect"
        # The search holds the total effect fixed, so beyond it the direct effect changes sign.
        if effect.kind == "indirect" and total:
            assumed, needed = (effect.size or 0) / total, figures.detectable_effect / total
            return "beyond_total" if assumed <= 1 < needed else None
        return None

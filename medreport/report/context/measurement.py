"""What error in a mediator's measurement does to the effects that the analysis estimates."""

from dataclasses import dataclass

from medreport.core.numbers import difference, number, percent
from medreport.core.vocabulary import both_arms
from medreport.report.context.facts import Mediator
from medreport.report.context.section import Section


@dataclass(frozen=True)
class MeasuredRow:
    name: str
    reliability: str
    given_covariates: str
    true: str
    apparent: str


class Measurement(Section):
    """The effects are those under treatment."""

    def _working(self, key: str) -> float:
        return both_arms(self.record.working.get(key, 0.0)).treated

    @property
    def true(self) -> float:
        return self._working("true_indirect_effect")

    @property
    def apparent(self) -> float:
        return self._working("apparent_indirect_effect")

    @property
    def lost(self) -> float:
        return difference(self.true, self.apparent)

    @property
    def share(self) -> str | None:
        """The share of the true effect that appears as direct, if that is a part of it."""
        share = self._working("share_appearing_as_direct")
        return percent(share, 2) if self.lost and 0 < share < 1 else None

    @property
    def given_covariates(self) -> str | None:
        """The only mediator's reliability given the covariates, if that is lower."""
        shown = self._given_covariates(self.facts.mediators[0])
        return None if shown == number(self.facts.reliabilities[0]) else shown

    def _given_covariates(self, mediator: Mediator) -> str:
        prefix = mediator.prefix if mediator.id else ""
        return number(self._working(prefix + "conditional_reliability"))

    @property
    def rows(self) -> list[MeasuredRow]:
        """Each of several mediators, if the design states every effect."""
        facts = self.facts
        each = [(e.mediator, e.size) for e in facts.effects.values() if e.mediator]
        if not facts.several or any(size is None for _, size in each):
            return []
        return [
            MeasuredRow(
                mediator.name,
                number(facts.get(mediator.prefix + "reliability", 1)),
                self._given_covariates(mediator),
                facts.bare_amount(self._working(mediator.prefix + "true_effect")),
                facts.bare_amount(size or 0),
            )
            for mediator, size in each
        ]

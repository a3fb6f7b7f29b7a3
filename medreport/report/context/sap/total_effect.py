"""The sap's section `total_effect`: a trial sized for the total effect, and the power curves."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from medreport.core.numbers import percent
from medreport.core.text import shortened
from medreport.planning.results import Recommendation, Result
from medreport.randomization.scheme import GroupSizes
from medreport.report.context.facts import Effect
from medreport.report.context.sap.sizing import Row, SizingSection, Tests, label_of

_MOST_MEDIATORS, _HARDEST_MEDIATORS = 3, 2
_LONGEST_LEGEND = 48


@dataclass(frozen=True)
class TotalSize:
    people: str
    analyzed: int
    level: str


@dataclass(frozen=True)
class PowerRow(Row):
    at_total_size: str
    in_this_trial: str


class TotalEffectSection(SizingSection):
    @property
    def result(self) -> Result:
        return self.record.results[self.facts.total.id]

    @cached_property
    def within(self) -> TotalSize | None:
        """The total effect's size at the level that it has in this trial."""
        return self._size(self.result, self.facts.total.alpha)

    @cached_property
    def alone(self) -> TotalSize | None:
        """Its size if no other effect shared alpha with it. Several treated arms still do."""
        alpha = self.facts.get("design.alpha") / (self.comparisons or 1)
        return self._size(self.facts.total_alone, alpha)

    @property
    def comparisons(self) -> int | None:
        """The comparisons that share alpha, if several do."""
        arms, corrected = self.facts.treated_arms, self.facts.get("design.multiplicity")
        return arms if arms > 1 and corrected == "bonferroni" else None

    @property
    def level_differs(self) -> bool:
        return self.alone != self.within

    @property
    def at_minimum(self) -> bool:
        return self.facts.total.id in self.record.verdict.at_minimum

    @property
    def usual_test(self) -> Literal["t", "pooled"] | None:
        """The test that a reader's own calculator is likely to assume, if it is another."""
        facts = self.facts
        if facts.clusters or facts.total_test != "Wald" or self.at_minimum:
            return None
        return "pooled" if facts.is_risk else "t"

    @property
    def is_own_size(self) -> bool:
        return self.result.randomized == self.facts.randomized

    @property
    def rows(self) -> list[PowerRow]:
        return [
            PowerRow(
                label_of(e),
                e.listed,
                self.power(e.figures.power_at_ate_n),
                self.power(e.figures.power),
            )
            for e in self.natural
        ]

    @property
    def tests(self) -> Tests:
        return self.tests_of(self.natural)

    # The figure.

    @property
    def curves(self) -> Mapping[str, Sequence[float]]:
        curves = self.record.sensitivity.power_curves.power
        return dict(curves.get("planned") or curves[self.record.planned_analysis])

    @property
    def is_crowded(self) -> bool:
        return len(self.facts.mediators) > _MOST_MEDIATORS

    @property
    def labels(self) -> dict[str, str]:
        drawn = [e for e in self.sized if e.id in self.curves and self._has_room(e)]
        return {effect.id: _legend(effect) for effect in drawn}

    @property
    def marks(self) -> dict[str, int]:
        """The numbers with both mediator and outcome that the figure marks, each once."""
        facts, needed = self.facts, self.record.verdict.needed
        marks = {"trial": facts.analyzed}
        if facts.is_fixed and needed and needed.randomized != facts.randomized:
            marks["needed"] = self._complete(needed.analyzed, needed.estimand)
        if self.within and self.result.analyzed and not self.is_own_size:
            complete = self._complete(self.result.analyzed, facts.total.id)
            if complete not in marks.values():
                marks["total"] = complete
        return marks

    def _complete(self, analyzed: GroupSizes, estimand: str) -> int:
        lacking = self.facts.mediator_missing
        if not lacking or estimand != self.facts.total.id:
            return analyzed.total
        treated = analyzed.total - analyzed.control
        return int(
            analyzed.control * (1 - lacking.control) + treated * (1 - lacking.treated) + 1e-9
        )

    def marked(self, words: Mapping[str, str]) -> list[tuple[int, str]]:
        return [(size, words[name]) for name, size in self.marks.items()]

    def _has_room(self, effect: Effect) -> bool:
        hardest = self.record.hardest_mediators[:_HARDEST_MEDIATORS]
        return not (self.is_crowded and effect.mediator) or effect.id in hardest

    def _size(self, size: Result | Recommendation | None, alpha: float) -> TotalSize | None:
        if not (size and size.randomized and size.analyzed):
            return None
        clusters = size.clusters.total if size.clusters else None
        people = self.facts.people(size.randomized.total, clusters)
        return TotalSize(people, size.analyzed.total, percent(alpha))


def _legend(effect: Effect) -> str:
    """Long names can start alike, so a shortened one keeps its symbol."""
    label = label_of(effect)
    if len(label) <= _LONGEST_LEGEND:
        return label
    return f"{shortened(label, _LONGEST_LEGEND - 8)} {effect.symbol}"

"""Each scenario's size, and the smallest effect that it could detect."""

from dataclasses import dataclass, replace
from functools import cached_property

from medreport.core.numbers import count, power_percent
from medreport.planning.alternatives import ScenarioResult
from medreport.report.context.facts import Facts, weakest
from medreport.report.context.grid import Grids
from medreport.report.context.sap.secondary.detectable import Smallest, smallest_in
from medreport.report.context.sap.what_if import DASH
from medreport.report.context.section import Section


@dataclass(frozen=True)
class SecondaryScenarioRow:
    name: str | None
    """None for the main design."""
    randomized: str
    clusters: str | None
    is_fixed: bool
    mediator: str
    smallest: Smallest | None
    """For the hardest mediator, at the shift that a statement would quote."""
    stated_power: str
    """The lowest among the stated natural effects."""


class SecondaryScenarios(Section):
    @cached_property
    def rows(self) -> list[SecondaryScenarioRow]:
        possible = [each for each in self.record.scenarios if each.results]
        rows = [_row(each.name, self._facts_of(each)) for each in possible]
        return [_row(None, self.facts), *rows] if rows else []

    @property
    def all_fixed(self) -> bool:
        return all(row.is_fixed for row in self.rows)

    @property
    def some_fixed(self) -> bool:
        return any(row.is_fixed for row in self.rows) and not self.all_fixed

    @property
    def any_stated(self) -> bool:
        return any(row.stated_power != DASH for row in self.rows)

    @property
    def smallest(self) -> list[Smallest]:
        return [row.smallest for row in self.rows if row.smallest]

    @property
    def any_share(self) -> bool:
        return any(each.share for each in self.smallest)

    @property
    def any_beyond_total(self) -> bool:
        return any(each.beyond_total for each in self.smallest)

    @property
    def any_undetectable(self) -> bool:
        return any(each.strength is None for each in self.smallest)

    def _facts_of(self, own: ScenarioResult) -> Facts:
        """A scenario keeps the design's names and types, so only its figures are put in."""
        assert own.results
        assert own.verdict
        return Facts(
            replace(
                self.record,
                estimands=own.estimands,
                results=own.results,
                planned=own.planned,
                verdict=own.verdict,
                mechanism=own.mechanism,
            )
        )


def _row(name: str | None, facts: Facts) -> SecondaryScenarioRow:
    grids = Grids(facts)
    grid = grids.hardest
    stated = [e for e in facts.listed if e.kind != "total" and e.figures.power]
    return SecondaryScenarioRow(
        name,
        count(facts.randomized.total),
        count(facts.clusters.total) if facts.clusters else None,
        facts.is_fixed,
        grid.mediator.name if grid else DASH,
        smallest_in(grid.leading) if grid else None,
        power_percent(weakest(stated).power, grids.mechanism.power) if stated else DASH,
    )

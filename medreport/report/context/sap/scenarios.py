"""The sap's section on the design's named scenarios."""

from dataclasses import dataclass
from functools import cached_property

from medreport.audit.record import Record
from medreport.core.checks import Check
from medreport.planning.alternatives import ScenarioResult
from medreport.report.context.facts import Effect
from medreport.report.context.sap.what_if import WhatIf, size_cell

_MOST_COLUMNS = 4
# The table already gives the power and the size that these checks warn of.
_IN_THE_TABLE = ("planned_n", "planned_test")


@dataclass(frozen=True)
class ScenarioChange:
    label: str
    before: str | None
    after: str


@dataclass(frozen=True)
class ScenarioNotes:
    name: str
    changes: list[ScenarioChange]
    possible: bool
    findings: list[str]
    """Why no trial could have it, or else the warnings that the main design does not share."""


@dataclass(frozen=True)
class ScenarioRow:
    name: str | None
    """None for the main design."""
    cells: list[str]
    """Each column's power if the main design's size is fixed, and otherwise its size."""
    needed: str
    clusters: str
    set_by: str | None
    at_minimum: bool
    by_formula: bool
    fixed: str
    lowest_power: str


class Scenarios(WhatIf):
    @cached_property
    def scenarios(self) -> list[ScenarioNotes]:
        return [
            ScenarioNotes(own.name, self._changes(own), bool(own.results), self._findings(own))
            for own in self.record.scenarios
        ]

    @property
    def remarks(self) -> list[ScenarioNotes]:
        return [scenario for scenario in self.scenarios if scenario.findings]

    @property
    def columns(self) -> list[Effect]:
        listed = self.facts.listed
        return listed if len(listed) <= _MOST_COLUMNS else []

    @property
    def _possible(self) -> list[ScenarioResult]:
        return [scenario for scenario in self.record.scenarios if scenario.results]

    @property
    def any_possible(self) -> bool:
        return bool(self._possible)

    @cached_property
    def rows(self) -> list[ScenarioRow]:
        rows = [self._row(scenario.name, scenario) for scenario in self._possible]
        return [self._row(None, self.record), *rows] if rows else []

    @property
    def any_fixed(self) -> bool:
        return any(row.fixed for row in self.rows)

    @property
    def any_clusters(self) -> bool:
        return any(row.clusters for row in self.rows)

    @property
    def any_by_formula(self) -> bool:
        return any(row.by_formula for row in self.rows)

    @property
    def all_by_formula(self) -> bool:
        return all(row.by_formula for row in self.rows)

    @property
    def all_fixed(self) -> bool:
        return all(row.fixed for row in self.rows)

    @property
    def shows_lowest(self) -> bool:
        """Whether a power may miss its target, and the columns do not already show it."""
        same_effects = all(own.estimands == self.record.estimands for own in self._possible)
        in_columns = bool(self.columns) and not self.has_sizes and same_effects
        return self.has_powers and (self.any_fixed or self.any_by_formula) and not in_columns

    def _changes(self, scenario: ScenarioResult) -> list[ScenarioChange]:
        return [
            ScenarioChange(
                self.inputs.label(key),
                self.inputs.stated(key) if key in self.record.inputs else None,
                self.inputs.value(key, value),
            )
            for key, value in scenario.changes.items()
        ]

    def _findings(self, scenario: ScenarioResult) -> list[str]:
        def is_news(check: Check) -> bool:
            if not scenario.results:
                return check.status == "fail"
            shown = not scenario.verdict or check.id in scenario.verdict.warnings
            # A warning of small numbers is about this scenario's own size.
            own_size = check.id == "smallest_arm" or "events.size" in check.values
            new = own_size or check.id not in self.record.verdict.warnings
            return check.status == "warn" and shown and new and check.id not in _IN_THE_TABLE

        # A record keeps each finding as it was worded, and one of them is too long a sentence.
        found = (check.finding for check in scenario.checks if is_news(check))
        return [text.replace("'", "’").replace(", so the power", ". The power") for text in found]

    def _row(self, name: str | None, own: Record | ScenarioResult) -> ScenarioRow:
        """Give the size that the summary would give, if this scenario were the main design."""
        verdict, results = own.verdict if self.has_powers else None, own.results or {}
        as_tested = verdict is not None and (verdict.sized_as_analyzed or own.planned is not None)
        needed = verdict.needed if verdict and as_tested else own.recommendation
        figures = verdict.effects if verdict and as_tested else results
        powers = {id_: each.power for id_, each in verdict.effects.items()} if verdict else {}
        ids = [effect.id for effect in self.columns]
        analyzed = {id_: each.analyzed.total for id_, each in figures.items() if each.analyzed}
        sizes = [size_cell(analyzed.get(id_)) for id_ in ids]
        lowest = min((powers.get(id_) for id_ in own.estimands), key=lambda power: power or 0)
        setter = self.facts.effects.get(needed.estimand) if needed else None
        unsimulated = bool(self.record.size_by_simulation) and not own.size_by_simulation
        return ScenarioRow(
            name,
            sizes if self.has_sizes else [self.power_cell(powers.get(id_)) for id_ in ids],
            size_cell(needed.randomized.total if needed else None),
            size_cell(needed.clusters.total) if needed and needed.clusters else "",
            setter.full_name if setter else None,
            bool(needed and verdict and needed.estimand in verdict.at_minimum),
            unsimulated or not as_tested,
            size_cell(own.planned.randomized.total) if own.planned else "",
            self.power_cell(lowest),
        )

"""The sap's section `methods`: the size by other tests and formulas."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

from medreport.planning.results import Comparison, JointSignificance, UnderTest
from medreport.report.context.facts import Effect
from medreport.report.context.sap.sizing import Row, SizingSection, counted, label_of

Figures = Comparison | JointSignificance | UnderTest


@dataclass(frozen=True)
class MethodCell:
    n: str
    power: str | None


@dataclass(frozen=True)
class Method:
    id: str
    cells: list[MethodCell]
    """One for each of `Methods.effects`."""
    is_planned: bool = False
    is_papers: bool = False
    sets_size: bool = False
    is_pooled: bool = False


@dataclass(frozen=True)
class MediatorSizes(Row):
    cells: list[MethodCell]
    """One for each of `Methods.planned_tests`."""


class Methods(SizingSection):
    @property
    def by_mediator(self) -> bool:
        """Whether the design has [[mediators]], which are too many to be columns."""
        return bool(self.record.protocol.mediators)

    @cached_property
    def effects(self) -> list[Effect]:
        return [e for e in self.natural if e.mediator or not self.by_mediator]

    @cached_property
    def planned_tests(self) -> list[Method]:
        """The planned estimator under each test. Only an indirect effect has a choice."""
        if not any(effect.kind == "indirect" for effect in self.effects):
            return []
        planned = self.record.test or "wald"
        tests = self.record.tests.items()
        return [Method(name, self._cells(rows), is_planned=name == planned) for name, rows in tests]

    @property
    def mediator_rows(self) -> list[MediatorSizes]:
        return [
            MediatorSizes(label_of(e), e.listed, [test.cells[at] for test in self.planned_tests])
            for at, e in enumerate(self.effects)
        ]

    @cached_property
    def formulas(self) -> list[Method]:
        record = self.record
        formula_sized = not (record.test or self.simulated or self.facts.is_fixed)
        return [
            Method(
                name,
                self._cells(rows),
                is_papers=bool(record.paper and name == record.paper.method),
                sets_size=formula_sized and name == record.method,
                is_pooled=any(row.pooled for row in rows.values()),
            )
            for name, rows in record.comparisons.items()
        ]

    @property
    def normal_joint_test(self) -> list[MethodCell]:
        """The one other test that a record of 1.0.0 can hold."""
        rows = self.record.joint_significance
        return self._cells(rows) if rows and self.formula_only and not self.weights else []

    @property
    def pooled_effect(self) -> str | None:
        """What a method with one coefficient estimates, where the two indirect effects differ."""
        indirect = next(e.id for e in self.facts.effects.values() if e.kind == "indirect")
        rows = (rows[indirect] for rows in self.record.comparisons.values())
        pooled = next((row.effect for row in rows if row.pooled), None)
        return None if pooled is None else self.facts.amount(pooled)

    @property
    def has_direct(self) -> bool:
        return any(effect.kind == "direct" for effect in self.effects)

    @property
    def weights(self) -> bool:
        """Whether the methods include weighting."""
        return "known_ratio" in self.record.comparisons

    @property
    def linear(self) -> bool:
        return "regression" in self.record.comparisons

    @property
    def papers_size(self) -> int | None:
        """What the method paper's formula would randomize, unless that is the trial's size."""
        paper, facts = self.record.paper, self.facts
        if not paper or (facts.by_formula and paper.method == self.record.method):
            return None
        has_natural = any(effect.kind != "total" for effect in facts.listed)
        return paper.recommendation.randomized.total if has_natural else None

    @property
    def lacks_minimum(self) -> bool:
        """Whether the paper's size is smaller only because a minimum set the planned one."""
        verdict, paper = self.record.verdict, self.record.paper
        return bool(paper and paper.relation == "fewer" and verdict.hardest in verdict.at_minimum)

    def _cells(self, rows: Mapping[str, Figures]) -> list[MethodCell]:
        return [self._cell(rows.get(effect.id)) for effect in self.effects]

    def _cell(self, row: Figures | None) -> MethodCell:
        if not (row and row.n):
            return MethodCell(counted(None), None)
        power = row.power_at_planned_n if self.facts.is_fixed else row.power_at_recommended_n
        return MethodCell(counted(row.n), self.power(power))

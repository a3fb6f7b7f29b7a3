"""The sap's last pages: revisions, changes since an earlier record, authors and signatures."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, Literal

from medreport.audit.changes import Changes, CheckChange, SizeChange
from medreport.core.numbers import count, percent
from medreport.design.schema import DECLARED
from medreport.keys.key import generic, mediator_in
from medreport.planning.inputs import FEWEST_IN_ARM
from medreport.randomization import SCHEMES
from medreport.report.context.facts import RISK_TYPES, Effect, Mediator
from medreport.report.context.grid import GridRow, Grids
from medreport.report.context.inputs import Inputs
from medreport.report.context.sap.secondary.detectable import smallest_in
from medreport.report.context.section import Section

# A strength has another meaning if one of these changes.
_TYPES = {"mediator.type", "outcome.type"}


@dataclass(frozen=True)
class ChangedItem:
    """One row. A value is None on the side that lacks it."""

    name: str
    old: str | None
    new: str | None


@dataclass(frozen=True)
class ChangedStrength(ChangedItem):
    """One mediator's smallest detectable strength."""

    mediator: Mediator
    shift: str | None
    """None for the expected shift."""


@dataclass(frozen=True)
class Reason(ChangedItem):
    """Something besides the inputs that moved the size."""

    kind: Literal["default", "revision", "minimum", "simulation", "software"]

    @property
    def has_values(self) -> bool:
        return None not in (self.old, self.new) and self.old != self.new


@dataclass(frozen=True)
class _EarlierInputs(Inputs):
    """Writes a value in the units of the previous design, which an amendment may change."""

    earlier: Mapping[str, Any] = field(kw_only=True)
    """The previous value of each key that has changed."""

    def number(self, key: str, value: float, digits: int = 12) -> str:
        return "\xa0".join(filter(None, [self.bare(key, value, digits), self.unit(key)]))

    def unit(self, key: str) -> str | None:
        declared, owner = DECLARED.get(generic(key)), mediator_in(key)
        if declared and declared.unit == "time":
            return self.earlier.get("follow_up.unit") or super().unit(key)
        if not declared or declared.unit not in ("outcome", "mediator") or self.scale(key) > 1:
            return super().unit(key)
        table = f"mediators.{owner}" if owner else declared.unit
        unit: str | None = self.earlier.get(f"{table}.unit", super().unit(key))
        return unit


class DocumentControl(Section):
    @property
    def authors(self) -> list[str]:
        authors = self.record.protocol.trial.authors
        return [", ".join(filter(None, [a.name, a.role, a.affiliation])) for a in authors]

    @property
    def earlier_version(self) -> str | None:
        """The version of medreport that made the previous record, if it is not this record's."""
        assert self.record.previous
        version = self.record.previous.medreport
        return None if version == self.record.software.get("medreport") else version

    @property
    def aim(self) -> Literal["secondary", "primary"] | None:
        """What mediation has become, if that has changed."""
        if self._was_secondary == self.facts.is_secondary:
            return None
        return "primary" if self._was_secondary else "secondary"

    @property
    def compares_own_sizes(self) -> bool:
        """A secondary aim has no calculated size but the trial's own."""
        return self._was_secondary or self.facts.is_secondary

    @property
    def total(self) -> SizeChange:
        """The number to randomize, before and now."""
        assert self.record.previous
        if not self.compares_own_sizes:
            return self._changes.randomized_total
        old, new = self._changes.randomized_total.old, self.facts.randomized.total
        if self._was_fixed:
            values = self.record.previous.values
            scheme = SCHEMES[str(values["design.randomization"])].from_inputs(values)
            assert scheme.planned_units
            old = scheme.randomized_in(scheme.planned_units).total
        return SizeChange(old, new, new - old if old else None)

    @property
    def changed_strengths(self) -> list[ChangedStrength]:
        """The smallest detectable strength at each shift that both calculations have."""
        if self.aim or not self.facts.is_secondary or self._earlier.earlier.keys() & _TYPES:
            return []
        grids = Grids(self.facts).each
        rows = (self._strength(grid.mediator, row) for grid in grids for row in grid.rows)
        return [row for row in rows if row and row.old != row.new]

    @property
    def direction(self) -> Literal["risen", "fallen"] | None:
        change = self.total.change
        return None if not change else "risen" if change > 0 else "fallen"

    @property
    def earlier_target(self) -> str | None:
        """The previous target power, if it has changed."""
        target = self._earlier.earlier.get("design.power")
        return percent(target, 6) if target and not self.compares_own_sizes else None

    @property
    def reasons(self) -> list[Reason]:
        return [
            Reason(
                self.inputs.phrase(cause.key) if cause.kind == "default" else cause.key,
                self._shown(self._earlier, cause.key, cause.old),
                self._shown(self.inputs, cause.key, cause.new),
                "minimum" if cause.key == FEWEST_IN_ARM else cause.kind,
            )
            for cause in self._changes.causes
        ]

    @property
    def changed_inputs(self) -> list[ChangedItem]:
        return [
            ChangedItem(
                self.inputs.label(change.key),
                self._shown(self._earlier, change.key, change.old),
                self._shown(self.inputs, change.key, change.new),
            )
            for change in self._changes.inputs
        ]

    @property
    def changed_sizes(self) -> list[ChangedItem]:
        sizes = self._changes.n
        return [
            ChangedItem(effect.full_name, *(count(n) if n else None for n in (size.old, size.new)))
            for effect in self.facts.distinct
            if (size := sizes.get(effect.id)) and size.old != size.new and self._is_sized(effect)
        ]

    @property
    def changed_checks(self) -> tuple[CheckChange, ...]:
        return self._changes.checks

    @property
    def other_changes(self) -> list[ChangedItem]:
        """Names, sources and settings, by key. The revisions have a table of their own."""
        return [
            ChangedItem(
                change.key, *(self._shown(self.inputs, "", v) for v in (change.old, change.new))
            )
            for change in self._changes.other
            if not change.key.startswith("revisions") and change.key != "mechanism"
        ]

    @property
    def sizes_by_formula(self) -> bool:
        """Whether the N of each effect here can differ from that of the planned test."""
        return not self.record.test or self.record.size_by_simulation is not None

    def _is_sized(self, effect: Effect) -> bool:
        """A secondary aim gives no N but the total effect's, and that only if it sets the size."""
        is_fixed = self.facts.is_fixed or self._was_fixed
        return not self.compares_own_sizes or (effect.kind == "total" and not is_fixed)

    @property
    def _was_secondary(self) -> bool:
        assert self.record.previous
        return "mechanism.power" in self.record.previous.values

    @property
    def _was_fixed(self) -> bool:
        assert self.record.previous
        return any(scheme.planned_key in self.record.previous.values for scheme in SCHEMES.values())

    def _strength(self, mediator: Mediator, row: GridRow) -> ChangedStrength | None:
        """The expected shifts are compared with each other, even if they differ."""
        assert self.record.previous
        before, owner = self.record.previous.answer.detectable, mediator.id or "the mediator"
        key, shift = f"{owner}, stated shift", None
        if not (row.smallest.expected and key in before):
            key, shift = f"{owner}, shift {row.smallest.shift:g}", row.shift
        if key not in before:
            return None
        old = replace(row, smallest=replace(row.smallest, strength=before[key]))
        strengths = smallest_in(old).strength, smallest_in(row).strength
        return ChangedStrength(mediator.name, *strengths, mediator, shift)

    @property
    def _changes(self) -> Changes:
        assert self.record.changes
        return self.record.changes

    @cached_property
    def _earlier(self) -> _EarlierInputs:
        changes = *self._changes.inputs, *self._changes.other
        earlier = {change.key: change.old for change in changes}
        was_risk = earlier.get("outcome.type", self.facts.get("outcome.type")) in RISK_TYPES
        return _EarlierInputs(self.facts, of_risk=was_risk, earlier=earlier)

    def _shown(self, inputs: Inputs, key: str, value: Any) -> str | None:
        return None if value is None else inputs.value(key, value)

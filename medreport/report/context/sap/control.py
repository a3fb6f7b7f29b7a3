"""The sap's last pages: revisions, changes since an earlier record, authors and signatures."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from medreport.audit.changes import Changes, CheckChange
from medreport.core.numbers import count, percent
from medreport.design.schema import DECLARED
from medreport.keys.key import generic, mediator_in
from medreport.planning.inputs import FEWEST_IN_ARM
from medreport.report.context.inputs import Inputs
from medreport.report.context.section import Section


@dataclass(frozen=True)
class ChangedItem:
    """One row. A value is None on the side that lacks it."""

    name: str
    old: str | None
    new: str | None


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
    def direction(self) -> Literal["risen", "fallen"] | None:
        change = self._changes.randomized_total.change
        return None if not change else "risen" if change > 0 else "fallen"

    @property
    def earlier_target(self) -> str | None:
        """The previous target power, if it has changed."""
        target = self._earlier.earlier.get("design.power")
        return percent(target, 6) if target else None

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
            if (size := sizes.get(effect.id)) and size.old != size.new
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
            if not change.key.startswith("revisions")
        ]

    @property
    def sizes_by_formula(self) -> bool:
        """Whether the N of each effect here can differ from that of the planned test."""
        return not self.record.test or self.record.size_by_simulation is not None

    @property
    def _changes(self) -> Changes:
        assert self.record.changes
        return self.record.changes

    @cached_property
    def _earlier(self) -> _EarlierInputs:
        changes = *self._changes.inputs, *self._changes.other
        earlier = {change.key: change.old for change in changes}
        was_risk = earlier.get("outcome.probability", self.facts.is_risk)
        return _EarlierInputs(self.facts, of_risk=bool(was_risk), earlier=earlier)

    def _shown(self, inputs: Inputs, key: str, value: Any) -> str | None:
        return None if value is None else inputs.value(key, value)

"""What the sap's sections on size and power share."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

from medreport.core.numbers import count, number, percent, power_percent
from medreport.core.vocabulary import PerArm
from medreport.planning.results import Result
from medreport.planning.verdict import EffectPower
from medreport.report.context.facts import Effect, TestName
from medreport.report.context.section import Section

DASH = "–"


@dataclass(frozen=True)
class Row:
    """The start of a table's row about one effect."""

    label: str
    listed: bool


@dataclass(frozen=True)
class Tests:
    """The tests behind a table's powers."""

    joint: bool
    total: TestName | None
    """The total effect's test, unless it is a Wald test like any other."""
    wald: bool
    sidedness: str
    level: str
    other_level: str | None
    """The level of the unlisted effects, if the table has both kinds and they differ."""
    total_level: tuple[str, str] | None
    """The total effect's sides and level, if a secondary aim's differ from them."""


class SizingSection(Section):
    @property
    def formula_only(self) -> bool:
        """A record of 1.0.0 has no powers but the large-sample formula's."""
        return not (self.record.tests or self.facts.is_secondary)

    @cached_property
    def sized(self) -> list[Effect]:
        """The effects that have a size."""
        return [effect for effect in self.facts.distinct if self.needs(effect).n]

    @cached_property
    def natural(self) -> list[Effect]:
        return [effect for effect in self.sized if effect.kind != "total"]

    @property
    def simulated(self) -> Effect | None:
        """The effect whose size was found by simulation."""
        found = self.record.size_by_simulation
        return self.facts.effects[found.estimand] if found else None

    def needs(self, effect: Effect) -> Result | EffectPower:
        """Return an effect's size by the method that sized the trial, so that the two agree."""
        return self.record.results[effect.id] if self.facts.by_formula else effect.figures

    def events_for(self, effect: Effect) -> str:
        # A record of 1.1.0 has the events only among its results.
        return counted(self.needs(effect).events or self.record.results[effect.id].events)

    def power(self, power: float | None) -> str:
        return DASH if power is None else power_percent(power, self.facts.target)

    def tests_of(self, effects: Sequence[Effect]) -> Tests:
        facts, total_level = self.facts, None
        total = facts.total if facts.total in effects else None
        named = total if total and (total.test != "Wald" or facts.strata) else None
        names = {effect.test for effect in effects if effect != named}
        if total and facts.is_secondary and effects[1:]:
            effects = [effect for effect in effects if effect != total]
            own = self._sidedness(total)
            if any((e.alpha, self._sidedness(e)) != (total.alpha, own) for e in effects):
                total_level = own, percent(total.alpha)
        levels = sorted({e.alpha for e in effects})
        return Tests(
            "joint-significance" in names,
            named.test if named else None,
            "Wald" in names,
            self._sidedness(effects[0]),
            percent(levels[0]),
            percent(levels[-1]) if levels[1:] else None,
            total_level,
        )

    def _sidedness(self, effect: Effect) -> str:
        if effect.kind != "total":
            return self.facts.sidedness
        return "two-sided" if self.facts.get("design.sides") == 2 else "one-sided"


def label_of(effect: Effect) -> str:
    """Name an effect in a table. A mediator's name says more than a symbol with its id."""
    name = effect.full_name.removeprefix("the ")
    name = name[0].upper() + name[1:]
    if effect.kind == "total":
        return f"{name} ({effect.symbol})"
    return name if effect.mediator else f"{name}, {effect.symbol}"


def counted(people: int | None) -> str:
    return count(people) if people else DASH


def by_arm(values: PerArm[float], digits: int) -> str:
    control, treated = (number(value, digits) for value in values)
    return control if control == treated else f"{control}\xa0(control) or {treated}\xa0(treated)"

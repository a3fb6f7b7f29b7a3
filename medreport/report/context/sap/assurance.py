"""The part of the sensitivity section on the power averaged over ranges of uncertainty."""

from dataclasses import dataclass

from medreport.design.schema import DECLARED
from medreport.keys.key import Scale, generic
from medreport.planning.assurance import Uncertainty
from medreport.report.context.facts import Effect
from medreport.report.context.sap.what_if import LowestPower, WhatIf


@dataclass(frozen=True)
class RangeRow:
    heading: str
    low: str
    high: str
    scale: Scale
    alone: str
    """The lowest assurance's effect, if only this input were in doubt."""


@dataclass(frozen=True)
class AssuranceRow:
    effect: Effect
    power: str
    assurance: str


class AssuranceTables(WhatIf):
    @property
    def uncertainty(self) -> Uncertainty:
        assert self.record.uncertainty
        return self.record.uncertainty

    @property
    def ranges(self) -> list[RangeRow]:
        return [
            RangeRow(
                self.inputs.heading(item.range.input, item.range.arm),
                self.inputs.bare(item.range.input, item.range.low),
                self.inputs.bare(item.range.input, item.range.high),
                item.scale,
                self.power_cell(item.assurance_alone),
            )
            for item in self.uncertainty.inputs
        ]

    @property
    def weakest(self) -> LowestPower | None:
        """None if no trial could have any of the values that were drawn."""
        name = self.uncertainty.weakest
        if not (name and self.record.assurance):
            return None
        assurance = self.record.assurance[name] or 0
        return LowestPower(self.facts.effects[name], assurance, self.power_cell(assurance))

    @property
    def shows_alone(self) -> bool:
        return len(self.uncertainty.inputs) > 1 and self.weakest is not None

    @property
    def rows(self) -> list[AssuranceRow]:
        powers, assurance = self.assumed_powers, self.record.assurance or {}
        return [
            AssuranceRow(e, self.power_cell(powers[e.id]), self.power_cell(assurance.get(e.id)))
            for e in self.facts.listed
        ]

    @property
    def ceiling(self) -> str | None:
        """The most that the weakest assurance could be in any trial, unless that is 100%."""
        ceiling = self.uncertainty.ceiling.get(self.uncertainty.weakest or "")
        return self.power_cell(ceiling) if ceiling is not None and ceiling < 0.999 else None

    @property
    def total_is_known(self) -> bool:
        """Whether a sized effect rests on a total effect that no range puts in doubt."""
        keys = [DECLARED[generic(item.range.input)] for item in self.uncertainty.inputs]
        doubted = any(key.group == "total" or key.name == "outcome.probability" for key in keys)
        rests_on_it = any(effect.kind != "indirect" for effect in self.facts.listed)
        return rests_on_it and not doubted and not self.facts.is_supplied("effects.nde")

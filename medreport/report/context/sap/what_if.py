"""What the sections share that ask what would follow if an input were different."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

from medreport.core.numbers import count, power_percent
from medreport.planning.sweeps import Point
from medreport.report.context.facts import Effect
from medreport.report.context.section import Section

DASH = "–"


@dataclass(frozen=True)
class LowestPower:
    effect: Effect
    power: float | None
    """None if the effect cannot be sized."""
    shown: str

    @property
    def spoken(self) -> str:
        return self.shown.replace(">", "above ")


@dataclass(frozen=True)
class Consequence:
    """What one value of an input leads to, as table cells."""

    power: str
    size: str


class WhatIf(Section):
    """Powers are those of the planned tests. Sizes follow the rule that set the trial's own."""

    @property
    def has_powers(self) -> bool:
        """A record of 1.0.0 has only the formula's sizes."""
        return self.record.sensitivity.at_design is not None

    @property
    def has_sizes(self) -> bool:
        """A trial whose size is fixed can only gain or lose power."""
        return not (self.facts.is_fixed and self.has_powers)

    @property
    def size_basis(self) -> Literal["tests", "formula", "unsimulated"]:
        if self.record.size_by_simulation:
            return "unsimulated"
        return "tests" if self.record.test else "formula"

    @property
    def known_weights(self) -> bool:
        """Whether the formula leaves out the estimation of the weights."""
        return self.record.method != self.record.planned_analysis

    @property
    def tests(self) -> list[str]:
        return list(dict.fromkeys(effect.test for effect in self.facts.listed))

    @property
    def several_sized(self) -> bool:
        return len(self.facts.listed) > 1

    @property
    def assumed_powers(self) -> Mapping[str, float | None]:
        """The baseline of every table. It is by formula even if simulation set the size."""
        at_design = self.record.sensitivity.at_design
        powers = {id_: effect.figures.power for id_, effect in self.facts.effects.items()}
        return {**powers, **(at_design.power if at_design else {})}

    @property
    def assumed(self) -> LowestPower:
        return self.lowest(self.assumed_powers)

    @property
    def assumed_units(self) -> int | None:
        """The clusters, or else the participants, that the design's own values need."""
        at_design, own = self.record.sensitivity.at_design, self.record.recommended
        if at_design and self.record.size_by_simulation:
            return at_design.clusters or at_design.randomized_total
        return (own.clusters or own.randomized).total

    @property
    def units(self) -> str:
        return self.facts.cluster_name if self.facts.clusters else "participants"

    @property
    def held_with_shift(self) -> Literal["mediator_effect", "indirect_effect"] | None:
        """What stays fixed when an input changes how far treatment moves the mediator."""
        if not any(e.kind == "indirect" and e.size for e in self.facts.distinct):
            return None
        sweeps = self.record.sensitivity.sweeps
        held = any(sweep.holds_mediator_effect for sweep in sweeps)
        stated = self.facts.is_supplied("effects.mediator_effect")
        return "mediator_effect" if held or stated else "indirect_effect"

    @property
    def has_total(self) -> bool:
        return self.facts.total.size is not None

    @property
    def sizes_direct(self) -> bool:
        return any(effect.kind == "direct" for effect in self.facts.listed)

    def power_cell(self, power: float | None) -> str:
        return DASH if power is None else power_percent(power, self.facts.target)

    def lowest(self, powers: Mapping[str, float | None]) -> LowestPower:
        """Return the worst of the effects that the trial is sized for."""
        effect = min(self.facts.listed, key=lambda each: round(powers.get(each.id) or 0, 7))
        return LowestPower(effect, powers.get(effect.id), self.power_cell(powers.get(effect.id)))

    def consequence(self, point: Point) -> Consequence:
        power = self.lowest(point.planned.power if point.planned else {})
        return Consequence(power.shown, size_cell(point.clusters or point.randomized_total))

    def any_dash(self, consequences: Iterable[Consequence]) -> bool:
        return any(
            (self.has_powers and each.power == DASH) or (self.has_sizes and each.size == DASH)
            for each in consequences
        )


def size_cell(size: int | None) -> str:
    return count(size) if size else DASH

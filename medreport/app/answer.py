"""A calculation as the planner shows it: the headline, each effect's power, and the paths."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

from medreport.app.words import effect_label, for_a_form, singular
from medreport.app.worksheet import Worksheet
from medreport.core.estimands import INDIRECT, TOTAL, Estimand, through
from medreport.core.numbers import count, number, percent, power_percent
from medreport.core.text import shortened
from medreport.core.vocabulary import ARM_NAMES, PerArm, both_arms
from medreport.keys.key import own_key
from medreport.pipeline.naming import planned_test
from medreport.planning.calculation import Calculation
from medreport.planning.mechanism import SmallestEffect, leading_row
from medreport.planning.solving import SolvedDesign
from medreport.randomization.scheme import GroupSizes

_LONGEST_NAME = 30


@dataclass(frozen=True)
class EffectRow:
    id: str
    label: str
    size: str
    test: str
    power: float
    shown: str
    target: float
    is_listed: bool
    is_short: bool


@dataclass(frozen=True)
class Route:
    """The way from treatment to outcome through one mediator. An open value is None."""

    name: str
    shift: str | None
    slope: str | None
    effect: str | None


@dataclass(frozen=True)
class PlannerAnswer:
    sheet: Worksheet
    design: SolvedDesign
    calculation: Calculation

    def by_arm(self, sizes: GroupSizes) -> str:
        if sizes.control == sizes.treated:
            arms = sizes.total // sizes.control
            return f"{count(sizes.control)} in each {'arm' if arms == 2 else f'of {arms} arms'}"
        control, treated = (shortened(self.sheet.arm_name(a), _LONGEST_NAME) for a in ARM_NAMES)
        each = f" in each of {self.design.plan.scheme.treated_arms} arms"
        several = each * (sizes.total > sum(sizes.arms))
        return f"{count(sizes.control)} to {control}, {count(sizes.treated)} to {treated}{several}"

    @property
    def analyzed(self) -> int:
        return int(self.calculation.verdict.analyzed + 1e-9)

    @property
    def target(self) -> str:
        return percent(self.design.plan.power, 6)

    @property
    def set_by(self) -> str:
        """What sets the size, as it reads inside a sentence."""
        verdict = self.calculation.verdict
        name = self.calculation.recommended.estimand
        if name in verdict.at_minimum:
            return "the smallest trial allowed"
        label = self.label(self.calculation.definitions[name])
        return f"the {'effect ' * label.startswith('Through')}{label[0].lower()}{label[1:]}"

    def label(self, estimand: Estimand) -> str:
        definitions, distinct = self.calculation.definitions, self.calculation.verdict.distinct
        alike = [n for n in distinct if definitions[n].arm and definitions[n].kind == estimand.kind]
        return effect_label(estimand, self.sheet, with_arm=len(alike) > 1)

    def amount(self, effect: float) -> str:
        outcome = self.design.model.outcome
        if outcome.proportion:
            return f"{_signed(100 * effect)} percentage points"
        unit = self.design.tables.outcome.unit if self.design.tables.outcome.has_unit else None
        return f"{_signed(effect)}\xa0{unit or ''}".strip()

    @cached_property
    def powers(self) -> list[EffectRow]:
        calculation, plan, rows = self.calculation, self.design.plan, []
        for name in calculation.verdict.distinct:
            estimand, power = calculation.definitions[name], calculation.verdict.effects[name].power
            effect, target = calculation.results[name].effect, plan.power_for(name) or plan.power
            if power is not None and effect is not None:
                figures = self.amount(effect), planned_test(calculation, estimand), power
                is_primary = not (plan.is_secondary and estimand.natural)
                is_listed = name in calculation.estimands or (plan.is_secondary and is_primary)
                # A secondary aim has no target to fall short of.
                is_short = is_listed and is_primary and power < (plan.power_for(name) or 0)
                shown = power_percent(power, target)
                rows.append(
                    EffectRow(
                        name, self.label(estimand), *figures, shown, target, is_listed, is_short
                    )
                )
        return sorted(rows, key=lambda row: not row.is_listed)

    @property
    def warnings(self) -> list[str]:
        """The headline says what is wrong with a planned size."""
        shown = set(self.calculation.verdict.warnings) - {"planned_n"}
        return [for_a_form(c.message, self.sheet) for c in self.calculation.checks if c.id in shown]

    @property
    def detectable(self) -> list[SmallestEffect]:
        """For a secondary aim, the row of each mediator's grid that a sentence would quote."""
        rows = self.calculation.mechanism.detectable if self.calculation.mechanism else ()
        mediators = dict.fromkeys(row.mediator for row in rows)
        return [leading_row([row for row in rows if row.mediator == each]) for each in mediators]

    def shift_in_words(self, mediator: str | None, shift: float) -> str:
        if self.design.model.mediators.is_event(mediator):
            return f"{number(100 * shift)} percentage points"
        return f"{number(shift)}\xa0SDs"

    def strength_name(self, mediator: str | None) -> str:
        model = self.design.model
        if not (ratio := model.outcome.ratio_name):
            is_event = model.mediators.is_event(mediator)
            return "effect in outcome SDs" if is_event else "partial correlation"
        return ratio + " per SD" * (not model.mediators.is_event(mediator))

    def mediator_name(self, mediator: str | None) -> str:
        if mediator:
            return self.sheet.mediator_name(f"mediators.{mediator}")
        return self.design.tables.mediator.name or "the mediator"

    @property
    def routes(self) -> list[Route]:
        return [self._route(mediator) for mediator in self.design.model.mediators.ids or (None,)]

    def _route(self, mediator: str | None) -> Route:
        model, estimand = self.design.model, through(mediator) if mediator else INDIRECT.treated
        unit = self.sheet.get(f"mediators.{mediator}.unit" if mediator else "mediator.unit") or ""
        change, is_event = (
            model.mediators.change_behind(estimand),
            model.mediators.is_event(mediator),
        )
        shift = f"{_signed(change)}\xa0{unit}"
        if is_event:
            shift = f"{_signed(100 * change)} percentage points"
        effect, slope = self.calculation.results[estimand.id].effect, None
        stated: Any = self._equivalents.get(own_key(mediator, model.outcome.slope_key))
        if effect is not None and stated is not None:
            arms: PerArm[float] = both_arms(stated)
            ratio = model.outcome.ratio_name
            slopes = arms.map(lambda own: number(own, 4) if ratio else self.amount(own))
            slope = f"{ratio or ''} {' or '.join(dict.fromkeys(slopes))}".strip()
            slope += "" if is_event else f" per {singular(unit) or 'unit'}"
        name = self.mediator_name(mediator)
        return Route(
            name, shift if change else None, slope, None if effect is None else self.amount(effect)
        )

    @cached_property
    def _equivalents(self) -> dict[str, Any]:
        return self.design.model.equivalents()

    def effect_in_words(self, name: str) -> str | None:
        effect = self.calculation.results[name].effect
        return None if effect is None else self.amount(effect)

    @property
    def total(self) -> str | None:
        return self.effect_in_words(TOTAL.id)


def _signed(value: float) -> str:
    return "+" * (value > 0) + number(value)

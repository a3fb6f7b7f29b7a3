"""The sap's section `simulation`: simulated power and type I error."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from medreport.core.numbers import count, number, percent, power_percent
from medreport.planning.study import SimulationStudy, overstated_powers
from medreport.report.context.facts import Effect
from medreport.report.context.sap.sizing import DASH, Row, SizingSection, Tests, label_of
from medreport.simulation.population import NULLS, PLANNED, Null
from medreport.simulation.runner import Rate


@dataclass(frozen=True)
class SimulatedRow(Row):
    calculated: str
    simulated: str
    level: str
    errors: list[str]
    """The type I error under each of the section's `nulls`."""


class SimulationSection(SizingSection):
    @property
    def study(self) -> SimulationStudy:
        assert self.record.simulation
        return self.record.simulation

    @property
    def analysis(self) -> str:
        """The name under which the planned analysis was simulated."""
        return PLANNED if PLANNED in self.study.power else self.study.planned_analysis

    @cached_property
    def effects(self) -> list[Effect]:
        """A secondary aim shows what it lists, and any other natural effect that it states."""
        if not self.facts.is_secondary:
            return self.sized
        return [effect for effect in self.facts.distinct if effect.listed or effect in self.natural]

    @cached_property
    def nulls(self) -> list[Null]:
        """Those that were run, and that make an effect of the table zero."""
        kinds = {effect.kind for effect in self.effects}
        return [null for null in NULLS if NULLS[null] in kinds and null in self.study.type_i_error]

    @property
    def has_total(self) -> bool:
        return self.facts.total in self.effects

    @property
    def has_unstated(self) -> bool:
        return any(effect.size is None for effect in self.effects)

    @property
    def clusters(self) -> int | None:
        """The clusters in one simulated comparison."""
        return sum(self.facts.clusters.arms) if self.facts.clusters else None

    @property
    def rows(self) -> list[SimulatedRow]:
        return [
            SimulatedRow(
                label_of(effect),
                effect.listed and not (self.facts.is_secondary and effect.kind == "total"),
                self.power(self._calculated(effect)),
                self._share(self._power(effect), self.facts.target),
                percent(effect.alpha),
                [self._share(rate) for rate in self._errors(effect)],
            )
            for effect in self.effects
        ]

    @property
    def tests(self) -> Tests:
        return self.tests_of(self.effects)

    @property
    def power_error(self) -> str | None:
        """The largest Monte Carlo standard error of a power, in percentage points."""
        every = self.study.all_listed if not self.facts.is_secondary else None
        return _largest_error([*map(self._power, self.effects), every])

    @property
    def null_error(self) -> str | None:
        return _largest_error(rate for effect in self.effects for rate in self._errors(effect))

    @property
    def failures(self) -> int:
        return sum(self.study.failed_fits[run][self.analysis] for run in ("power", *self.nulls))

    @property
    def failures_for_power(self) -> int:
        return self.study.failed_fits["power"][self.analysis]

    @property
    def all_succeeded(self) -> str | None:
        if self.facts.mediator_missing and self.facts.total.listed:
            return None  # The total effect was then tested in other trials than the rest.
        rate = self.study.all_listed
        return self._share(rate) if rate and self.record.verdict.all_succeed else None

    @property
    def overstated(self) -> Effect | None:
        """The effect whose simulated power falls furthest short, if clearly so."""

        def shortfall(effect: Effect) -> float:
            rate = self._power(effect)
            return powers[effect.id] - rate.rate if rate else 0

        powers = {effect.id: self._calculated(effect) or 0 for effect in self.effects}
        effects = (self.facts.effects[name] for name in overstated_powers(self.study, powers))
        return max(effects, key=shortfall, default=None)

    @property
    def fixed_weights_error(self) -> str | None:
        """The worst type I error of a test that takes the weights as fixed, if one was run."""
        rates = self.study.type_i_error["no_mediator_shift"].get("fixed_ratio", {})
        worst = max(filter(None, rates.values()), key=lambda rate: rate.rate, default=None)
        return self._share(worst) if worst else None

    def _calculated(self, effect: Effect) -> float | None:
        example = self.record.mechanism.example if self.record.mechanism else None
        if not example or effect.kind != "indirect":
            return effect.figures.power
        # If both arms' effects are listed, the example has only the lower of their powers.
        own = [
            each
            for each in self.facts.listed
            if each.kind == "indirect" and (each.mediator and each.mediator.id) == example.mediator
        ]
        return example.power if own == [effect] else None

    def _power(self, effect: Effect) -> Rate | None:
        return self.study.power[self.analysis][effect.id]

    def _errors(self, effect: Effect) -> list[Rate | None]:
        return [self.study.type_i_error[null][self.analysis].get(effect.id) for null in self.nulls]

    def _share(self, rate: Rate | None, target: float | None = None) -> str:
        """Near none or all, a percentage would claim too much, so count the trials."""
        if not rate:
            return DASH
        if 0.001 <= rate.rate <= 0.999:
            return power_percent(rate.rate, target)
        return f"{count(rate.rate * self.study.trials)}\xa0of\xa0{count(self.study.trials)}"


def _largest_error(rates: Iterable[Rate | None]) -> str | None:
    largest = max((rate.mc_se for rate in rates if rate), default=0)
    return number(100 * largest, 2) if largest else None

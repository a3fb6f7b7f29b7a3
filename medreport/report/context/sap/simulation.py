"""The sap's section `simulation`: simulated power and type I error."""

from collections.abc import Iterable
from dataclasses import dataclass

from medreport.core.numbers import count, number, percent, power_percent
from medreport.planning.study import SimulationStudy, overstated_powers
from medreport.report.context.facts import Effect
from medreport.report.context.sap.sizing import DASH, Row, SizingSection, Tests, label_of
from medreport.simulation.population import NULLS, PLANNED
from medreport.simulation.runner import Rate


@dataclass(frozen=True)
class SimulatedRow(Row):
    calculated: str
    simulated: str
    level: str
    errors: list[str]
    """The type I error under each of `NULLS`."""


class SimulationSection(SizingSection):
    @property
    def study(self) -> SimulationStudy:
        assert self.record.simulation
        return self.record.simulation

    @property
    def analysis(self) -> str:
        """The name under which the planned analysis was simulated."""
        return PLANNED if PLANNED in self.study.power else self.study.planned_analysis

    @property
    def nulls(self) -> list[str]:
        return list(NULLS)

    @property
    def clusters(self) -> int | None:
        """The clusters in one simulated comparison."""
        return sum(self.facts.clusters.arms) if self.facts.clusters else None

    @property
    def rows(self) -> list[SimulatedRow]:
        return [
            SimulatedRow(
                label_of(effect),
                effect.listed,
                self.power(effect.figures.power),
                self._share(self._power(effect), self.facts.target),
                percent(effect.alpha),
                [self._share(rate) for rate in self._errors(effect)],
            )
            for effect in self.sized
        ]

    @property
    def tests(self) -> Tests:
        return self.tests_of(self.sized)

    @property
    def power_error(self) -> str | None:
        """The largest Monte Carlo standard error of a power, in percentage points."""
        return _largest_error([*map(self._power, self.sized), self.study.all_listed])

    @property
    def null_error(self) -> str | None:
        return _largest_error(rate for effect in self.sized for rate in self._errors(effect))

    @property
    def failures(self) -> int:
        return sum(run[self.analysis] for run in self.study.failed_fits.values())

    @property
    def failures_for_power(self) -> int:
        return self.study.failed_fits["power"][self.analysis]

    @property
    def all_succeeded(self) -> str | None:
        rate = self.study.all_listed
        return self._share(rate) if rate and self.record.verdict.all_succeed else None

    @property
    def overstated(self) -> Effect | None:
        """The effect whose simulated power falls furthest short, if clearly so."""

        def shortfall(effect: Effect) -> float:
            rate = self._power(effect)
            return effect.power - rate.rate if rate else 0

        powers = {effect.id: effect.power for effect in self.facts.distinct}
        effects = (self.facts.effects[name] for name in overstated_powers(self.study, powers))
        return max(effects, key=shortfall, default=None)

    @property
    def fixed_weights_error(self) -> str | None:
        """The worst type I error of a test that takes the weights as fixed, if one was run."""
        rates = self.study.type_i_error["no_mediator_shift"].get("fixed_ratio", {})
        worst = max(filter(None, rates.values()), key=lambda rate: rate.rate, default=None)
        return self._share(worst) if worst else None

    def _power(self, effect: Effect) -> Rate | None:
        return self.study.power[self.analysis][effect.id]

    def _errors(self, effect: Effect) -> list[Rate | None]:
        return [self.study.type_i_error[null][self.analysis].get(effect.id) for null in NULLS]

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

"""Each effect's estimate, interval and test, from the statistics that the simulator would count."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

from medreport.analysis.results import Coefficient, Effect
from medreport.core.estimands import Estimand
from medreport.core.normal import Array
from medreport.inference import UNNAMED_TEST
from medreport.inference.evidence import Hypothesis, Level
from medreport.inference.significance import Observed
from medreport.models.analysis import Findings, TrialAnalysis
from medreport.planning.calibration import CalibratedDesign
from medreport.planning.simulated_size import runner_for

_LARGEST_LOGARITHM = 700


@dataclass(frozen=True)
class Measure:
    """A column, and the size of the unit in which it was fitted."""

    column: str
    unit: float


@dataclass(frozen=True)
class Reading:
    design: CalibratedDesign
    analysis: TrialAnalysis
    findings: Findings
    mediators: Mapping[str | None, Measure]
    """By id. None stands for them all, and is present only if there is just one."""
    outcome: Measure
    errors: Array | None
    """The bootstrap's, for the natural effects."""

    def effects(self) -> dict[str, Effect]:
        hypotheses = runner_for(self.design, trials=1, seed=0).hypotheses
        return {h.estimand.id: self._effect(column, h) for column, h in enumerate(hypotheses)}

    def _effect(self, column: int, tested: Hypothesis) -> Effect:
        plan, estimates, estimand = self.design.plan, self.findings.estimates, tested.estimand
        level = tested.level
        if not self.design.model.effects()[estimand.id]:  # No direction was planned.
            tested = replace(tested, level=Level(2 * level.tail, 2))
        observed = plan.analysis.test.statistics(estimates, column, tested)
        if observed[1:]:
            test, statistics = plan.analysis.test.name, self._paths(estimand, *observed)
        else:
            test, statistics = self._single(estimand, observed[0])
        estimate, se = self._reported(column, estimand)
        reach = None if se is None else se * float(level.critical_with(estimates.freedom))
        return Effect(
            estimate,
            se,
            None if reach is None else estimate - reach,
            None if reach is None else estimate + reach,
            p=max(statistic.p for statistic in statistics),
            coverage=1 - 2 * level.tail,
            alpha=tested.level.alpha,
            sides=tested.level.sides,
            direction=int(tested.direction) if tested.level.sides == 1 else None,
            significant=bool(plan.analysis.test.rejects(estimates, column, tested)[0]),
            listed=estimand in plan.listed,
            test=test,
            statistics=statistics,
        )

    def _reported(self, column: int, estimand: Estimand) -> tuple[float, float | None]:
        estimates, reported, unit = (
            self.findings.estimates,
            self.findings.reported,
            self.outcome.unit,
        )
        if not reported:
            value, variance = estimates.value[0, column], estimates.variance[0, column]
            return float(value) * unit, math.sqrt(variance) * unit
        if not estimand.natural:
            return reported.total[0], math.sqrt(reported.total[1])
        se = None if self.errors is None else float(self.errors[column])
        return float(reported.natural[column]), se

    def _paths(
        self, estimand: Estimand, shift: Observed, onward: Observed
    ) -> tuple[Coefficient, ...]:
        mediator, scale = self.mediators[estimand.mediator], self.analysis.shift_scale
        name = f"arm on {mediator.column}" + (f" ({scale})" if scale else "")
        first = _coefficient(name, shift, mediator.unit)
        if not self.analysis.onward_is_slope:
            return first, _coefficient("the effect, with fixed weights", onward, self.outcome.unit)
        # The test's second statistic has the sign of the effect, and a reader wants the slope's.
        unit = math.copysign(self.outcome.unit / mediator.unit, first.estimate)
        name = f"{mediator.column} on {self.outcome.column}"
        return first, _coefficient(name, onward, unit, is_logarithm=bool(self.findings.reported))

    def _single(
        self, estimand: Estimand, observed: Observed
    ) -> tuple[str, tuple[Coefficient, ...]]:
        reported, test = self.findings.reported, UNNAMED_TEST.name
        if reported and estimand.kind == "direct":
            name = f"arm on {self.outcome.column}"
            return test, (_coefficient(name, observed, 1, is_logarithm=True),)
        if reported and estimand.kind == "indirect":
            name = "product of coefficients" + ", summed" * (
                estimand.mediator not in self.mediators
            )
            return test, (_coefficient(name, observed, 1),)
        if reported and reported.total_test:
            name = "treated events, observed less expected"
            return reported.total_test, (_coefficient(name, observed, 1),)
        return test, (_coefficient("the effect", observed, self.outcome.unit),)


def _coefficient(
    name: str, observed: Observed, unit: float, is_logarithm: bool = False
) -> Coefficient:
    found = observed.estimate
    estimate, se = float(found.value[0]) * unit, math.sqrt(found.variance[0]) * abs(unit)
    freedom = (
        found.freedom
        if found.freedom is None or isinstance(found.freedom, int)
        else found.freedom[0]
    )
    has_ratio = is_logarithm and abs(estimate) < _LARGEST_LOGARITHM
    return Coefficient(
        name,
        estimate,
        se,
        statistic=estimate / se if se else 0.0,
        df=None if freedom is None else float(freedom),
        p=float(observed.p()[0]),
        ratio=math.exp(estimate) if has_ratio else None,
    )

"""Each effect's estimate, interval and test, from the statistics that the simulator would count."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from medreport.analysis.freedom import GroupFreedom
from medreport.analysis.hypotheses import hypotheses
from medreport.analysis.results import Coefficient, EstimatedEffect
from medreport.core.estimands import Estimand
from medreport.core.normal import Array
from medreport.inference import UNNAMED_TEST
from medreport.inference.evidence import Hypothesis
from medreport.inference.procedure import Observed
from medreport.models.analysis import Analysis, Findings
from medreport.planning.solving import SolvedDesign

_LARGEST_LOGARITHM = 700


@dataclass(frozen=True)
class Measure:
    """A column, and the size of the unit in which it was fitted."""

    column: str
    unit: float


@dataclass(frozen=True)
class FittedTrial:
    """Turns the fits of one trial into its natural effects."""

    design: SolvedDesign
    analysis: Analysis
    findings: Findings
    mediators: Mapping[str | None, Measure]
    """The mediators by id. A single mediator is also under the key None."""
    outcome: Measure
    errors: Array | None
    """The standard errors from the bootstrap, if there was one."""
    in_groups: GroupFreedom | None = None

    def effects(self) -> dict[str, EstimatedEffect]:
        natural = hypotheses(self.design)[:-1]
        return {h.estimand.id: self._effect(column, h) for column, h in enumerate(natural)}

    def _effect(self, column: int, tested: Hypothesis) -> EstimatedEffect:
        test, estimates = self.design.plan.analysis.test, self.findings.estimates
        if self.in_groups:
            estimates = self.in_groups.given_to(estimates, column, tested.estimand)
        observed = test.statistics(estimates, column, tested)
        if observed[1:]:
            name, statistics = test.name, self._paths(tested.estimand, *observed)
        else:
            name, statistics = UNNAMED_TEST.name, (self._single(tested.estimand, observed[0]),)
        if reported := self.findings.reported:
            estimate = float(reported.natural[column])
            se = None if self.errors is None else float(self.errors[column])
        else:
            estimate = float(estimates.value[0, column]) * self.outcome.unit
            se = math.sqrt(estimates.variance[0, column]) * self.outcome.unit
        freedom = estimates.freedom
        return estimated_effect(self.design, tested, estimate, se, freedom, name, statistics)

    def _paths(
        self, estimand: Estimand, shift: Observed, onward: Observed
    ) -> tuple[Coefficient, ...]:
        mediator, scale = self.mediators[estimand.mediator], self.analysis.mediators.shift_scale
        name = f"arm on {mediator.column}" + (f" ({scale})" if scale else "")
        first = coefficient(name, shift, mediator.unit)
        if not self.analysis.onward_is_slope:
            return first, coefficient("the effect, with fixed weights", onward, self.outcome.unit)
        # The test's second statistic has the sign of the effect, and a reader wants the slope's.
        unit = math.copysign(self.outcome.unit / mediator.unit, first.estimate)
        name = f"{mediator.column} on {self.outcome.column}"
        return first, coefficient(name, onward, unit, is_logarithm=bool(self.findings.reported))

    def _single(self, estimand: Estimand, observed: Observed) -> Coefficient:
        if not self.findings.reported:
            return coefficient("the effect", observed, self.outcome.unit)
        if estimand.kind == "direct":
            return coefficient(f"arm on {self.outcome.column}", observed, 1, is_logarithm=True)
        summed = ", summed" * (estimand.mediator not in self.mediators)
        return coefficient(f"product of coefficients{summed}", observed, 1)


def estimated_effect(
    design: SolvedDesign,
    tested: Hypothesis,
    estimate: float,
    se: float | None,
    freedom: float | None,
    test: str,
    statistics: tuple[Coefficient, ...],
) -> EstimatedEffect:
    level, p = tested.level, max(statistic.p for statistic in statistics)
    margin = None if se is None else se * float(level.critical_with(freedom))
    return EstimatedEffect(
        estimate,
        se,
        None if margin is None else estimate - margin,
        None if margin is None else estimate + margin,
        p=p,
        coverage=1 - 2 * level.tail,
        alpha=level.alpha,
        sides=level.sides,
        direction=int(tested.direction) if level.sides == 1 else None,
        significant=p < level.alpha,
        listed=tested.estimand in design.plan.listed,
        test=test,
        statistics=statistics,
    )


def coefficient(
    name: str, observed: Observed, unit: float, is_logarithm: bool = False
) -> Coefficient:
    found = observed.estimate
    estimate, se = float(found.value[0]) * unit, math.sqrt(found.variance[0]) * abs(unit)
    has_ratio = is_logarithm and abs(estimate) < _LARGEST_LOGARITHM
    return Coefficient(
        name,
        estimate,
        se,
        statistic=estimate / se if se else 0.0,
        df=None if found.freedom is None else float(np.ravel(found.freedom)[0]),
        p=float(observed.p()[0]),
        ratio=math.exp(estimate) if has_ratio else None,
    )

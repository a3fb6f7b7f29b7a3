"""A coherent design with its laws: where sizing, sweeps and simulation all start."""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from medreport.core import limits
from medreport.core.checks import Check, Failure, judged
from medreport.core.errors import IncoherentDesignError, NoLawError
from medreport.core.estimands import TOTAL
from medreport.core.vocabulary import PerArm, both_arms, each_arm
from medreport.core.wording import say
from medreport.design.schema import Tables
from medreport.design.uncertainty import InputRange
from medreport.estimation.covariates import Covariates
from medreport.models.laws import Laws
from medreport.models.model import Model
from medreport.planning.inputs import ESTIMANDS, Defaults, Resolved, resolve
from medreport.planning.plan import Approach, Plan, plan_of
from medreport.planning.power import PowerCalculator
from medreport.randomization.scheme import Scheme
from medreport.simulation.population import Population, Resized


@dataclass(frozen=True)
class SolvedDesign:
    tables: Tables
    inputs: Resolved
    plan: Plan
    sized: PowerCalculator
    """The calculator for the approach that sets the recommended size."""
    checks: tuple[Check, ...]
    ranges: tuple[InputRange, ...] = ()

    @property
    def model(self) -> Model:
        return self.inputs.model

    @property
    def laws(self) -> Laws:
        return self.sized.laws

    @property
    def as_analyzed(self) -> PowerCalculator:
        return self.under(self.plan.analysis)

    def population(self, covariates: Covariates) -> Population:
        scheme, population = self.plan.scheme, self.model.estimator.population(covariates)

        def under(own: Scheme) -> Population:
            return population.with_draws(own.draws(self.laws.mediated_share))

        if scheme.is_plain or (not scheme.independent and scheme.for_total is scheme):
            return under(scheme)
        factors = (scheme.design_effect or both_arms(1.0)).map(lambda effect: 1 / effect)
        more = each_arm(lambda arm: factors[arm] / float(scheme.with_mediator[arm]))
        for_total = None if more == factors else Resized(under(scheme.for_total), more)
        return Resized(under(scheme), factors, for_total)

    def events_among(self, analyzed: PerArm[float]) -> int | None:
        everyone = analyzed.with_arm(1, self.plan.scheme.treated_arms * analyzed.treated)
        expected = self.model.outcome.expected_events(everyone)
        return None if expected is None else math.ceil(round(expected, 6))

    def with_model(self, model: Model) -> "SolvedDesign":
        """Raises NoLawError if no trial has this model."""
        sized = PowerCalculator(model.solve(), self.plan, self.plan.sizing)
        return replace(self, inputs=replace(self.inputs, model=model), sized=sized)

    def under(self, approach: Approach) -> PowerCalculator:
        if approach not in self._calculators:
            self._calculators[approach] = PowerCalculator(self.laws, self.plan, approach)
        return self._calculators[approach]

    @cached_property
    def _calculators(self) -> dict[Approach, PowerCalculator]:
        return {self.plan.sizing: self.sized}


def solved(tables: Tables, defaults: Defaults | None = None) -> SolvedDesign:
    """Solve the design's laws. Raise IncoherentDesignError, with every check, if no trial fits."""
    inputs = resolve(tables, defaults)
    model, laws, sized = inputs.model, None, None
    plan = plan_of(model, inputs.values)
    with contextlib.suppress(NoLawError):  # The checks below say why.
        laws = model.solve()
        sized = PowerCalculator(laws, plan, plan.sizing)
    every_target = say("targets.passed", estimands=list(plan.listed))
    if plan.is_secondary:
        every_target = say("targets.secondary")
    checks: tuple[Check, ...] = (
        judged("targets", _unsizable(model, plan, sized), every_target),
        *model.estimator.checks(),
    )
    checks += tuple(plan.scheme.checks(laws.mediated_share) if laws else ())
    if sized is None or any(check.status == "fail" for check in checks):
        raise IncoherentDesignError(checks)
    return SolvedDesign(tables, inputs, plan, sized, checks)


def _unsizable(model: Model, plan: Plan, sized: PowerCalculator | None) -> Iterator[Failure]:
    """Yield a failure for each target that has no size. `sized` is None if there are no laws."""
    effects = model.effects()
    if plan.is_secondary:
        if TOTAL in plan.listed and not (
            effects[TOTAL.id] and (not sized or sized.size_of(TOTAL.id))
        ):
            yield say("targets.primary"), "effects"
        return
    if not plan.listed:
        yield say("targets.none"), model.estimator.indirect_key
    for estimand in plan.listed:
        effect = effects[estimand.id]
        key = model.estimator.key_behind(estimand) if estimand.kind == "indirect" else ESTIMANDS
        if not effect:
            name = "targets.missing" if effect is None else "targets.zero"
            yield say(name, estimand=estimand), key
        elif sized and sized.sizes[estimand.id] is None:
            said = say("targets.tiny", estimand=estimand, effect=effect, limit=limits.SAMPLE_SIZE)
            yield said, key

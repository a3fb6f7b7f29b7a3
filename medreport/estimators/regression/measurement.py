"""A continuous mediator that is measured with error, whatever the outcome.

The design states the true mediator's effect, and the usual estimator finds the true laws. Sizes
and powers are those of the planned analysis, which has only the measurements.
"""

from collections.abc import Iterator, Sequence
from functools import cache, cached_property
from typing import ClassVar

import numpy as np

from medreport.core.checks import Check, Failure, judged, passed, warned
from medreport.core.errors import NoLawError
from medreport.core.estimands import Estimand
from medreport.core.normal import Array, Numbers
from medreport.core.roots import last_true
from medreport.core.vocabulary import PerArm
from medreport.core.wording import Message, say
from medreport.estimation.covariates import Covariates
from medreport.estimators.regression.joint_population import NoisyPopulation
from medreport.estimators.regression.measured_laws import MeasuredLaws
from medreport.estimators.regression.population import RegressionPopulation
from medreport.keys.key import own_key
from medreport.keys.part import SHARE_STEP, Changes, SweptInput
from medreport.mediators.base import Mediators, OneMediator, of_mediators
from medreport.mediators.normal import RELIABILITY
from medreport.mediators.parallel import ParallelMediators
from medreport.models.estimator import Estimator

_MOST_STEPS, _TOLERANCE = 12, 1e-9


@cache
def with_error(exact: type[Estimator]) -> type[Estimator]:
    return type(f"{exact.__name__}WithError", (WithError, exact), {"exact": exact})


class WithError(Estimator):
    """It goes before an estimator among the bases, and leaves the effects' statement to it."""

    exact: ClassVar[type[Estimator]]

    @cached_property
    def true(self) -> Estimator:
        return self.exact(self.kind, self.mediators, self.outcome)

    @property
    def _ids(self) -> list[str | None]:
        return [*sorted(self.mediators.ids)] if self.mediators.ids else [None]

    @property
    def _noisy(self) -> list[str | None]:
        return [mediator for mediator in self._ids if self.mediators.reliability(mediator) < 1]

    @cached_property
    def _reliabilities(self) -> Array:
        return np.array([self.mediators.reliability_given_covariates(each) for each in self._ids])

    def solve(self) -> MeasuredLaws:
        if not self.mediators.is_measurable:
            raise NoLawError("reliability")
        return self._measured

    @cached_property
    def _measured(self) -> MeasuredLaws:
        return MeasuredLaws(self.true.solve(), self._reliabilities)

    def total_variance(self, share: Numbers) -> Numbers:
        return self.true.total_variance(share)

    def population(self, covariates: Covariates) -> NoisyPopulation:
        true, error_sds = self.true.population(covariates), np.sqrt(1 / self._reliabilities - 1)
        assert isinstance(true, RegressionPopulation)
        return NoisyPopulation.of(true, error_sds, self.solve().true.mediated_share)

    def swept_inputs(self) -> list[SweptInput]:
        own = (SweptInput(own_key(mediator, RELIABILITY), SHARE_STEP) for mediator in self._noisy)
        return [*self.true.swept_inputs(), *own]

    def with_effect(self, estimand: Estimand, effect: float, as_estimated: bool) -> Changes:
        """As estimated, the value is reached by the secant method on the true effect."""
        changes = self.true.with_effect(estimand, effect, as_estimated)
        if not (as_estimated and estimand.natural) or estimand.mediator:
            return changes
        true, gain, before = effect, 1.0, None
        for _ in range(_MOST_STEPS):
            laws = self.kind.model(self.values, changes).solve()
            excess = (laws.effects(self.planned_method, 0.5)[estimand.id] or 0.0) - effect
            if abs(excess) <= _TOLERANCE * (abs(effect) or self.outcome.sd):
                return changes
            if before:
                gain = (excess - before[1]) / (true - before[0])
            if gain <= 0:
                break
            before, true = (true, excess), true - excess / gain
            changes = self.true.with_effect(estimand, true, as_estimated)
        raise NoLawError("reliability")

    def checks(self) -> Iterator[Check]:
        yield from self.true.checks()
        is_measurable = self.mediators.is_measurable
        if_passed = of_mediators(f"reliability.{'several' if self._ids[1:] else 'passed'}")
        yield judged("reliability", () if is_measurable else self._unmeasurable(), if_passed)

    def _unmeasurable(self) -> Iterator[Failure]:
        failures = [self._with_baseline(m) for m in self._noisy if not self._alone(m).is_measurable]
        yield from failures
        if not failures:
            options = [each for mediator in self._noisy for each in self._allowed(mediator)]
            advice = (
                say("advice.one_of", options=options)
                if options
                else of_mediators("reliability.together")
            )
            lowest = min(self._noisy, key=self.mediators.reliability_given_covariates)
            yield (
                of_mediators("reliability.correlation", advice=advice),
                own_key(lowest, RELIABILITY),
            )

    def _alone(self, mediator: str | None) -> OneMediator:
        if isinstance(self.mediators, ParallelMediators):
            return self.mediators.each[mediator or ""]
        assert isinstance(self.mediators, OneMediator)
        return self.mediators

    def _with_baseline(self, mediator: str | None) -> Failure:
        own, key = self._alone(mediator), own_key(mediator, RELIABILITY)
        options = self._allowed(mediator) or _allowed_range(own, RELIABILITY, key)
        said = of_mediators(
            "reliability.baseline",
            reliability=own.reliability(None),
            mediator=mediator or of_mediators("reliability.the_mediator"),
            explained=own.explained,
            advice=say("advice.one_of", options=options),
        )
        return said, key

    def _allowed(self, mediator: str | None) -> list[Message]:
        key = own_key(mediator, RELIABILITY)
        return _allowed_range(self.mediators, key, key)

    def cautions(self, analyzed: PerArm[float], listed: Sequence[Estimand]) -> Iterator[Check]:
        yield from self.true.cautions(analyzed, listed)
        true, apparent = self.solve().indirect(
            self.planned_method, analyzed.treated / sum(analyzed)
        )
        for estimand in (estimand for estimand in listed if estimand.kind == "direct"):
            if lost := true[1 - estimand.arm_index] - apparent[1 - estimand.arm_index]:
                said = of_mediators("measurement_bias.direct", lost=lost, estimand=estimand)
                yield warned("measurement_bias", said, own_key(self._noisy[0], RELIABILITY))
                return
        yield passed("measurement_bias", of_mediators("measurement_bias.passed"))


def _allowed_range(mediators: Mediators, key: str, shown: str) -> list[Message]:
    """Offer a range for one reliability, if that alone can mend the design."""

    def is_measurable(reliability: float) -> bool:
        return type(mediators)({**mediators.values, key: reliability}).is_measurable

    if not is_measurable(1.0):
        return []
    lowest = last_true(is_measurable, 1.0, mediators.number(key), 20)
    return [of_mediators("reliability.range", key=shown, lowest=lowest, highest=1)]

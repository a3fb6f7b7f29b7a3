"""Several mediators in parallel, of which one or more are binary, with any outcome.

As for continuous ones, the model of one mediator is given their weighted sum. That sum has its own
variance in each arm and, for an outcome with a link, its own distribution.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from medreport.core.normal import Array
from medreport.core.wording import Message
from medreport.estimation.covariates import Covariates
from medreport.estimation.plan import AnalysisPlan
from medreport.estimators.regression.joint_population import JointPopulation
from medreport.estimators.regression.mixed_laws import MixedLaws, index_variance, mean_covariance
from medreport.estimators.regression.parallel import ParallelRegression
from medreport.keys.part import Changes
from medreport.mediators.base import R_SQUARED, of_mediators
from medreport.mediators.index import IndexLaw
from medreport.mediators.mixed import MixedMediators
from medreport.mediators.normal import MEDIATOR_SD, NormalMediator

_LAW = "index_law"


@dataclass(frozen=True)
class IndexMediator(NormalMediator):
    """The sum, with its law kept among the values."""

    @cached_property
    def law(self) -> Any:
        return self.values[_LAW]


@dataclass(frozen=True)
class MixedRegression(ParallelRegression):
    mediators: MixedMediators

    @property
    def _covariance(self) -> Array:
        return mean_covariance(self.mediators.joint)

    @property
    def _index_inputs(self) -> Changes:
        joint, weights = self.mediators.joint, self.paths.weights
        return super()._index_inputs | {
            MEDIATOR_SD: index_variance(joint, weights).map(math.sqrt),
            R_SQUARED: 0.0,
            _LAW: IndexLaw(joint, tuple(weights.tolist())),
        }

    @property
    def plan(self) -> AnalysisPlan:
        binary = tuple(filter(self.mediators.is_event, self.mediators.ids))
        return replace(super().plan, binary_mediators=binary)

    @cached_property
    def _laws(self) -> MixedLaws:
        self.index.require_supported()
        return MixedLaws(self.index.solve(), self.paths, self.mediators.joint, self.paths.weights)

    def _why_unmoved(self, mediator: str) -> Message:
        if not self.mediators.is_event(mediator):
            return super()._why_unmoved(mediator)
        return of_mediators("mediator_shift.unmoved", mediator=mediator)

    def population(self, covariates: Covariates) -> JointPopulation:
        analysis = self.analysis_for(self.kind, self.plan)
        of_index = replace(self.index.population(covariates), analysis=analysis)
        order = tuple(map(self.paths.ids.index, self.mediators.ids))
        return JointPopulation.around(of_index, self.mediators.joint, self.paths.weights, order)

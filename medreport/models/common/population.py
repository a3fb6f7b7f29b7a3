"""Populations whose outcome, or its latent variable, is linear in the score and the mediator."""

from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Trials
from medreport.models.common.outcome_index import OutcomeIndex
from medreport.simulation.population import Null, Population


@dataclass(frozen=True)
class LatentLinearPopulation(Population):
    covariates: Covariates
    shift: float
    outcomes: PerArm[OutcomeIndex]
    noise_sd: PerArm[float]
    compares: bool = field(default=True, kw_only=True)

    def planned_only(self) -> Self:
        return replace(self, compares=False)

    def under(self, null: Null) -> Self:
        if null == "no_mediator_shift":
            return replace(self, shift=0.0)
        if null == "no_mediator_effect":
            return replace(self, outcomes=self.outcomes.map(lambda y: replace(y, mediator_slope=0)))
        outcome, noise_sd = self.outcomes.control, self.noise_sd.control
        return replace(self, outcomes=PerArm(outcome, outcome), noise_sd=PerArm(noise_sd, noise_sd))

    def with_outcome(
        self,
        random: np.random.Generator,
        controls: int,
        values: Array,
        score: Array,
        mediator: Array,
        noise: Array | None = None,
    ) -> Trials:
        noise = self.covariates.residual(random, values) if noise is None else noise
        trials = Trials(controls, values, mediator, noise)
        for arm, members in enumerate(trials.arms):
            trials.outcome[:, members] *= self.noise_sd[arm]
            mean = self.outcomes[arm].at(mediator[:, members], score[:, members])
            trials.outcome[:, members] += mean
        return trials

"""The populations that trials are drawn from, under the design and under each null."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from typing import ClassVar, Literal, Self

import numpy as np
from scipy.special import ndtr

from medreport.core.vocabulary import DIRECT, INDIRECT, Estimand, PerArm, each_arm
from medreport.engine.binary_mediator import BinaryMediatorModel
from medreport.engine.continuous_mediator import ContinuousMediatorModel
from medreport.engine.laws import MediatorLaw, OutcomeIndex
from medreport.engine.linear_outcome import LinearOutcome
from medreport.engine.model import Model
from medreport.engine.normal import Array
from medreport.engine.roots import find_root
from medreport.simulation.covariates import Covariates
from medreport.simulation.least_squares import least_squares_estimates
from medreport.simulation.samples import Estimates, Trials
from medreport.simulation.weighting import (
    fitted_ratio_estimates,
    fixed_ratio_estimates,
    other_arm_index,
)

Analysis = Literal["known_ratio", "fixed_ratio", "two_step", "regression", "baron_kenny"]
Null = Literal["no_mediator_effect", "no_mediator_shift", "no_direct_effect"]

# The estimands that each null makes zero: only their rejections are type I errors.
NULL_ESTIMANDS: dict[Null, tuple[Estimand, ...]] = {
    "no_mediator_effect": INDIRECT[::-1],
    "no_mediator_shift": INDIRECT[::-1],
    "no_direct_effect": DIRECT[::-1],
}
_CALIBRATION_SAMPLE = 200_000


@dataclass(frozen=True)
class Population(ABC):
    analyses: ClassVar[tuple[Analysis, ...]]

    covariates: Covariates
    shift: float
    outcomes: PerArm[OutcomeIndex]
    noise_sd: PerArm[float]

    @abstractmethod
    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> tuple[Estimates, ...]:
        """Draws `count` trials and gives their estimates, in the order of `analyses`."""

    def under(self, null: Null) -> Self:
        if null == "no_mediator_shift":
            return replace(self, shift=0.0)
        if null == "no_mediator_effect":
            return replace(self, outcomes=self.outcomes.map(lambda y: replace(y, mediator_slope=0)))
        outcome, noise_sd = self.outcomes.control, self.noise_sd.control
        return replace(self, outcomes=PerArm(outcome, outcome), noise_sd=PerArm(noise_sd, noise_sd))

    def _with_outcome(
        self,
        random: np.random.Generator,
        controls: int,
        values: Array,
        score: Array,
        mediator: Array,
    ) -> Trials:
        trials = Trials(controls, values, mediator, self.covariates.residual(random, values))
        for arm, members in enumerate(trials.arms):
            trials.outcome[:, members] *= self.noise_sd[arm]
            mean = self.outcomes[arm].at(mediator[:, members], score[:, members])
            trials.outcome[:, members] += mean
        return trials


@dataclass(frozen=True)
class BinaryMediatorPopulation(Population):
    analyses = ("known_ratio", "fixed_ratio", "two_step")

    intercept: float
    score_sd: float
    binary_outcome: bool

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> tuple[Estimates, ...]:
        values, score = self.covariates.draw(random, count, sum(arms))
        index = self.intercept + self.score_sd * score
        index[:, arms.control :] += self.shift
        chance = ndtr(index)
        mediator = (random.random(index.shape) < chance).astype(float)
        trials = self._with_outcome(random, arms.control, values, score, mediator)
        if self.binary_outcome:
            trials = replace(trials, outcome=(trials.outcome > 0).astype(float))
        sign = 2 * mediator - 1
        index *= sign
        known = ndtr(other_arm_index(trials, index, self.shift * sign))
        observed = np.abs(1 - mediator - chance)
        known /= observed
        # The fit starts at the truth only to save iterations: the likelihood has one maximum.
        start = np.array(
            [self.intercept, self.shift, *self.score_sd * self.covariates.score_weights]
        )
        if self.covariates.law == "score" and not self.score_sd:
            trials, start = replace(trials, covariates=values[:, :0]), start[:2]
        fitted = fitted_ratio_estimates(trials, start, observed)
        return fixed_ratio_estimates(trials, known), *fitted


@dataclass(frozen=True)
class ContinuousMediatorPopulation(Population):
    """The mediator is in residual SDs. What covariates add to it, least squares would remove."""

    analyses = ("regression", "baron_kenny")

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> tuple[Estimates, ...]:
        values, score = self.covariates.draw(random, count, sum(arms))
        mediator = random.standard_normal(score.shape)
        mediator[:, arms.control :] += self.shift
        trials = self._with_outcome(random, arms.control, values, score, mediator)
        return least_squares_estimates(trials)


def population_of(model: Model, covariates: Covariates) -> Population:
    # Without a total effect, the direct effects are not reported and any value serves.
    means = PerArm(0.0, model.targets.total or 0.0)
    if isinstance(model, ContinuousMediatorModel):
        return _continuous_mediator(model, covariates, means)
    assert isinstance(model, BinaryMediatorModel)
    law = model.mediator
    if covariates.law == "mixed" and law.score_sd:
        law = _recalibrated(law, covariates)
    outcomes, noise_sd = model.outcomes.map(lambda outcome: outcome.index), PerArm(1.0, 1.0)
    linear = [outcome for outcome in model.outcomes if isinstance(outcome, LinearOutcome)]
    if linear:
        outcomes = each_arm(lambda arm: replace(linear[arm].index, level=means[arm]))
        noise_sd = each_arm(lambda arm: linear[arm].residual_variance ** 0.5)
    return BinaryMediatorPopulation(
        covariates, law.shift, outcomes, noise_sd, law.intercept, law.score_sd, not linear
    )


def _continuous_mediator(
    model: ContinuousMediatorModel, covariates: Covariates, means: PerArm[float]
) -> Population:
    paths, explained = model.paths, model.covariate_variance
    unit = paths.mediator_variance.control**0.5
    shift = paths.shift / unit
    outcomes = each_arm(
        lambda a: OutcomeIndex(
            means[a], explained[a] ** 0.5, paths.mediator_effect[a] * unit, a * shift
        )
    )
    noise_sd = paths.residual_variance.map(lambda variance: variance**0.5)
    return ContinuousMediatorPopulation(covariates, shift, outcomes, noise_sd)


def _recalibrated(law: MediatorLaw, covariates: Covariates) -> MediatorLaw:
    """The law that keeps both prevalences when the score is not normal, as in the paper's S2."""
    score = covariates.draw(np.random.default_rng(0), 1, _CALIBRATION_SAMPLE)[1]
    spread = law.score_sd * (score - score.mean()) / score.std()

    def intercept(arm: int) -> float:
        normal = law.intercept + arm * law.shift
        target = law.prevalence(arm)
        return find_root(
            lambda at: float(ndtr(at + spread).mean()) - target, normal - 3, normal + 3
        )

    control, treated = each_arm(intercept)
    return MediatorLaw(control, law.score_sd, treated - control)

"""Simulated trials with a binary mediator."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from medreport.core.roots import find_root
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Estimates, Trials
from medreport.models.common.population import LatentLinearPopulation
from medreport.models.common.probit_mediator import MediatorLaw
from medreport.models.rmpw.analysis import (
    PlannedWeighting,
    fit_weights,
    fixed_ratio_estimates,
    other_arm_index,
)
from medreport.models.rmpw.inputs import KNOWN_RATIO, TWO_STEP
from medreport.models.rmpw.laws import WeightingLaws
from medreport.models.rmpw.linear_outcome import LinearOutcome
from medreport.simulation.population import PLANNED, Null

_CALIBRATION_SAMPLE = 200_000


@dataclass(frozen=True)
class BinaryMediatorPopulation(LatentLinearPopulation):
    intercept: float
    score_sd: float
    binary_outcome: bool
    baseline_sd: PerArm[float] | None
    """The outcome's slope on one more covariate, which the analysis adjusts for."""
    planned: PlannedWeighting

    def under(self, null: Null) -> Self:
        changed = super().under(null)
        if null == "no_direct_effect" and (slopes := self.baseline_sd):
            return replace(changed, baseline_sd=PerArm(slopes.control, slopes.control))
        return changed

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        values, score = self.covariates.draw(random, count, sum(arms))
        index = self.intercept + self.score_sd * score
        index[:, arms.control :] += self.shift
        chance = ndtr(index)
        mediator = (random.random(index.shape) < chance).astype(float)
        trials = self.with_outcome(random, arms.control, values, score, mediator)
        if self.binary_outcome:
            trials = replace(trials, outcome=(trials.outcome > 0).astype(float))
        observed = np.abs(1 - mediator - chance)
        # The fit starts at the truth only to save iterations: the likelihood has one maximum.
        start = np.array(
            [self.intercept, self.shift, *self.score_sd * self.covariates.score_weights]
        )
        if self.covariates.law == "score" and not self.score_sd:
            trials, start = replace(trials, covariates=values[:, :0]), start[:2]
        if self.baseline_sd:
            trials, start = _with_baseline(random, trials, self.baseline_sd), np.append(start, 0)
        trials = self.planned.prepared(trials)
        fitted = fit_weights(trials, start, observed)
        planned = fitted.two_step(self.planned.corrected)
        if not self.compares:
            return {PLANNED: planned}
        sign = 2 * mediator - 1
        index *= sign
        known = ndtr(other_arm_index(trials, index, self.shift * sign))
        known /= observed
        return {
            KNOWN_RATIO: fixed_ratio_estimates(trials, known),
            "fixed_ratio": fitted.fixed(),
            TWO_STEP: fitted.two_step() if self.planned.corrected else planned,
            PLANNED: planned,
        }


def _with_baseline(random: np.random.Generator, trials: Trials, slopes: PerArm[float]) -> Trials:
    baseline = random.standard_normal(trials.outcome.shape)
    for slope, members in zip(slopes, trials.arms, strict=True):
        trials.outcome[:, members] += slope * baseline[:, members]
    return replace(
        trials, covariates=np.concatenate([trials.covariates, baseline[:, None]], axis=1)
    )


def population_of(
    laws: WeightingLaws, covariates: Covariates, planned: PlannedWeighting
) -> BinaryMediatorPopulation:
    # Without a total effect, the direct effects are not reported and any value serves.
    means = PerArm(0.0, laws.targets.total or 0.0)
    law = laws.mediator
    if covariates.law == "mixed" and law.score_sd:
        law = _recalibrated(law, covariates)
    outcomes, noise_sd = laws.outcomes.map(lambda outcome: outcome.index), PerArm(1.0, 1.0)
    linear = [outcome for outcome in laws.outcomes if isinstance(outcome, LinearOutcome)]
    if linear:
        outcomes = each_arm(lambda arm: replace(linear[arm].index, level=means[arm]))
        noise_sd = each_arm(lambda arm: linear[arm].residual_variance ** 0.5)
    return BinaryMediatorPopulation(
        covariates,
        law.shift,
        outcomes,
        noise_sd,
        law.intercept,
        law.score_sd,
        not linear,
        laws.baseline_variance and laws.baseline_variance.map(math.sqrt),
        planned,
    )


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

"""Simulated trials with a binary mediator."""

import math
from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from scipy.special import ndtr

from medreport.core.normal import Array
from medreport.core.roots import find_root
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Estimates, Trials
from medreport.estimation.total_tests import with_total_test
from medreport.estimators.rmpw.analysis import WeightingAnalysis
from medreport.estimators.rmpw.known_ratio import KNOWN_RATIO, TWO_STEP
from medreport.estimators.rmpw.laws import WeightingLaws
from medreport.estimators.rmpw.linear_outcome import LinearOutcome
from medreport.estimators.rmpw.weights import fit_weights, fixed_ratio_estimates, other_arm_index
from medreport.mediators.binary import ProbitLaw
from medreport.outcomes.binary import BinaryOutcome
from medreport.outcomes.continuous import LinearDraws
from medreport.simulation.population import PLANNED, Null, Population

_SOLVING_SAMPLE = 200_000


@dataclass(frozen=True)
class WeightingPopulation(Population):
    covariates: Covariates
    mediator: ProbitLaw
    outcome: LinearDraws
    baseline_sd: PerArm[float] | None
    """The outcome's slope on one more covariate, which the analysis adjusts for."""
    analysis: WeightingAnalysis

    def under(self, null: Null) -> Self:
        if null == "no_total_effect":
            return self.without_any_effect()
        if null == "no_mediator_shift":
            return replace(self, mediator=replace(self.mediator, shift=0.0))
        slopes = self.baseline_sd
        if null == "no_direct_effect" and slopes:
            slopes = PerArm(slopes.control, slopes.control)
        return replace(self, outcome=self.outcome.under(null), baseline_sd=slopes)

    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        return self._drawn(random, count, arms)[0]

    def _drawn(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> tuple[Trials, Array, Array, Array]:
        """Also return the true probit index, the chance of each observed mediator, and a start."""
        law = self.mediator
        values, score = self.covariates.draw(random, count, sum(arms))
        index = law.intercept + law.score_sd * score
        index[:, arms.control :] += law.shift
        chance = ndtr(index)
        mediator = (random.random(index.shape) < chance).astype(float)
        noise = self.covariates.residual(random, values)
        trials = self.outcome.added_to(Trials(arms.control, values, mediator, noise), score)
        if self.analysis.outcome is BinaryOutcome:
            trials = replace(trials, outcome=(trials.outcome > 0).astype(float))
        observed, start = np.abs(1 - mediator - chance), law.start(values.shape[1])
        if self.covariates.law == "score" and not law.score_sd:
            trials, start = replace(trials, covariates=values[:, :0]), start[:2]
        if self.baseline_sd:
            trials, start = _with_baseline(random, trials, self.baseline_sd), np.append(start, 0)
        return trials, index, observed, start

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        law, corrected = self.mediator, self.analysis.plan.names_test
        trials, index, observed, start = self._drawn(random, count, arms)
        mediator, trials = trials.mediator, self.analysis.prepared(trials)
        fitted = fit_weights(trials, start, observed)
        planned = with_total_test(fitted.two_step(corrected), trials, self.analysis.plan)
        if not self.compares:
            return {PLANNED: planned}
        sign = 2 * mediator - 1
        index *= sign
        known = ndtr(other_arm_index(trials, index, law.shift * sign))
        known /= observed
        return {
            KNOWN_RATIO: fixed_ratio_estimates(trials, known),
            "fixed_ratio": fitted.fixed(),
            TWO_STEP: fitted.two_step() if corrected else planned,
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
    laws: WeightingLaws, covariates: Covariates, analysis: WeightingAnalysis
) -> WeightingPopulation:
    # Without a total effect, the direct effects are not reported and any value serves.
    means = PerArm(0.0, laws.targets.total or 0.0)
    law = laws.mediator
    if covariates.law == "mixed" and law.score_sd:
        law = _for_mixed_covariates(law, covariates)
    outcomes, noise_sd = laws.outcomes.map(lambda outcome: outcome.index), PerArm(1.0, 1.0)
    linear = [outcome for outcome in laws.outcomes if isinstance(outcome, LinearOutcome)]
    if linear:
        outcomes = each_arm(lambda arm: replace(linear[arm].index, level=means[arm]))
        noise_sd = each_arm(lambda arm: linear[arm].residual_variance ** 0.5)
    baseline_sd = laws.baseline_variance and laws.baseline_variance.map(math.sqrt)
    draws = LinearDraws(outcomes, noise_sd)
    return WeightingPopulation(covariates, law, draws, baseline_sd, analysis)


def _for_mixed_covariates(law: ProbitLaw, covariates: Covariates) -> ProbitLaw:
    """Keep both prevalences although the score is not normal, as in the paper's S2."""
    score = covariates.draw(np.random.default_rng(0), 1, _SOLVING_SAMPLE)[1]
    spread = law.score_sd * (score - score.mean()) / score.std()

    def intercept(arm: int) -> float:
        normal = law.intercept + arm * law.shift
        target = law.prevalence[arm]
        return find_root(
            lambda at: float(ndtr(at + spread).mean()) - target, normal - 3, normal + 3
        )

    control, treated = each_arm(intercept)
    return ProbitLaw(control, law.score_sd, treated - control)

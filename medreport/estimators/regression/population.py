"""Simulated trials that are analyzed by regression: any mediators, with any outcome."""

import math
from dataclasses import dataclass, replace
from functools import partial
from typing import Self

import numpy as np

from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm, both_arms, each_arm
from medreport.estimation.covariates import Covariates
from medreport.estimation.risk_sets import log_rank, risk_sets
from medreport.estimation.samples import Estimates, PathEstimates, Trials
from medreport.estimation.total_tests import with_total_test
from medreport.estimators.products import POOLED, WITHIN_ARM
from medreport.estimators.regression.analysis import RegressionAnalysis, Starts
from medreport.estimators.regression.least_squares_fits import LeastSquaresFits
from medreport.mediators.base import MediatorLaw
from medreport.outcomes.continuous import LinearDraws
from medreport.outcomes.link import Family
from medreport.randomization.draws import Draws, Risk
from medreport.simulation.population import PLANNED, Null, Population


@dataclass(frozen=True)
class LinkDraws:
    """How to simulate an outcome that has a link."""

    family: Family
    slope: float
    intercepts: PerArm[float]

    def under(self, null: Null) -> Self:
        if null == "no_mediator_effect":
            return replace(self, slope=0.0)
        if null == "no_direct_effect":
            timing = self.family.timing
            timing = timing and replace(timing, hazard=both_arms(timing.hazard.control))
            family = replace(self.family, timing=timing)
            return replace(self, family=family, intercepts=both_arms(self.intercepts.control))
        return self


@dataclass(frozen=True, eq=False)
class IndexSpread:
    """Turns one simulated index into the several mediators that it is made of."""

    weights: Array
    loadings: Array
    """Each mediator's regression on the index."""
    mixing: Array
    """Makes what the index leaves of the mediators from independent normals, one fewer."""
    idle_shifts: Array
    """Treatment's effect on what the index leaves."""
    order: tuple[int, ...]
    """The position of each mediator's data, in the order of the estimands."""


@dataclass(frozen=True)
class RegressionPopulation(Population):
    covariates: Covariates
    mediator: MediatorLaw
    outcome: LinearDraws | LinkDraws
    analysis: RegressionAnalysis
    spread: IndexSpread | None = None
    """If there are several mediators, `mediator` is their index."""

    def under(self, null: Null) -> Self:
        if null == "no_total_effect":
            return self.without_any_effect()
        if null != "no_mediator_shift":
            return replace(self, outcome=self.outcome.under(null))
        spread = self.spread and replace(self.spread, idle_shifts=0 * self.spread.idle_shifts)
        return replace(self, mediator=self.mediator.shifted(0), spread=spread)

    def with_draws(self, draws: Draws) -> Self:
        if not isinstance(outcome := self.outcome, LinkDraws):
            return super().with_draws(draws)

        # The mediator and any baseline score act through one normal index.
        baseline = outcome.family.baseline
        spread = math.copysign(math.hypot(outcome.slope, baseline), outcome.slope)

        def risk(arm: int) -> Risk:
            center = outcome.intercepts[arm] + outcome.slope * arm * self.mediator.mean_shift
            return lambda deviation: outcome.family.mean(center + spread * deviation)

        return super().with_draws(
            draws.for_events(each_arm(risk), baseline and (baseline / spread) ** 2)
        )

    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        """A size that was set by simulation depends on the order of these draws."""
        correlated, outcome = partial(self.draws.correlated, random, arms=arms), self.outcome
        values, score = self._covariates(random, count, arms)
        in_clusters = partial(correlated, source="mediator")
        mediator, origin = self.mediator.draw(random, score, arms.control, in_clusters)
        trials = partial(
            Trials, arms.control, values, mediator, clusters=self.draws.clustering(arms)
        )
        if isinstance(outcome, LinearDraws):
            noise = correlated(self.covariates.residual(random, values), "residual")
            drawn = outcome.added_to(trials(noise), score)
        else:
            values, added = self.with_baseline(random, values, arms)
            index = outcome.slope * mediator + added
            index += np.repeat(list(outcome.intercepts), list(arms)) - outcome.slope * origin
            drawn = outcome.family.draw(
                random, replace(trials(index), covariates=values), index, self.draws
            )
        if not (spread := self.spread):
            return drawn
        noise = in_clusters(random.standard_normal((count, spread.mixing.shape[1], sum(arms))))
        mediators = spread.mixing @ noise + spread.loadings[:, None] * mediator[:, None]
        mediators[:, :, arms.control :] += spread.idle_shifts[:, None]
        return replace(drawn, mediator=mediators)

    def draw_whole(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        trials, outcome = self.draw(random, count, arms), self.outcome
        return (
            outcome.family.from_randomization(random, trials)
            if isinstance(outcome, LinkDraws)
            else trials
        )

    def with_baseline(
        self, random: np.random.Generator, covariates: Array, arms: PerArm[int]
    ) -> tuple[Array, Numbers]:
        """Add any baseline risk score as the last covariate, and return its part of the index."""
        if not (isinstance(self.outcome, LinkDraws) and (slope := self.outcome.family.baseline)):
            return covariates, 0.0
        score = random.standard_normal((len(covariates), sum(arms)))
        score = self.draws.correlated(random, score, "outcome", arms)
        return np.concatenate([covariates, score[:, None]], axis=1), slope * score

    def outcome_start(self, terms: int, slopes: Array) -> Array:
        assert isinstance(self.outcome, LinkDraws)
        (control, treated), covariates = self.outcome.intercepts, np.zeros(terms)
        covariates[-1:] = self.outcome.family.baseline
        return np.array([control, treated - control, *covariates, *slopes])

    def _covariates(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> tuple[Array, Array]:
        size, is_linear = sum(arms), isinstance(self.outcome, LinearDraws)
        if not is_linear and self.covariates.law == "score" and not self.mediator.has_covariates:
            return np.empty((count, 0, size)), np.zeros((count, size))
        values, score = self.covariates.draw(random, count, size)
        if not is_linear:
            return values, score
        # Covariates cluster as the outcome does, so that its ICC is the same with or without them.
        values = self.draws.correlated(random, values, "outcome", arms)
        return values, self.covariates.score_of(values)

    def estimates(self, trials: Trials) -> Estimates:
        terms, start = trials.covariates.shape[1], None
        if isinstance(outcome := self.outcome, LinkDraws):
            slopes = outcome.slope * (self.spread.weights if self.spread else np.ones(1))
            start = self.outcome_start(terms, slopes)
        order = self.spread.order if self.spread else None
        return self.analysis.estimates(trials, Starts(self.mediator.start(terms), start, order))

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        trials, plan = self.draw(random, count, arms), self.analysis.plan
        family = self.outcome.family if isinstance(self.outcome, LinkDraws) else None
        if family and family.timing and family.timing.mediator_at:
            whole = family.from_randomization(random, trials)
            assert whole.times is not None
            sets = risk_sets(whole.regressors()[:, 1:2], whole.times, whole.outcome, untied=True)
            estimates = self.estimates(_reaching(trials, family.timing.reach))
            return {PLANNED: replace(estimates, total=PathEstimates(*log_rank(sets)))}
        if not self.compares or self.spread or isinstance(self.outcome, LinkDraws):
            return {PLANNED: with_total_test(self.estimates(trials), trials, plan)}
        fits = LeastSquaresFits(trials, plan)
        return {
            WITHIN_ARM: fits.with_slope_by_arm,
            POOLED: fits.with_one_slope,
            PLANNED: with_total_test(fits.planned(), trials, plan),
        }


def _reaching(trials: Trials, reach: PerArm[float]) -> Trials:
    """Keep as many as are expected to reach the mediator, since a batch needs one size.

    Who they are does not matter, because leaving early does not depend on what was drawn.
    """
    control, treated = (
        np.arange(members.start, members.stop)[
            : max(round(share * (members.stop - members.start)), 2)
        ]
        for members, share in zip(trials.arms, reach, strict=True)
    )
    return replace(trials.at(np.append(control, treated)), controls=len(control), untied=True)

"""A time to an event, with everyone followed equally long: Cox regression and the log-rank test.

The partial likelihood does not depend on the time scale, so time is the baseline's cumulative
hazard, scaled to end at 1. Someone with the linear predictor η then fails at the rate exp(η).
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np

from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.newton import LikelihoodFits, Search
from medreport.estimation.risk_sets import (
    RiskSets,
    cox_scores,
    fit_cox,
    kaplan_meier,
    log_rank,
    risk_sets,
)
from medreport.estimation.samples import TotalEffect, Trials
from medreport.keys.key import Key
from medreport.keys.kinds import BothArms, Duration, Ratio
from medreport.outcomes.link import Family, Information, Regressors
from medreport.outcomes.risk import RISK_KEYS, RiskOutcome
from medreport.randomization.draws import Draws

_MEDIATOR_HAZARD_RATIO = "effects.mediator_hazard_ratio"
_NODES, _GRADING = 32, 5
_LARGEST_INDEX = 40.0


@dataclass(frozen=True)
class _Failures:
    """One arm's failures, indexed by time first."""

    surviving: Array
    moments: Array
    """The density of failing, times x xᵀ; the last of x is 1."""


@dataclass(frozen=True)
class PartialInformation(Information):
    """The expected information of Cox's partial likelihood."""

    @cached_property
    def _failures(self) -> PerArm[_Failures]:
        def within(arm: Regressors) -> _Failures:
            x, rate = arm.terms, _rate(arm.index)
            surviving = np.exp(-np.outer(_times()[0], rate)) * arm.weight
            products = (x[:, None] * x).reshape(-1, len(rate))
            moments = ((surviving * rate) @ products.T).reshape(-1, len(x), len(x))
            return _Failures(surviving.sum(axis=1), moments)

        return self.regressors.map(within)

    def matrix(self, share: Numbers) -> Array:
        """Sum over the events the covariance of x among those who fail at that time."""
        treated, arms = np.asarray(share)[..., None, None, None], self._failures
        moments = (1 - treated) * arms.control.moments + treated * arms.treated.moments
        first, failing = moments[..., :-1, -1:], np.maximum(moments[..., -1:, -1:], 1e-300)
        spread = moments[..., :-1, :-1] - first * first.swapaxes(-1, -2) / failing
        return np.asarray(np.moveaxis(spread, -3, -1) @ _times()[1])

    @property
    def about_noise(self) -> PerArm[float]:
        return self.means

    def _log_rank(self, share: Numbers) -> tuple[Numbers, Numbers]:
        """Return the expected score for one participant, and its variance under the null."""
        treated = np.asarray(share)[..., None]
        shares = PerArm(1 - treated, treated)
        at_risk = each_arm(lambda arm: shares[arm] * self._failures[arm].surviving)
        failing = each_arm(lambda arm: shares[arm] * self._failures[arm].moments[:, -1, -1])
        mix = at_risk.treated / np.maximum(at_risk.control + at_risk.treated, 1e-300)
        events, weights = failing.control + failing.treated, _times()[1]
        return (failing.treated - mix * events) @ weights, (mix * (1 - mix) * events) @ weights

    def total_variance(self, share: Numbers, total: float, mean_slope: float) -> Numbers:
        score, variance = self._log_rank(share)
        if abs(total) < 1e-7:  # The limit under proportional hazards.
            return mean_slope**2 / variance
        # Where hazards cross, a score of the other sign is no evidence for the planned effect.
        return variance * (total / np.maximum(score * math.copysign(1, total), 1e-30)) ** 2

    def total_score(self, share: float) -> float:
        return float(self._log_rank(share)[0])

    def working(self, share: float) -> dict[str, float]:
        score, variance = map(float, self._log_rank(share))
        return {"log_rank_score": score, "log_rank_variance": variance}


@dataclass(frozen=True)
class Cox(Family):
    name = "Cox regression (with Efron's method for ties)"
    ratio = "hazard ratio"
    mean_name = "risk"
    observed_mean = "Kaplan–Meier risk at the end of follow-up"
    information = PartialInformation

    def index(self, mean: float) -> float:
        return math.log(-math.log1p(-mean))

    def mean_and_slope(self, index: Array) -> tuple[Array, Array]:
        rate = _rate(index)
        return -np.expm1(-rate), rate * np.exp(-rate)

    def variance(self, mean: float) -> float:
        return mean * (1 - mean)

    def draw(
        self, random: np.random.Generator, trials: Trials, index: Array, draws: Draws
    ) -> Trials:
        times = random.standard_exponential(index.shape) * np.exp(-index)
        events = (times < 1).astype(float)
        return replace(trials, outcome=events, times=np.minimum(times, 1), untied=True)

    def fit(
        self, trials: Trials, regressors: Array, start: Array, search: Search, robust: bool
    ) -> tuple[LikelihoodFits, Array]:
        sets = _risk_sets(trials, regressors)
        fits = fit_cox(sets, start[1:], search, trials.mediators.shape[1])
        if robust:
            fits = fits.with_sandwich(cox_scores(sets, fits.coefficients))
        return fits, log_rank(sets)

    def fit_mean(
        self, trial: Trials, regressors: Array, start: Array, search: Search
    ) -> tuple[LikelihoodFits, float]:
        """The intercept is the logarithm of the baseline's cumulative hazard at the horizon."""
        sets = _risk_sets(trial, regressors)
        fits = fit_cox(sets, start[1:], search, trial.mediators.shape[1])
        at_risk = sets.at_risk(np.exp(fits.coefficients[:, None] @ sets.regressors))
        events = np.take_along_axis(_events_by_horizon(trial), sets.order, axis=1)
        return fits, float(np.log((events[:, sets.first_event :] / at_risk[:, 0]).sum()))

    def observed_means(self, trial: Trials) -> PerArm[float]:
        return _kaplan_meier(trial).map(lambda found: found[0])

    def total(self, trial: Trials) -> TotalEffect:
        control, treated = _kaplan_meier(trial)
        score, variance = log_rank(_risk_sets(trial, trial.regressors()[:, :2]))[:, 0].tolist()
        return TotalEffect(treated[0] - control[0], treated[1] + control[1], (score, variance))


@dataclass(frozen=True)
class TimeToEvent(RiskOutcome):
    type = "time-to-event"
    regression = "cox"
    family = Cox()
    slope_key = _MEDIATOR_HAZARD_RATIO
    conventional_test = "log-rank"
    keys = (
        *RISK_KEYS,
        Key(
            _MEDIATOR_HAZARD_RATIO,
            BothArms[Ratio],
            "Mediator’s hazard ratio",
            "The hazard ratio per unit of the mediator, given arm and covariates.",
            group="indirect",
            advice="Take it from the Cox regression of an earlier trial or cohort.",
            scale="log",
        ),
        Key(
            "outcome.follow_up",
            Duration,
            "Follow-up",
            'How long everyone is followed, as in "3 years".',
        ),
    )

    def expected_events(self, analyzed: PerArm[float]) -> float:
        return sum(size * risk for size, risk in zip(analyzed, self.means, strict=True))


def _rate(index: Array) -> Array:
    return np.asarray(np.exp(np.minimum(index, _LARGEST_INDEX)))


@cache
def _times() -> tuple[Array, Array]:
    """Return Gauss–Legendre nodes and weights, crowded early, when those at most risk fail."""
    nodes, weights = np.polynomial.legendre.leggauss(_NODES)
    even = (nodes + 1) / 2
    return even**_GRADING, weights / 2 * _GRADING * even ** (_GRADING - 1)


def _risk_sets(trials: Trials, regressors: Array) -> RiskSets:
    assert trials.times is not None
    return risk_sets(regressors[:, 1:], trials.times, trials.outcome, trials.untied)


def _events_by_horizon(trial: Trials) -> Array:
    assert trial.times is not None
    return trial.outcome * (trial.times <= (trial.horizon or math.inf))


def _kaplan_meier(trial: Trials) -> PerArm[tuple[float, float]]:
    assert trial.times is not None
    times, events = trial.times[0], _events_by_horizon(trial)[0]
    return each_arm(lambda arm: kaplan_meier(times[trial.arms[arm]], events[trial.arms[arm]]))

"""A time to an event: Cox regression and the log-rank test.

The partial likelihood does not depend on the time scale. So time runs from 0, when the mediator is
measured, to 1 at the horizon, and someone with the linear predictor η fails at the rate exp(η).
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from medreport.core import limits
from medreport.core.checks import Check, Failure, judged
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm, both_arms, each_arm
from medreport.core.wording import say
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
from medreport.keys.effects import ATE
from medreport.keys.key import FOLLOW_UP, Condition, Draft, Fault, Key
from medreport.keys.kinds import BothArms, Duration, Ratio, SomeArms
from medreport.keys.part import Changes, SweptInput
from medreport.outcomes.by_arm import ARM_VALUES, ArmStatement, EffectScale
from medreport.outcomes.follow_up import (
    AT,
    DROPOUT,
    FOLLOW_UP_KEYS,
    MEDIATOR_AT,
    MINIMUM,
    RECRUITMENT,
    Time,
    timing_faults,
)
from medreport.outcomes.link import Family, Information
from medreport.outcomes.risk import (
    BY_PROBABILITY,
    HAZARD_RATIO,
    ODDS_RATIO,
    PROBABILITY,
    RISK_KEYS,
    RISK_RATIO,
    RiskOutcome,
)
from medreport.outcomes.timing import Timing
from medreport.randomization.draws import Draws

MEDIAN = "outcome.median"
_MEDIATOR_HAZARD_RATIO = "effects.mediator_hazard_ratio"
_BY_MEDIAN = ArmStatement(
    MEDIAN,
    {HAZARD_RATIO: EffectScale(lambda median, by: median / by, lambda median, to: median / to)},
    limits.TIME_RANGE,
)
_WITH_PROBABILITY = Condition(
    lambda draft: MEDIAN not in draft,
    "A median does not say at what time this ratio applies.",
    "State the total effect as hazard_ratio, or give each arm's median.",
)
_CONDITIONS = {
    ODDS_RATIO: _WITH_PROBABILITY,
    RISK_RATIO: _WITH_PROBABILITY,
    ATE: Condition(
        lambda draft: FOLLOW_UP not in draft,
        "With [follow_up], a difference in risk could be at follow_up.at or at the horizon.",
        "State the total effect as hazard_ratio, or give each arm's probability or median.",
    ),
}
_FEWEST_REACHING = 0.001
_STAGGERED_NODES = (20, 12)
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
    def _rule(self) -> tuple[Array, Array]:
        """The times and weights of the integrals."""
        timing = self.family.timing
        return _staggered_times(timing) if timing else _times(_NODES, _GRADING)

    @cached_property
    def _failures(self) -> PerArm[_Failures]:
        def within(arm: int) -> _Failures:
            at, times, timing = self.regressors[arm], self._rule[0], self.family.timing
            x, rate = at.terms, _rate(at.index)
            surviving = np.exp(-np.outer(times, rate)) * at.weight
            if timing:
                surviving *= timing.followed(arm, times * timing.span)[:, None]
            products = (x[:, None] * x).reshape(-1, len(rate))
            moments = ((surviving * rate) @ products.T).reshape(-1, len(x), len(x))
            return _Failures(surviving.sum(axis=1), moments)

        return each_arm(within)

    def matrix(self, share: Numbers) -> Array:
        """Sum over the events the covariance of x among those who fail at that time."""
        treated, arms = np.asarray(share)[..., None, None, None], self._failures
        moments = (1 - treated) * arms.control.moments + treated * arms.treated.moments
        first, failing = moments[..., :-1, -1:], np.maximum(moments[..., -1:, -1:], 1e-300)
        spread = moments[..., :-1, :-1] - first * first.swapaxes(-1, -2) / failing
        return np.asarray(np.moveaxis(spread, -3, -1) @ self._rule[1])

    @property
    def about_noise(self) -> PerArm[float]:
        if not self.family.timing:
            return self.means
        return self._failures.map(lambda arm: float(arm.moments[:, -1, -1] @ self._rule[1]))

    def _log_rank(self, share: Numbers) -> tuple[Numbers, Numbers]:
        """Return the expected score for one participant, and its variance under the null."""
        treated = np.asarray(share)[..., None]
        shares = PerArm(1 - treated, treated)
        at_risk = each_arm(lambda arm: shares[arm] * self._failures[arm].surviving)
        failing = each_arm(lambda arm: shares[arm] * self._failures[arm].moments[:, -1, -1])
        mix = at_risk.treated / np.maximum(at_risk.control + at_risk.treated, 1e-300)
        events, weights = failing.control + failing.treated, self._rule[1]
        return (failing.treated - mix * events) @ weights, (mix * (1 - mix) * events) @ weights

    def total_variance(self, share: Numbers, total: float, mean_slope: float) -> Numbers:
        if timing := self.timing:
            return timing.scale**2 * timing.variance(share)
        score, variance = self._log_rank(share)
        if abs(total) < 1e-7:  # The limit under proportional hazards.
            return mean_slope**2 / variance
        # Where hazards cross, a score of the other sign is no evidence for the planned effect.
        return variance * (total / np.maximum(score * math.copysign(1, total), 1e-30)) ** 2

    def total_score(self, share: float) -> float:
        return float(self._log_rank(share)[0])

    def working(self, share: float) -> dict[str, float]:
        if timing := self.timing:
            return {
                "total_log_ratio": timing.log_hazard_ratio if timing.overall_effect else 0.0,
                "total_log_ratio_variance": float(timing.variance(share)),
                "total_null_variance": float(timing.null_variance(share)),
            }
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
        ends: Numbers = 1.0
        if timing := self.timing:
            times *= timing.span
            ends = (
                timing.length - timing.mediator_at - timing.recruitment * random.random(index.shape)
            )
            if any(timing.dropout):
                ends = np.minimum(ends, _exponential(random, trials, timing.dropout))
        events = (times < ends).astype(float)
        return replace(trials, outcome=events, times=np.minimum(times, ends), untied=True)

    def from_randomization(self, random: np.random.Generator, trials: Trials) -> Trials:
        """Until the mediator is measured, everyone has their arm's hazard."""
        if not (self.timing and (start := self.timing.mediator_at)):
            return trials
        assert trials.times is not None
        event = _exponential(random, trials, self.timing.hazard)
        leaving = np.minimum(event, _exponential(random, trials, self.timing.dropout))
        return replace(
            trials,
            outcome=np.where(leaving < start, event == leaving, trials.outcome),
            times=np.where(leaving < start, leaving, start + trials.times),
        )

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
    statements = (BY_PROBABILITY, _BY_MEDIAN)
    keys = (
        *(replace(key, applies=_CONDITIONS.get(key.name)) for key in RISK_KEYS),
        Key(
            MEDIAN,
            SomeArms[Time],
            "Median time to the event",
            "The time by which half of an arm has had the event.",
            unit="time",
            supported=limits.TIME_RANGE,
            applies=Condition(
                lambda draft: FOLLOW_UP in draft,
                "A median needs the length of follow-up.",
                "Add a [follow_up] table with unit, recruitment and minimum.",
            ),
            group=ARM_VALUES,
            example="{ control = 12 }",
            advice="Take it from an earlier trial's Kaplan–Meier curve.",
            scale="log",
        ),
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
            applies=Condition(
                lambda draft: FOLLOW_UP not in draft,
                "The [follow_up] table says how long participants are followed.",
                "Remove it.",
            ),
        ),
        *FOLLOW_UP_KEYS,
    )

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        yield from super().faults(draft)
        yield from timing_faults(draft)

    @cached_property
    def timing(self) -> Timing | None:
        if MINIMUM not in self.values:
            return None
        at, lost = self.values.get(AT, 1.0), both_arms(self.values.get(DROPOUT, 0.0))
        if self.statement is _BY_MEDIAN:
            hazard = self.stated.map(lambda median: math.log(2) / max(median, 1e-100))
        else:
            hazard = self.stated.map(lambda risk: _cumulative_hazard(risk) / at)
        return Timing(
            self.number(RECRUITMENT),
            self.number(MINIMUM),
            self.values.get(MEDIATOR_AT, 0.0),
            lost.map(lambda share: _cumulative_hazard(share) / at if share else 0.0),
            hazard,
        )

    @cached_property
    def means(self) -> PerArm[float]:
        """With [follow_up], the risks by the horizon of those who reach the mediator."""
        return self.timing.risks(self.timing.span) if self.timing else self.stated

    @property
    def proportion(self) -> PerArm[float]:
        """With [follow_up], the share whose event counts for the natural effects."""
        if not (timing := self.timing):
            return self.means
        return each_arm(lambda arm: timing.event_chance[arm] - timing.early_chance[arm])

    @cached_property
    def is_supported(self) -> bool:
        return self.treated_is_supported and not any(self._timing_failures())

    def _timing_failures(self) -> Iterator[Failure]:
        if not (timing := self.timing):
            return
        low, high = limits.HORIZON_RISK_RANGE
        for arm in ARMS:
            if self.means[arm] < low or timing.risks(timing.horizon)[arm] > high:
                name = "follow_up.rare" if self.means[arm] < low else "follow_up.certain"
                yield say(name, arm=ARM_NAMES[arm], horizon=timing.horizon), self.statement.key
            elif timing.reach[arm] < _FEWEST_REACHING:
                yield say("follow_up.unreached", arm=ARM_NAMES[arm]), MEDIATOR_AT

    def checks(self, effects_add_up: Check) -> list[Check]:
        checks = super().checks(effects_add_up)
        if self.timing and self.treated_is_supported:
            if_passed = say("follow_up.passed", chance=self.timing.event_chance)
            checks.append(judged("follow_up", self._timing_failures(), if_passed))
        return checks

    def expected_events(self, analyzed: PerArm[float]) -> float:
        chances = self.timing.event_chance if self.timing else self.means
        return sum(size * chance for size, chance in zip(analyzed, chances, strict=True))

    def equivalents(self) -> dict[str, Any]:
        if not (timing := self.timing):
            return super().equivalents()
        others: dict[str, Any] = {MEDIAN: timing.hazard.map(lambda hazard: math.log(2) / hazard)}
        others |= {PROBABILITY: timing.risks(self.number(AT))} if AT in self.values else {}
        if self.total_from:
            others = {key: arms.with_arm(1, None) for key, arms in others.items()}
        return others | super().equivalents()

    def swept_inputs(self) -> list[SweptInput]:
        own = (key for key in (RECRUITMENT, DROPOUT) if any(both_arms(self.values.get(key, 0))))
        return [*super().swept_inputs(), *map(SweptInput, own)]

    def with_total(self, total: float) -> Changes:
        return (
            self._with_gap(self.means.control, total) if self.timing else super().with_total(total)
        )

    def with_overall(self, total: float) -> Changes:
        if not (timing := self.timing):
            return self.with_total(total)
        return self._with_gap(timing.risks(timing.horizon).control, total)

    def _with_gap(self, risk: float, gap: float) -> Changes:
        ratio = _cumulative_hazard(risk + gap) / _cumulative_hazard(risk)
        return self.with_total_ratio(HAZARD_RATIO, ratio)


def _cumulative_hazard(risk: float) -> float:
    """A search may try an impossible risk. That gets a hazard which the checks refuse."""
    return -math.log1p(-min(max(risk, 1e-100), 1 - 1e-16))


def _exponential(random: np.random.Generator, trials: Trials, hazard: PerArm[float]) -> Array:
    rates = np.where(trials.treated, hazard.treated, hazard.control)
    return np.asarray(random.standard_exponential(trials.outcome.shape) / np.maximum(rates, 1e-100))


def _rate(index: Array) -> Array:
    return np.asarray(np.exp(np.minimum(index, _LARGEST_INDEX)))


@cache
def _times(count: int, grading: int) -> tuple[Array, Array]:
    """Return Gauss–Legendre nodes and weights, crowded early, when those at most risk fail."""
    nodes, weights = np.polynomial.legendre.leggauss(count)
    even = (nodes + 1) / 2
    return even**grading, weights / 2 * grading * even ** (grading - 1)


def _staggered_times(timing: Timing) -> tuple[Array, Array]:
    """Join a rule for the time in which everyone is followed to one for the rest."""
    common, rest = (
        (timing.minimum - timing.mediator_at) / timing.span,
        timing.recruitment / timing.span,
    )
    if not (common and rest):
        times, weights = _times(_NODES, _GRADING)
        return (common + rest) * times, (common + rest) * weights
    early, late = _times(_STAGGERED_NODES[0], _GRADING), _times(_STAGGERED_NODES[1], 2)
    times = np.append(common * early[0], common + rest * late[0])
    return times, np.append(common * early[1], rest * late[1])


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

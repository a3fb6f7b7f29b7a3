"""A count, with the same exposure for everyone: negative binomial regression."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Self

import numpy as np

from medreport.core import limits
from medreport.core.checks import Check, judged, passed, warned
from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm
from medreport.core.wording import say
from medreport.estimation.groups import with_robust_errors
from medreport.estimation.negative_binomial import fit_negative_binomial, log_rate_ratio
from medreport.estimation.newton import REPORTED, LikelihoodFits, Search
from medreport.estimation.samples import PilotValues, TotalEffect, Trials
from medreport.estimation.total_tests import difference_in_means
from medreport.inference.sources import difference_variance
from medreport.keys.effects import ATE, INDIRECT_KEY, PROPORTION_KEY, TOTAL_KEY
from medreport.keys.key import Key
from medreport.keys.kinds import BothArms, Ratio, SomeArms
from medreport.keys.part import SweptInput
from medreport.keys.values import Number
from medreport.outcomes.by_arm import (
    ARM_VALUES,
    DIFFERENCE,
    QUOTIENT,
    ArmStatement,
    StatedByArm,
    total_ratio_key,
)
from medreport.outcomes.link import BASELINE_KEY, Family, LogRatioInformation
from medreport.randomization.draws import Draws

RATE = "outcome.rate"
DISPERSION = "outcome.dispersion"
RATE_RATIO = "effects.rate_ratio"
_MEDIATOR_RATE_RATIO = "effects.mediator_rate_ratio"
_LARGEST_INDEX = 300
_LARGEST_DRAWN_MEAN = 1e15
_ROUNDING = 1e-9
_FEWEST_EFFECTIVE = 20
# Below this, simulated Wald tests at the 5% level rejected a true null 6% to 7% of the time.
_FEWEST_ANALYZED = 160


@dataclass(frozen=True)
class CountInformation(LogRatioInformation):
    family: "NegativeBinomial"

    @property
    def log_ratio(self) -> float:
        return math.log(self.means.treated / self.means.control)

    def log_ratio_variance(self, share: Numbers) -> Numbers:
        """Zhu and Lakkis's, at the true rates."""
        each = self.means.map(lambda mean: 1 / mean + self.family.dispersion)
        return difference_variance(each, share)

    def working(self, share: float) -> dict[str, float]:
        return {"conditional_dispersion": self.family.conditional, **super().working(share)}


@dataclass(frozen=True)
class NegativeBinomial(Family):
    name = "negative binomial regression"
    ratio = "rate ratio"
    mean_name = "mean count"
    observed_mean = "observed mean count"
    information = CountInformation

    dispersion: float = 0.0
    """k, in the control arm as a whole."""
    explained: float = 0.0
    """The k that the mediators and the covariates would give to Poisson counts."""

    def settled(self, offset: Array, weight: Array) -> Self:
        relative = self.mean(offset + self.intercept(offset, weight, 1.0))
        return replace(self, explained=max(float(weight @ relative**2) - 1, 0.0))

    @property
    def is_possible(self) -> bool:
        return self.explained <= self.dispersion + _ROUNDING

    @property
    def conditional(self) -> float:
        """k′, given the regressors."""
        return max((self.dispersion - self.explained) / (1 + self.explained), 0.0)

    def intercept(self, offset: Array, weight: Array, goal: float) -> float:
        top = float(offset.max())
        return self.index(goal) - top - math.log(weight @ np.exp(offset - top))

    def index(self, mean: float) -> float:
        return math.log(mean)

    def mean_and_slope(self, index: Array) -> tuple[Array, Array]:
        mean = np.exp(np.minimum(index, _LARGEST_INDEX))
        return mean, mean

    def weight(self, index: Array) -> Array:
        mean = self.mean(index)
        return mean / (1 + self.conditional * mean)

    def variance(self, mean: float) -> float:
        return mean * (1 + self.dispersion * mean)

    def draw(
        self, random: np.random.Generator, trials: Trials, index: Array, draws: Draws
    ) -> Trials:
        mean, k = self.mean(index), self.conditional
        if k > _ROUNDING:
            mean *= random.gamma(1 / k, k, index.shape)
        counts = random.poisson(np.minimum(mean, _LARGEST_DRAWN_MEAN))
        return replace(trials, outcome=counts.astype(float))

    def fit(
        self, trials: Trials, regressors: Array, start: Array, search: Search, robust: bool
    ) -> tuple[LikelihoodFits, Array]:
        count = trials.mediators.shape[1]
        fits = fit_negative_binomial(regressors, trials.outcome, start, search, count)
        slopes = fits.without_intercept()
        if trials.clusters or robust:
            influence = fits.covariance[:, 1:] @ fits.scores(regressors, trials.outcome)
            slopes = with_robust_errors(slopes, influence, regressors, trials.clusters, count)
        return slopes, log_rate_ratio(trials.outcome, trials.controls, robust=True)

    def fit_mean(
        self, trial: Trials, regressors: Array, start: Array, search: Search
    ) -> tuple[LikelihoodFits, float]:
        count = trial.mediators.shape[1]
        fits = fit_negative_binomial(regressors, trial.outcome, start, search, count)
        return fits.without_intercept(), float(fits.coefficients[0, 0])

    def total(self, trial: Trials) -> TotalEffect:
        """Without the mediators the count is not negative binomial, so the error is a sandwich."""
        x = trial.total_regressors(adjusted=False)
        fits = fit_negative_binomial(x, trial.outcome, np.zeros(x.shape[1]), REPORTED)
        scores = fits.scores(x, trial.outcome)
        if not trial.clusters:  # HC3.
            mean = self.mean(fits.coefficients @ x[0])
            leverage = (x * (fits.covariance @ x)).sum(axis=1) * mean / (1 + fits.dispersion * mean)
            scores /= np.maximum(1 - leverage, 1e-6)
        influence = fits.covariance[:, 1:] @ scores
        robust = with_robust_errors(fits.without_intercept(), influence, x, trial.clusters, 0)
        variance = robust.covariance[0, 0, 0] if all(self.observed_means(trial)) else math.inf
        tested = float(robust.coefficients[0, 0]), float(variance)
        return TotalEffect(*difference_in_means(trial), tested)


@dataclass(frozen=True)
class CountOutcome(StatedByArm):
    type = "count"
    regression = "negative_binomial"
    family = NegativeBinomial()
    slope_key = _MEDIATOR_RATE_RATIO
    conventional_test = "rate-ratio"
    effect_scale = "difference in mean count"
    means_key = RATE
    statements = (ArmStatement(RATE, {RATE_RATIO: QUOTIENT, ATE: DIFFERENCE}, limits.RATE_RANGE),)
    keys = (
        INDIRECT_KEY,
        PROPORTION_KEY,
        TOTAL_KEY,
        Key(
            RATE,
            SomeArms[Annotated[float, Number(*limits.RATE_RANGE)]],
            "Mean count",
            "The mean count for one participant, over the whole of follow-up.",
            unit="outcome",
            supported=limits.RATE_RANGE,
            required=True,
            group=ARM_VALUES,
            example="{ control = 1.5 }",
            advice="Multiply a published yearly rate by the years of follow-up.",
            scale="log",
        ),
        Key(
            DISPERSION,
            Annotated[float, Number(*limits.DISPERSION_RANGE)],
            "Dispersion",
            "How much participants differ: k in the control arm's variance, mean + k × mean².",
            supported=limits.DISPERSION_RANGE,
            required=True,
            example="0.8",
            advice="From a published mean and SD it is (SD² − mean)/mean². R's theta is 1/k.",
            scale="log",
        ),
        total_ratio_key(RATE_RATIO),
        BASELINE_KEY,
        Key(
            _MEDIATOR_RATE_RATIO,
            BothArms[Ratio],
            "Mediator’s rate ratio",
            "The outcome's rate ratio per unit of the mediator, given arm and covariates.",
            group="indirect",
            advice="Take it from the negative binomial regression of an earlier trial or cohort.",
            scale="log",
        ),
    )

    @cached_property
    def assumed_family(self) -> NegativeBinomial:
        return NegativeBinomial(self.baseline, dispersion=self.number(DISPERSION))

    def law_checks(self, settled: Family) -> Iterator[Check]:
        assert isinstance(settled, NegativeBinomial)
        stated, needed = settled.dispersion, settled.explained
        name = "small" if needed < limits.DISPERSION_RANGE[1] else "beyond"
        said = say(f"dispersion.{name}", stated=stated, needed=needed, smallest=needed)
        if_passed = say("dispersion.passed", left=settled.conditional)
        yield judged("dispersion", [] if settled.is_possible else [(said, DISPERSION)], if_passed)

    def cautions(self, analyzed: PerArm[float]) -> Iterator[Check]:
        """An arm's mean is as precise as that of so many Poisson events."""
        worth = [analyzed[arm] * self.means[arm] ** 2 / self.variance[arm] for arm in ARMS]
        least, arm = min(zip(worth, ARM_NAMES, strict=True))
        if least < _FEWEST_EFFECTIVE:
            said = say("few_counts.few", arm=arm, worth=least, fewest=_FEWEST_EFFECTIVE)
            yield warned("few_counts", said, RATE)
        elif sum(analyzed) < _FEWEST_ANALYZED:
            said = say("few_counts.small", analyzed=sum(analyzed), fewest=_FEWEST_ANALYZED)
            yield warned("few_counts", said, RATE)
        else:
            yield passed("few_counts", say("few_counts.passed", worth=least))

    def swept_inputs(self) -> list[SweptInput]:
        own = [SweptInput(DISPERSION)] if self.number(DISPERSION) else []
        return [SweptInput(RATE), *own, *super().swept_inputs()]

    @classmethod
    def pilot_values(cls, trial: Trials) -> PilotValues:
        arms = [trial.outcome[0, members] for members in trial.arms]
        excess = sum(arm.size * (arm.var(ddof=1) - arm.mean()) for arm in arms)
        squares = sum(arm.size * arm.mean() ** 2 for arm in arms)
        return super().pilot_values(trial) | {(DISPERSION, None): max(float(excess / squares), 0.0)}

    @classmethod
    def pilot_sentence(cls) -> str:
        return f"{super().pilot_sentence()} The dispersion is from the arms' means and variances."

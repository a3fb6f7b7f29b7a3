"""An outcome whose mean depends on a linear predictor through a link, as in logistic regression."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Annotated, Any, ClassVar, Self

import numpy as np

from medreport.core import limits
from medreport.core.checks import Check
from medreport.core.estimands import Targets
from medreport.core.normal import Array, Numbers
from medreport.core.roots import NoRootError
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.newton import LikelihoodFits, Search
from medreport.estimation.samples import PilotValues, TotalEffect, Trials, per_arm
from medreport.inference.sources import difference_variance
from medreport.keys.key import Key
from medreport.keys.part import SweptInput
from medreport.keys.values import RatioNumber
from medreport.outcomes.base import Outcome
from medreport.outcomes.timing import Timing
from medreport.randomization.draws import Draws

_LARGEST_LOGARITHM = 700
_TOLERANCE = 1e-14
_LONGEST_STEP = 4.0

BASELINE_RATIO = "outcome.baseline_ratio"
BASELINE_RISK = "baseline risk"
"""The group of the keys that say how strongly the covariates predict the outcome."""
BASELINE_KEY = Key(
    BASELINE_RATIO,
    Annotated[float, RatioNumber(*limits.BASELINE_RATIO_RANGE)],
    "Covariates’ ratio per SD",
    "The outcome's odds, hazard or rate ratio for one SD of a risk score made from the baseline "
    "covariates. 1 means that they do not predict it.",
    supported=limits.BASELINE_RATIO_RANGE,
    group=BASELINE_RISK,
    usual=True,
    advice="`medreport calibrate --adjust` estimates it from pilot data.",
    scale="log",
)


@dataclass(frozen=True)
class Regressors:
    """One arm's regressors, as weighted points."""

    terms: Array
    """Indexed [term, point]: the arm, the mediator, any covariates, and last the intercept."""
    weight: Array
    index: Array
    """The linear predictor."""


@dataclass(frozen=True)
class Information:
    """What one participant tells about the coefficients of a generalized linear model."""

    family: "Family"
    regressors: PerArm[Regressors]
    means: PerArm[float]

    @cached_property
    def _by_arm(self) -> PerArm[Array]:
        return self.regressors.map(
            lambda at: (at.terms * at.weight * self.family.weight(at.index)) @ at.terms.T
        )

    def matrix(self, share: Numbers) -> Array:
        """The first two rows are those of the arm and of the mediator."""
        treated = np.asarray(share)[..., None, None]
        return np.asarray((1 - treated) * self._by_arm[0] + treated * self._by_arm[1])

    @property
    def about_noise(self) -> PerArm[float]:
        """The information about a regressor of unit variance that is independent of all else."""
        return self._by_arm.map(lambda matrix: float(matrix[-1, -1]))

    @property
    def outcome_variance(self) -> PerArm[float]:
        return self.means.map(self.family.variance)

    @property
    def mediated_share(self) -> PerArm[float]:
        """The mediators' part of the outcome's variance, which only a cluster trial needs."""
        left, whole = self.about_noise, self.outcome_variance

        def share(arm: int) -> float:
            explained = max(1 - left[arm] / whole[arm], 0.0)
            if not self.family.baseline:
                return explained
            # The covariates' part is set aside, in proportion to their part of the predictor.
            at = self.regressors[arm]
            spread = float(at.weight @ (at.index - at.weight @ at.index) ** 2)
            by_covariates = explained * min(self.family.baseline**2 / max(spread, 1e-300), 1)
            return (explained - by_covariates) / (1 - by_covariates)

        return each_arm(share)

    @cached_property
    def timing(self) -> Timing | None:
        """The family's, with the hazards that these means imply."""
        return self.family.timing and self.family.timing.with_risks(self.means)

    def total_variance(self, share: Numbers, total: float, mean_slope: float) -> Numbers:
        """Return the variance that gives the total effect's test its statistic."""
        return difference_variance(self.outcome_variance, share)

    def total_score(self, share: float) -> float | None:
        """Return the expected statistic of the total effect's test, if it is not the effect."""
        return None

    def working(self, share: float) -> dict[str, float]:
        return {}


@dataclass(frozen=True)
class LogRatioInformation(Information, ABC):
    """For an outcome whose total effect is tested by a regression on the arm alone."""

    @property
    @abstractmethod
    def log_ratio(self) -> float: ...

    @abstractmethod
    def log_ratio_variance(self, share: Numbers) -> Numbers: ...

    def total_variance(self, share: Numbers, total: float, mean_slope: float) -> Numbers:
        scale = total / self.log_ratio if total and abs(self.log_ratio) > 1e-7 else mean_slope
        return scale**2 * self.log_ratio_variance(share)

    def total_score(self, share: float) -> float:
        return self.log_ratio

    def working(self, share: float) -> dict[str, float]:
        log_ratio = self.log_ratio if abs(self.log_ratio) > 1e-11 else 0.0
        variance = float(self.log_ratio_variance(share))
        return {"total_log_ratio": log_ratio, "total_log_ratio_variance": variance}


@dataclass(frozen=True)
class Family(ABC):
    """An outcome's regression: its link, its information, its draws and its fit.

    Regressors, and a start, are for the intercept, the arm, the covariates and the mediators.
    """

    name: ClassVar[str]
    ratio: ClassVar[str]
    """What the exponential of a coefficient is called."""
    mean_name: ClassVar[str]
    observed_mean: ClassVar[str]
    """What its mean is called, and what the estimate of that within an arm is called."""
    information: ClassVar[type[Information]] = Information

    baseline: float = 0.0
    """β, the coefficient of a standard normal score of the baseline covariates."""
    timing: Timing | None = None

    def settled(self, offset: Array, weight: Array) -> Self:
        """Solve its other parameters, from the control arm's predictor less its intercept."""
        return self

    @property
    def is_possible(self) -> bool:
        """Whether the parameters that were settled are those of a distribution."""
        return True

    def intercept(self, offset: Array, weight: Array, goal: float) -> float:
        """Use Newton's method in a bracket, as a steep binary mediator leaves a flat stretch."""
        low, high = -1e9, 1e9
        intercept = self.index(goal) - float(weight @ offset)
        for _ in range(200):
            mean, change = (float(weight @ v) for v in self.mean_and_slope(intercept + offset))
            if abs(mean - goal) <= _TOLERANCE * min(goal, abs(1 - goal)) + 2e-16:
                return intercept
            low, high = (intercept, high) if mean < goal else (low, intercept)
            step = min(max((goal - mean) / max(change, 1e-300), -_LONGEST_STEP), _LONGEST_STEP)
            if abs(step) < 1e-9:  # What is left is of the order of its square.
                return intercept + step
            intercept = intercept + step if low < intercept + step < high else (low + high) / 2
        raise NoRootError(f"No intercept gives a mean of {goal}.")

    def targets(
        self, indirect: PerArm[float], total: float | None, means: PerArm[float]
    ) -> Targets:
        if total is None or not (self.timing and self.timing.mediator_at):
            return Targets(indirect, total)
        return Targets(indirect, total, self.timing.with_risks(means).overall_effect)

    @abstractmethod
    def index(self, mean: float) -> float:
        """The link, or something near it."""

    @abstractmethod
    def mean_and_slope(self, index: Array) -> tuple[Array, Array]:
        """The inverse of the link, and its derivative."""

    def mean(self, index: Array) -> Array:
        return self.mean_and_slope(index)[0]

    def weight(self, index: Array) -> Array:
        """Return the information about the linear predictor. This one is a canonical link's."""
        return self.mean_and_slope(index)[1]

    @abstractmethod
    def variance(self, mean: float) -> float: ...

    @abstractmethod
    def draw(
        self, random: np.random.Generator, trials: Trials, index: Array, draws: Draws
    ) -> Trials:
        """Return the trials with an outcome, from each participant's linear predictor."""

    @abstractmethod
    def fit(
        self, trials: Trials, regressors: Array, start: Array, search: Search, robust: bool
    ) -> tuple[LikelihoodFits, Array]:
        """Return the fits without the intercept; and the total's statistic with its variance."""

    def from_randomization(self, random: np.random.Generator, trials: Trials) -> Trials:
        """Add to drawn trials whatever happens before the mediator is measured."""
        return trials

    @abstractmethod
    def fit_mean(
        self, trial: Trials, regressors: Array, start: Array, search: Search
    ) -> tuple[LikelihoodFits, float]:
        """Return one trial's fit without the intercept; and the intercept that `mean` needs."""

    def fitted(self, fits: LikelihoodFits) -> Self:
        """Return the family whose `mean` goes with what `fit_mean` gave."""
        return self

    def observed_means(self, trial: Trials) -> PerArm[float]:
        return each_arm(lambda arm: float(trial.outcome[0, trial.arms[arm]].mean()))

    @abstractmethod
    def total(self, trial: Trials) -> TotalEffect: ...


@dataclass(frozen=True)
class LinkedOutcome(Outcome):
    family: ClassVar[Family]
    """Its regression, with none of a design's values. An analysis needs no more."""
    means_key: ClassVar[str]
    """The key that states each arm's mean."""

    @property
    @abstractmethod
    def means(self) -> PerArm[float]: ...

    @property
    @abstractmethod
    def has_law(self) -> bool:
        """Whether the link can give these means."""

    @property
    def baseline(self) -> float:
        return abs(math.log(self.values.get(BASELINE_RATIO, 1.0)))

    @cached_property
    def assumed_family(self) -> Family:
        return replace(self.family, baseline=self.baseline, timing=self.timing)

    def law_checks(self, settled: Family) -> Iterator[Check]:
        """Check the parameters that the family solved for."""
        return iter(())

    @classmethod
    def pilot_values(cls, trial: Trials) -> PilotValues:
        return per_arm(cls.means_key, cls.family.observed_means(trial))

    @classmethod
    def pilot_lists(cls, trial: Trials) -> dict[str, Any]:
        """Return a pilot's estimates that are not single numbers, by design key."""
        return {}

    @classmethod
    def pilot_sentence(cls) -> str:
        return f"Each arm's {cls.means_key.partition('.')[2]} is its {cls.family.observed_mean}."

    def swept_inputs(self) -> list[SweptInput]:
        is_stated = BASELINE_RATIO in self.values and self.baseline
        return [SweptInput(BASELINE_RATIO)] if is_stated else []

    @property
    def ratio_name(self) -> str:
        return self.family.ratio

    @property
    def stated_means(self) -> str | None:
        return self.means_key

    @property
    def variance(self) -> PerArm[float]:
        return self.means.map(self.assumed_family.variance)

    def coefficient(self, stated: float) -> float:
        return math.log(stated)

    def stated_slope(self, coefficient: float) -> float:
        return math.exp(min(max(coefficient, -_LARGEST_LOGARITHM), _LARGEST_LOGARITHM))

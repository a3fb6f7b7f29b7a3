"""An outcome whose mean depends on a linear predictor through a link, as in logistic regression."""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from medreport.core.normal import Array, Numbers
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.newton import LikelihoodFits, Search
from medreport.estimation.samples import TotalEffect, Trials
from medreport.inference.sources import difference_variance
from medreport.outcomes.base import Outcome
from medreport.randomization.draws import Draws

_LARGEST_LOGARITHM = 700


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
        return each_arm(lambda arm: max(1 - left[arm] / whole[arm], 0.0))

    def total_variance(self, share: Numbers, total: float, mean_slope: float) -> Numbers:
        """Return the variance that gives the total effect's test its statistic."""
        return difference_variance(self.outcome_variance, share)

    def total_score(self, share: float) -> float | None:
        """Return the expected score, if the total effect has a score test."""
        return None

    def working(self, share: float) -> dict[str, float]:
        return {}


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

    @abstractmethod
    def index(self, mean: float) -> float:
        """The link."""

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

    @abstractmethod
    def fit_mean(
        self, trial: Trials, regressors: Array, start: Array, search: Search
    ) -> tuple[LikelihoodFits, float]:
        """Return one trial's fit without the intercept; and the intercept that `mean` needs."""

    @abstractmethod
    def observed_means(self, trial: Trials) -> PerArm[float]: ...

    @abstractmethod
    def total(self, trial: Trials) -> TotalEffect: ...


@dataclass(frozen=True)
class LinkedOutcome(Outcome):
    family: ClassVar[Family]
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
    def ratio_name(self) -> str:
        return self.family.ratio

    @property
    def stated_means(self) -> str:
        return self.means_key

    @property
    def variance(self) -> PerArm[float]:
        return self.means.map(self.family.variance)

    def coefficient(self, stated: float) -> float:
        return math.log(stated)

    def stated_slope(self, coefficient: float) -> float:
        return math.exp(min(max(coefficient, -_LARGEST_LOGARITHM), _LARGEST_LOGARITHM))

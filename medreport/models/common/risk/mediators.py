"""A mediator as a risk model needs it: its values in each arm, its test, and its draws."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import ClassVar, Self

import numpy as np
from scipy.special import ndtr

from medreport.core import limits
from medreport.core.normal import Array, Flags, Numbers, grid_for, log_density
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.samples import PathEstimates, Trials
from medreport.inference.evidence import Statistic
from medreport.models.common.probit_mediator import LEVELS, MediatorLaw
from medreport.models.common.risk.analysis import least_squares_shift, probit_shift
from medreport.models.laws import NoLawError, Working


@dataclass(frozen=True)
class States:
    """A distribution on a grid."""

    mediator: Array
    weight: Array
    covariates: Array
    """Those that predict the mediator, indexed [covariate, state]."""


class Mediator(ABC):
    """Its values are in its `unit`, from the control arm's mean."""

    steepest: ClassVar[float]
    """Beyond this coefficient the mediator all but decides the outcome."""

    @property
    @abstractmethod
    def unit(self) -> float: ...

    @property
    @abstractmethod
    def shift(self) -> float: ...

    @property
    @abstractmethod
    def has_covariates(self) -> bool: ...

    @abstractmethod
    def margin(self, arm: int, slope: float) -> States:
        """On a grid that resolves a risk with this slope."""

    def states(self, arm: int, slope: float) -> States:
        """Like `margin`, with the covariates that the outcome's model must adjust for."""
        return self.margin(arm, slope)

    @abstractmethod
    def shifted(self, factor: float) -> Self: ...

    @abstractmethod
    def statistic(self, share: Numbers) -> Statistic: ...

    @abstractmethod
    def working(self) -> Working: ...

    @abstractmethod
    def draw(
        self,
        random: np.random.Generator,
        score: Array,
        controls: int,
        correlated: Callable[[Array], Array],
    ) -> tuple[Array, float]:
        """As it is measured, and the value from which the laws count."""

    @abstractmethod
    def estimate_shift(self, trials: Trials, regressors: Array) -> tuple[PathEstimates, Flags]:
        """With the trials whose fit failed."""


@dataclass(frozen=True)
class NormalMediator(Mediator):
    """What covariates add to it, both regressions would remove."""

    steepest = 8.0

    change: float
    residual_sd: float
    adjusted: bool

    @property
    def unit(self) -> float:
        return self.residual_sd

    @property
    def shift(self) -> float:
        return self.change / self.residual_sd

    @property
    def has_covariates(self) -> bool:
        return self.adjusted

    def margin(self, arm: int, slope: float) -> States:
        grid = grid_for(1, slope)
        nothing = np.empty((0, grid.score.size))
        return States(grid.score + arm * self.shift, np.exp(grid.log_weight), nothing)

    def shifted(self, factor: float) -> Self:
        return replace(self, change=factor * self.change)

    def statistic(self, share: Numbers) -> Statistic:
        return Statistic(abs(self.shift) * (share * (1 - share)) ** 0.5, 0.0, 1.0, 2.0)

    def working(self) -> Working:
        return {"standardized_shift": self.shift}

    def draw(
        self,
        random: np.random.Generator,
        score: Array,
        controls: int,
        correlated: Callable[[Array], Array],
    ) -> tuple[Array, float]:
        mediator = correlated(random.standard_normal(score.shape))
        mediator[:, controls:] += self.shift
        return mediator, 0.0

    def estimate_shift(self, trials: Trials, regressors: Array) -> tuple[PathEstimates, Flags]:
        return least_squares_shift(trials, regressors)


@dataclass(frozen=True)
class ProbitMediator(Mediator):
    """Its score acts on the mediator alone."""

    steepest = 12.0

    law: MediatorLaw

    @property
    def unit(self) -> float:
        return 1.0

    @cached_property
    def prevalence(self) -> PerArm[float]:
        return each_arm(self.law.prevalence)

    @property
    def shift(self) -> float:
        return self.prevalence.treated - self.prevalence.control

    @property
    def has_covariates(self) -> bool:
        return self.law.score_sd > 0

    def margin(self, arm: int, slope: float) -> States:
        prevalence = self.prevalence
        weight = np.array([1 - prevalence[arm], prevalence[arm]])
        return States(LEVELS.ravel() - prevalence.control, weight, np.empty((0, 2)))

    def states(self, arm: int, slope: float) -> States:
        if not self.has_covariates:
            return self.margin(arm, slope)
        grid = grid_for(self.law.score_sd)
        weight = np.exp(self.law.log_probabilities(grid.score)[arm] + grid.log_weight).ravel()
        values = np.repeat(self.margin(arm, slope).mediator, grid.score.size)
        return States(values, weight, np.tile(grid.score, (1, 2)))

    def shifted(self, factor: float) -> Self:
        low, high = limits.PROBABILITY_RANGE
        if factor == 1:
            return self
        if not low - 1e-12 <= (moved := self.prevalence.control + factor * self.shift) <= high:
            raise NoLawError("supported_range")
        return replace(
            self, law=replace(self.law, shift=self.law.shift_for(moved) if factor else 0)
        )

    def statistic(self, share: Numbers) -> Statistic:
        grid, treated = grid_for(self.law.score_sd), np.asarray(share)[..., None, None]
        log_law = self.law.log_probabilities(grid.score)
        index = self.law.index(grid.score)[:, 0]
        weight = np.exp(2 * log_density(index) - log_law.sum(axis=1) + grid.log_weight)
        ones, terms = np.ones_like(grid.score), 3 if self.has_covariates else 2
        x = np.array([[ones, arm * ones, grid.score][:terms] for arm in (0, 1)])
        each = (x * weight[:, None]) @ x.transpose(0, 2, 1)
        variance = np.linalg.inv((1 - treated) * each[0] + treated * each[1])[..., 1, 1]
        return Statistic(abs(self.law.shift) / variance**0.5)

    def working(self) -> Working:
        law = self.law
        return {
            "score_mean": law.intercept,
            "score_variance": law.score_sd**2,
            "probit_shift": law.shift,
        }

    def draw(
        self,
        random: np.random.Generator,
        score: Array,
        controls: int,
        correlated: Callable[[Array], Array],
    ) -> tuple[Array, float]:
        index = self.law.intercept + self.law.score_sd * score
        index[:, controls:] += self.law.shift
        return (random.random(index.shape) < ndtr(index)).astype(float), self.prevalence.control

    def estimate_shift(self, trials: Trials, regressors: Array) -> tuple[PathEstimates, Flags]:
        start = np.zeros(regressors.shape[1])
        # Starting near the truth only saves iterations: the likelihood has one maximum.
        start[:2] = self.law.intercept, self.law.shift
        start[2:] = self.law.score_sd / max(len(start) - 2, 1) ** 0.5
        return probit_shift(trials, regressors, start)

"""Populations of one normal mediator, whose outcome's regression can take several."""

from abc import abstractmethod
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np

from medreport.core.normal import Array, Flags
from medreport.core.vocabulary import PerArm
from medreport.estimation.samples import Trials
from medreport.randomization.draws import Draws
from medreport.simulation.population import Population


@dataclass(frozen=True)
class OutcomeFit:
    """The outcome's regression on arm, covariates and every mediator. Trials are the first axis."""

    slopes: Array
    covariance: Array
    freedom: int | None
    """That of a slope's t statistic; None for a z statistic."""
    direct: tuple[Array, Array]
    total: tuple[Array, Array]
    """Each is what its test rests on, with the variance of that."""
    failed: Flags


@dataclass(frozen=True)
class IndexPopulation(Population):
    draws: Draws = field(default_factory=Draws, kw_only=True)

    def with_draws(self, draws: Draws) -> Self:
        return replace(self, draws=draws)

    @abstractmethod
    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        """The mediator has unit variance, and a mean of zero in the control arm."""

    @abstractmethod
    def outcome_fit(self, trials: Trials, weights: Array) -> OutcomeFit:
        """`weights` make the mediators into the index, and serve only as a starting point."""

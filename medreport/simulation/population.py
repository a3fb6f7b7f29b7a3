"""What a model provides to be simulated: a population, under the design and under each null."""

from abc import ABC, abstractmethod
from typing import Literal, Self

import numpy as np

from medreport.core.estimands import Kind
from medreport.core.vocabulary import PerArm
from medreport.estimation.samples import Estimates
from medreport.randomization.draws import Draws

PLANNED = "planned"
"""The name of the analysis that the documents prescribe."""
Null = Literal["no_mediator_effect", "no_mediator_shift", "no_direct_effect"]

# The kind of effect that each null makes zero: only its rejections are type I errors.
NULLS: dict[Null, Kind] = {
    "no_mediator_effect": "indirect",
    "no_mediator_shift": "indirect",
    "no_direct_effect": "direct",
}


class Population(ABC):
    @abstractmethod
    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        """Draws `count` trials and gives their estimates, for PLANNED and other analyses."""

    @abstractmethod
    def under(self, null: Null) -> Self: ...

    def with_draws(self, draws: Draws) -> Self:
        """A model that `splits_variance` makes its noise through these."""
        return self

    def planned_only(self) -> Self:
        """The same trials, with leave to skip the other analyses."""
        return self

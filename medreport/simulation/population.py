"""What a model provides to be simulated: a population, under the design and under each null."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from medreport.core.estimands import Kind
from medreport.core.vocabulary import PerArm
from medreport.estimation.samples import Estimates
from medreport.randomization.draws import Draws

PLANNED = "planned"
"""The name of the analysis that the documents prescribe."""
Null = Literal["no_mediator_effect", "no_mediator_shift", "no_direct_effect"]

# Each null makes one kind of effect zero. Only rejections of that kind are type I errors.
NULLS: dict[Null, Kind] = {
    "no_mediator_effect": "indirect",
    "no_mediator_shift": "indirect",
    "no_direct_effect": "direct",
}


@dataclass(frozen=True)
class Population(ABC):
    draws: Draws = field(default_factory=Draws, kw_only=True)
    """How its participants depend on each other."""
    compares: bool = field(default=True, kw_only=True)
    """Whether it runs the other analyses too, for comparison with the planned one."""

    @abstractmethod
    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        """Draw `count` trials, and return their estimates under PLANNED and other analyses."""

    @abstractmethod
    def under(self, null: Null) -> Self: ...

    def with_draws(self, draws: Draws) -> Self:
        return replace(self, draws=draws)

    def planned_only(self) -> Self:
        return replace(self, compares=False)

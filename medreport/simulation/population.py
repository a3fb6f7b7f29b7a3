"""What a model provides to be simulated: a population, under the design and under each null."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field, replace
from typing import Literal, Self

import numpy as np

from medreport.core.estimands import Kind
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.samples import Estimates, PathEstimates, Trials
from medreport.randomization.draws import Draws

PLANNED = "planned"
"""The name of the analysis that the documents prescribe."""
Null = Literal["no_mediator_effect", "no_mediator_shift", "no_direct_effect", "no_total_effect"]

# Each null makes one kind of effect zero. Only rejections of that kind are type I errors.
NULLS: dict[Null, Kind] = {
    "no_mediator_effect": "indirect",
    "no_mediator_shift": "indirect",
    "no_direct_effect": "direct",
    "no_total_effect": "total",
}


@dataclass(frozen=True)
class Population(ABC):
    draws: Draws = field(default_factory=Draws, kw_only=True)
    """How its participants depend on each other."""
    compares: bool = field(default=True, kw_only=True)
    """Whether it runs the other analyses too, for comparison with the planned one."""

    @abstractmethod
    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        """Draw `count` trials. Any times run from when the mediator is measured."""

    def draw_whole(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        """Like `draw`, with times from randomization. Some then leave before the mediator."""
        return self.draw(random, count, arms)

    @abstractmethod
    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        """Draw `count` trials, and return their estimates under PLANNED and other analyses."""

    @abstractmethod
    def under(self, null: Null) -> Self: ...

    def without_any_effect(self) -> Self:
        return self.under("no_mediator_shift").under("no_direct_effect")

    def with_draws(self, draws: Draws) -> Self:
        return replace(self, draws=draws)

    def planned_only(self) -> Self:
        return replace(self, compares=False)


@dataclass(frozen=True)
class Resized(Population):
    """Simulates arms of other sizes than those counted, as a design effect calls for."""

    population: Population
    factors: PerArm[float]
    for_total: "Resized | None" = None
    """Gives the total effect from trials of its own, if more participants count for it."""

    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        return self.population.draw(random, count, arms)

    def draw_whole(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        return self.population.draw_whole(random, count, arms)

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        sizes = each_arm(lambda arm: max(round(arms[arm] * self.factors[arm]), 2))
        found = replace(self.population, compares=self.compares).analyze(random, count, sizes)
        if not self.for_total:
            return found
        own = self.for_total.planned_only().analyze(random, count, arms)[PLANNED]
        total = own.total or PathEstimates(own.value[:, -1], own.variance[:, -1], own.freedom)
        return {name: replace(estimates, total=total) for name, estimates in found.items()}

    def under(self, null: Null) -> Self:
        for_total = self.for_total and self.for_total.under(null)
        return replace(self, population=self.population.under(null), for_total=for_total)

"""How a simulated trial's participants depend on each other."""

from collections.abc import Callable
from typing import Self

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm
from medreport.estimation.clustering import Clustering
from medreport.inference.sources import Source

Risk = Callable[[Array], Array]
"""The chance of an event, from the mediator's distance from its arm's mean, in SDs."""


class Draws:
    """They do not. A population makes its noise through this, and need know no more."""

    def clustering(self, arms: PerArm[int]) -> Clustering | None:
        return None

    def correlated(
        self, random: np.random.Generator, noise: Array, source: Source, arms: PerArm[int]
    ) -> Array:
        """From independent noise of unit variance, with the participants on its last axis."""
        return noise

    def uniform(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Array:
        """What decides an event. Only after `for_events`."""
        return random.random((count, sum(arms)))

    def for_events(self, risks: PerArm[Risk]) -> Self:
        return self

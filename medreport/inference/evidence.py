"""All that a test needs to know of a model, and of the design."""

from dataclasses import dataclass
from functools import cached_property

from scipy.special import ndtri

from medreport.core.normal import Numbers


@dataclass(frozen=True)
class Statistic:
    """The statistic of one path. Its fields may be arrays, with one entry for each allocation."""

    signal: Numbers
    """Its noncentrality per √n."""


PathPair = tuple[Statistic, Statistic]


@dataclass(frozen=True)
class Evidence:
    """One estimand under one method."""

    effect: float
    variance: Numbers
    """Of its estimator, on the root-N scale."""
    paths: PathPair | None = None
    """For an indirect effect: treatment to mediator, then mediator to outcome."""

    @property
    def detectable(self) -> bool:
        return bool(self.effect and self.variance > 0)


@dataclass(frozen=True)
class Level:
    alpha: float
    sides: int

    @cached_property
    def critical(self) -> float:
        return -float(ndtri(self.alpha / self.sides))

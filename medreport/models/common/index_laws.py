"""Laws whose outcome depends on one normal mediator, and which can therefore stand for several."""

from abc import abstractmethod
from typing import NamedTuple

from medreport.core.normal import Numbers
from medreport.models.laws import Laws


class CoefficientVariances(NamedTuple):
    """On the root-N scale, in the outcome's regression."""

    arm: Numbers
    slope: Numbers
    noise: Numbers
    """That of a further regressor with unit variance, independent of all else."""


class IndexLaws(Laws):
    @property
    @abstractmethod
    def index_slope(self) -> float:
        """The mediator's coefficient."""

    @abstractmethod
    def coefficient_variances(self, share: Numbers) -> CoefficientVariances: ...

    @abstractmethod
    def effect_of(self, part: float) -> float:
        """What the treated arm's mean would lose with this part of its linear predictor."""

    @abstractmethod
    def per_unit(self, effect: float | None, coefficient: float) -> float:
        """An effect over its coefficient; at zero, about the limit of that ratio."""

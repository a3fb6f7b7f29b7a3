"""What a model provides once it is solved. Sizes and powers need nothing else."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

from medreport.core.normal import Numbers
from medreport.core.vocabulary import PerArm
from medreport.inference.evidence import PathPair, SumOfProducts
from medreport.inference.sources import Composition
from medreport.outcomes.timing import Timing

Working = Mapping[str, float | PerArm[float]]
PathStatistics = Mapping[str, PathPair]


class Laws(ABC):
    """Results are by estimand id. `share` is π_1, or an array of such shares."""

    products: ClassVar[bool] = True
    """Whether an indirect effect is estimated as the product of its two paths."""

    @property
    def tests_estimates(self) -> bool:
        """Whether `variances` are those of the effects' own estimators, and so worth reporting."""
        return True

    @property
    def timing(self) -> Timing | None:
        """How participants enter and leave, if they are not all followed equally long."""
        return None

    @property
    def methods(self) -> tuple[str, ...]:
        """The methods that apply, for the table that compares them."""
        return ()

    @property
    @abstractmethod
    def shift(self) -> float:
        """How far treatment moves the mediator, on the scale of its own law."""

    @property
    @abstractmethod
    def outcome_variance(self) -> PerArm[float]:
        """The variance within each arm, after any adjustment."""

    @abstractmethod
    def effects(self, method: str, share: float) -> Mapping[str, float | None]:
        """Return what the method estimates."""

    def tested_coefficients(self, share: float) -> Mapping[str, float]:
        """Return the coefficient behind each test that is not a test of the effect itself."""
        return {}

    def pools(self, method: str) -> bool:
        """Whether the method estimates the pooled value of two effects that differ."""
        return False

    @abstractmethod
    def variances(self, method: str, share: Numbers) -> Mapping[str, Numbers]:
        """Return the root-N variance of each estimator."""

    @abstractmethod
    def path_statistics(self, method: str, share: Numbers) -> PathStatistics:
        """Return the two statistics of each indirect effect."""

    def composition(self, method: str, share: Numbers) -> Composition:
        """Say where each variance comes from. Only a cluster trial needs it."""
        return Composition({}, {})

    @property
    def mediated_share(self) -> PerArm[float]:
        """The mediators' part of the outcome's variance given the covariates, for clusters."""
        return PerArm(0.0, 0.0)

    def sums(self, share: Numbers) -> Mapping[str, SumOfProducts]:
        """Describe each indirect effect that is estimated as a sum over several mediators."""
        return {}

    def normal_paths(self, method: str, share: float) -> PathStatistics:
        """Return the statistics behind the record's `joint_significance`, if it has one."""
        return {}

    def bounds(self, share: float) -> Mapping[str, Mapping[str, float]]:
        """Return conservative variances, by the name of the bound."""
        return {}

    @abstractmethod
    def scaled(self, shift: float = 1, mediator_effect: float = 1, *, as_stated: bool) -> Self:
        """Multiply each path by a factor. Raises NoLawError if no trial has the result.

        The paper's panels hold all else in the laws fixed. With `as_stated`, the shift is on the
        design's own scale and the direct effect stays, so the total loses what the indirect does.
        """

    @abstractmethod
    def working(self, share: float) -> Working:
        """Return the quantities that the appendix lists."""

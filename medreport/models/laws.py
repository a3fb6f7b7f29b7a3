"""What every model provides once it is calibrated. Planning needs nothing else of it."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from typing import ClassVar, Self

from medreport.core.normal import Numbers
from medreport.core.vocabulary import PerArm
from medreport.inference.evidence import PathPair, SumOfProducts
from medreport.inference.sources import Composition

Working = dict[str, float | PerArm[float]]
PathStatistics = Mapping[str, PathPair]


class NoLawError(Exception):
    """No law has these inputs. `check` is the id of the coherence check that says why."""

    def __init__(self, check: str) -> None:
        self.check = check


class Laws(ABC):
    """Results are by estimand id. `share` is π_1, or an array of such shares."""

    products: ClassVar[bool] = True
    """Whether an indirect effect is estimated as the product of its two paths."""

    @property
    def tests_estimates(self) -> bool:
        """Whether `variances` are those of the effects' own estimators, and so worth reporting."""
        return True

    @property
    @abstractmethod
    def methods(self) -> tuple[str, ...]:
        """The methods that apply, for the table that compares them."""

    @property
    @abstractmethod
    def shift(self) -> float:
        """How far treatment moves the mediator, on the scale of its own law."""

    @abstractmethod
    def effects(self, method: str, share: float) -> Mapping[str, float | None]:
        """What the method estimates."""

    def tested_coefficients(self, share: float) -> Mapping[str, float]:
        """Return the coefficient behind each test that is not a test of the effect itself."""
        return {}

    def pools(self, method: str) -> bool:
        """Whether the method estimates the pooled value of two effects that differ."""
        return False

    @abstractmethod
    def variances(self, method: str, share: Numbers) -> Mapping[str, Numbers]:
        """The root-N variance of each estimator."""

    @abstractmethod
    def path_statistics(self, method: str, share: Numbers) -> PathStatistics:
        """The two statistics of each indirect effect."""

    def composition(self, method: str, share: Numbers) -> Composition:
        """Where each variance comes from, in a model that `splits_variance`."""
        return Composition({}, {})

    @property
    def mediated_share(self) -> PerArm[float]:
        """In such a model: the mediators' part of the outcome's variance given the covariates."""
        return PerArm(0.0, 0.0)

    def sums(self, share: Numbers) -> Mapping[str, SumOfProducts]:
        """For each indirect effect that is estimated as a sum over several mediators."""
        return {}

    def normal_paths(self, method: str, share: float) -> PathStatistics:
        """Those for the record's `joint_significance`, in a model that reports it."""
        return {}

    def bounds(self, share: float) -> Mapping[str, Mapping[str, float]]:
        """Conservative variances, by the name of the bound."""
        return {}

    @abstractmethod
    def rescaled(self, *, shift: float = 1, mediator_effect: float = 1) -> Self:
        """The laws with each path multiplied by a factor, and all else in them held fixed."""

    @abstractmethod
    def weakened(self, *, shift: float = 1, mediator_effect: float = 1) -> Self:
        """Like `rescaled`, as a trial would meet it.

        The shift is on the scale on which a design states it, and the direct effect stays, so that
        the total effect loses what the indirect effect does.
        """

    @abstractmethod
    def working(self, share: float) -> Working:
        """The quantities that the appendix lists."""

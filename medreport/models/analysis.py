"""What every model provides to run its planned analysis on a real trial."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import ClassVar

from medreport.core.normal import Array
from medreport.estimation.samples import Estimates, Trials


@dataclass(frozen=True)
class Reported:
    """The effects, where they are not the statistics that test them."""

    natural: Array
    """In the order of the estimands, of which the total effect is the last."""
    again: Callable[[Trials, list[int]], Array]
    """The same from a resample and the covariates' terms that it keeps. It may raise NoFitError."""
    ratio: str
    """What the exponential of a coefficient is called."""


@dataclass(frozen=True)
class TotalEffect:
    estimate: float
    variance: float
    tested: tuple[float, float] | None = None
    """The log-rank score and its variance, if the test is not the Wald test of the estimate."""


@dataclass(frozen=True)
class Findings:
    estimates: Estimates
    """The simulator's statistics, for a batch of one."""
    reported: Reported | None = None
    weights: Array | None = None
    """Each participant's, if the estimator has any."""
    unbounded_terms: tuple[int, ...] = ()
    """The covariates' terms whose coefficient for the outcome is infinite."""


@dataclass(frozen=True)
class TrialAnalysis(ABC):
    """It takes from the design which analysis to run, and none of its assumed values."""

    onward_is_slope: ClassVar[bool] = True
    """Whether a joint test's second path is the mediator's coefficient, and not the effect."""

    @property
    @abstractmethod
    def description(self) -> str: ...

    @property
    def shift_scale(self) -> str | None:
        """That of the first path, unless it is the mediator's own."""
        return None

    def terms_in_each_arm(self, covariate_terms: int) -> int:
        """How many of the covariates' terms it fits to one arm alone."""
        return 0

    @property
    def adjusts_total(self) -> bool:
        return False

    @abstractmethod
    def run(self, trial: Trials, robust: bool = False) -> Findings:
        """Continuous variables come standardized. Raises NoFitError.

        With `robust`, sandwich errors replace the planned ones.
        """

    @abstractmethod
    def total(self, trial: Trials) -> TotalEffect:
        """Estimate the total effect, which needs no mediator."""


@dataclass(frozen=True)
class IndexAnalysis(TrialAnalysis):
    """One whose regression of the outcome can take several mediators."""

    parallel: bool = field(default=False, kw_only=True)
    """Whether the effect through each comes first among the estimands."""

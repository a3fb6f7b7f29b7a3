"""What every type of mediator provides."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, Self

import numpy as np

from medreport.core import limits
from medreport.core.estimands import Estimand
from medreport.core.normal import Array, Flags, Numbers
from medreport.core.vocabulary import PerArm
from medreport.core.wording import Wording
from medreport.estimation.newton import Search
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.samples import PathEstimates, PilotValues, Trials
from medreport.inference.evidence import Statistic
from medreport.keys.key import Key, Matrix
from medreport.keys.kinds import Explained
from medreport.keys.part import Changes, Part, SweptInput

of_mediators = Wording("models/common/mediators.toml")
R_SQUARED = "mediator.r_squared"
R_SQUARED_KEY = Key(
    R_SQUARED,
    Explained,
    "Covariate R² for the mediator",
    "How much of the mediator (on the probit scale, if binary) the covariates explain.",
    unit="share",
    supported=limits.R_SQUARED_RANGE,
    group="mediator baseline",
    scale="logit",
)


def key_allows(key: Key, values: PerArm[float]) -> bool:
    assert key.supported
    return all(key.supported[0] <= value <= key.supported[1] for value in values)


@dataclass(frozen=True)
class Points:
    """A mediator's distribution in one arm, as weighted points."""

    mediator: Array
    weight: Array
    covariates: Array
    """The covariates that predict the mediator, indexed [covariate, point]."""


class MediatorLaw(ABC):
    """One mediator in both arms. Its values are in its `unit`, from the control arm's mean."""

    steepest: ClassVar[float]
    """Beyond this coefficient the mediator all but decides the outcome."""

    @property
    def unit(self) -> float:
        return 1.0

    @property
    @abstractmethod
    def mean_shift(self) -> float: ...

    @property
    @abstractmethod
    def has_covariates(self) -> bool: ...

    @abstractmethod
    def points(self, arm: int, slope: float) -> Points:
        """Return enough points to resolve an outcome that has this slope."""

    def points_with_covariates(self, arm: int, slope: float) -> Points:
        """Add the covariates that the outcome's regression must adjust for."""
        return self.points(arm, slope)

    @abstractmethod
    def shifted(self, factor: float) -> Self: ...

    @abstractmethod
    def statistic(self, share: Numbers) -> Statistic:
        """Return the statistic that tests the shift."""

    @abstractmethod
    def working(self) -> dict[str, float]:
        """Return the quantities that the appendix lists."""

    @abstractmethod
    def draw(
        self,
        random: np.random.Generator,
        score: Array,
        controls: int,
        correlated: Callable[[Array], Array],
    ) -> tuple[Array, float]:
        """Return the mediator as it is measured, and the value from which the law counts."""

    def start(self, terms: int) -> Array | None:
        """Return where a simulated trial's fit starts. The truth only saves iterations."""
        return None


@dataclass(frozen=True)
class MediatorFits:
    """One trial's regressions of its mediators on arm and covariates."""

    coefficients: Array
    """Indexed [mediator, regressor]."""
    covariance: Array
    """The covariance of the residuals, or of the latent variables."""
    mean_shifts: Array

    @property
    def correlations(self) -> Matrix:
        """As a design states them."""
        sds = np.sqrt(self.covariance.diagonal())
        return symmetric(self.covariance / np.outer(sds, sds))


def symmetric(correlations: Array) -> Matrix:
    """Mirror the upper triangle, since a design's matrix must be symmetric to the last digit."""
    upper = np.triu(correlations, 1)
    return tuple(map(tuple, (upper + upper.T + np.eye(len(upper))).tolist()))


@dataclass(frozen=True)
class Mediators(Part, ABC):
    """A design's mediator, or its set of mediators."""

    several: ClassVar[bool] = False
    shift_key: ClassVar[str]
    """The key that says how far treatment moves the mediator."""
    shift_scale: ClassVar[str | None] = None
    """The scale on which the shift is tested, unless it is the mediator's own."""
    usual_shifts: ClassVar[tuple[float, ...]]
    """The rows of a secondary aim's grid, in units of `shift_unit`."""
    usual_effects: ClassVar[tuple[float, ...]]
    usual_ratios: ClassVar[tuple[float, ...]]
    """Its columns, for a continuous outcome and for any other."""
    pilot_note: ClassVar[str] = ""
    """What a description of a pilot's regressions must add."""

    @classmethod
    def of(cls, values: Mapping[str, Any]) -> "Mediators":
        return cls(values)

    @classmethod
    @abstractmethod
    def stand_ins(cls, supplied: Mapping[str, Any], ids: Sequence[str]) -> Changes:
        """Return values for what a secondary aim leaves out. An unknown shift is zero."""

    def shift_unit(self, mediator: str | None) -> float:
        """Return the unit of a grid's shifts and ratios. `mediator` is its id, if it has one."""
        return 1.0

    def is_event(self, mediator: str | None) -> bool:
        """Whether this mediator is binary."""
        return self.proportion is not None

    def like(self, mediator: str | None) -> type["Mediators"]:
        """Return the type that has this mediator's usual shifts and strengths."""
        return type(self)

    @property
    def proportions(self) -> dict[str, PerArm[float]]:
        """The prevalence of each binary mediator, by its name in a sentence."""
        return {"mediator": self.proportion} if self.proportion else {}

    def reliability(self, mediator: str | None) -> float:
        return 1.0

    def reliability_given_covariates(self, mediator: str | None) -> float:
        """Return λ: the true mediator's share of the variance that the covariates leave."""
        return 1.0

    @property
    def has_error(self) -> bool:
        return any(self.reliability(mediator) < 1 for mediator in self.ids or (None,))

    @property
    def is_measurable(self) -> bool:
        """Whether true mediators could lie behind measurements with these reliabilities."""
        return True

    @abstractmethod
    def with_change(self, mediator: str | None, change: float) -> Changes:
        """Return the changes that make treatment move this mediator's mean so far."""

    @property
    def ids(self) -> tuple[str, ...]:
        """The ids of the [[mediators]], in the design's order."""
        return ()

    @property
    @abstractmethod
    def change(self) -> float:
        """How far treatment moves the mediator's mean."""

    def change_behind(self, estimand: Estimand) -> float:
        """Return how far treatment moves the mediator of this indirect effect."""
        return self.change

    @staticmethod
    @abstractmethod
    def test_shift(
        trials: Trials, plan: AnalysisPlan, search: Search, start: Array | None
    ) -> tuple[PathEstimates, Flags]:
        """Estimate the first path, and mark the trials whose fit failed."""

    @staticmethod
    def standardized(trial: Trials, events: Sequence[int] = ()) -> tuple[Trials, Array]:
        """Put continuous mediators on a unit scale, and return the size of each new unit."""
        return trial, np.ones(1)

    @staticmethod
    @abstractmethod
    def fit(trial: Trials, search: Search, events: Sequence[int] = ()) -> MediatorFits:
        """Fit one real trial. `events` are the binary ones among several. Raises NoFitError."""

    @staticmethod
    @abstractmethod
    def average(
        mean_of: Callable[[Array], Array], outcome: Array, fits: MediatorFits, covariates: Array
    ) -> tuple[Array, Array]:
        """Average a fitted outcome over the mediators' fitted law and everyone's covariates.

        `outcome` holds the coefficients of the intercept, arm, covariates and mediators. Return
        θ(a, k), the mean under arm a with the mediators of arm k; and the effect through each.
        """

    @staticmethod
    @abstractmethod
    def pilot_values(
        fits: MediatorFits, trial: Trials, units: Array, ids: Sequence[str]
    ) -> PilotValues:
        """Return the inputs that these fits give. `units` undo the standardizing."""


@dataclass(frozen=True)
class OneMediator(Mediators):
    @property
    @abstractmethod
    def law(self) -> MediatorLaw:
        """The law of the true mediator, without any error of measurement."""

    @property
    def explained(self) -> float:
        """The share of it that the covariates explain."""
        return self.values.get(R_SQUARED) or 0.0

    @abstractmethod
    def swept_inputs(self, of_outcome: Sequence[SweptInput]) -> list[SweptInput]:
        """Return its own inputs and the outcome's, in the order of the documents."""

"""What every type of outcome provides."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from medreport.core.checks import Check, Failure
from medreport.core.vocabulary import PerArm
from medreport.estimation.plan import TotalTest
from medreport.keys.key import Draft, Fault, InputValue
from medreport.keys.part import Changes, Part, SweptInput
from medreport.outcomes.timing import Timing

TOTAL_TEST = "analysis.total_test"
AGREEMENT = 1e-6
"""Values that were each typed to about seven digits still agree."""


@dataclass(frozen=True)
class Categories:
    """An ordinal outcome, from its lowest category to its highest."""

    names: tuple[str, ...]
    """It is empty if the design names none."""
    probabilities: PerArm[tuple[float, ...]]
    mean: PerArm[float]
    """The categories are numbered from 0."""
    odds_ratio: float
    """For a higher category. It is 1 if a secondary aim states no total effect."""


@dataclass(frozen=True)
class Outcome(Part, ABC):
    """A design's outcome, and its total effect. The keys include those under [effects]."""

    regression: ClassVar[str]
    """The name of its regression in records, and of the folder of its prose."""
    slope_key: ClassVar[str]
    """The key that states the mediator's coefficient in that regression."""
    conventional_test: ClassVar[str]
    """The value of analysis.total_test that a reviewer would expect."""
    effect_scale: ClassVar[str | None] = None
    """What an effect is measured in, unless that is the design's own unit."""
    in_clusters: ClassVar[bool] = False
    """Whether its regression can size a cluster trial."""
    adjustment_costs_power: ClassVar[bool] = False
    """Whether covariates that predict it widen the errors of its regression."""

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        return iter(())

    @classmethod
    def prepared(cls, values: Mapping[str, Any]) -> Changes:
        """Return the changes that bring a design's inputs to the form that is kept."""
        return {}

    @property
    @abstractmethod
    def total(self) -> float | None:
        """The total effect, if the design states it outright."""

    @property
    @abstractmethod
    def variance(self) -> PerArm[float]:
        """The variance within each arm, before any adjustment."""

    @property
    def ratio_name(self) -> str | None:
        """What the exponential of a coefficient is called, if the regression has a link."""
        return None

    @property
    def stated_means(self) -> str | None:
        """The key that gives the control arm's mean, and with the treated arm's, the total."""
        return None

    @property
    def timing(self) -> Timing | None:
        """How participants enter and leave, if they are not all followed equally long."""
        return None

    @property
    def total_test(self) -> TotalTest:
        return "z"

    @property
    def baseline_share(self) -> float | None:
        """How much of the variance adjustment removes; None if there is no adjustment."""
        return None

    @property
    def analyzed_variance(self) -> PerArm[float]:
        """The variance after any adjustment: the formulas' S_a²."""
        left = 1 - (self.baseline_share or 0)
        return self.variance.map(lambda variance: left * variance)

    @property
    def baseline_variance(self) -> PerArm[float] | None:
        share = self.baseline_share
        return None if share is None else self.variance.map(lambda variance: share * variance)

    @property
    def sd(self) -> float:
        """The unit of a standardized effect."""
        return math.sqrt(sum(self.variance) / 2)

    @property
    def is_supported(self) -> bool:
        """Whether what follows from its inputs is within the supported ranges."""
        return True

    def coefficient(self, stated: float) -> float:
        """Return the mediator's coefficient, from the value of `slope_key`."""
        return stated

    def stated_slope(self, coefficient: float) -> float:
        """Return the value of `slope_key` for this coefficient."""
        return coefficient

    def checks(self, effects_add_up: Check) -> list[Check]:
        """Return its own checks and the given one, in the order of the documents."""
        return [effects_add_up]

    def contradictions(self) -> Iterator[Failure]:
        """Yield each of its own keys that states another total effect than the rest do."""
        return iter(())

    def cautions(self, analyzed: PerArm[float]) -> Iterator[Check]:
        return iter(())

    def completed(self) -> dict[str, InputValue]:
        """Return each input that the design gives for one arm, with the other arm filled in."""
        return {}

    def categories(self, names: tuple[str, ...]) -> Categories | None:
        return None

    def expected_events(self, analyzed: PerArm[float]) -> float | None:
        """Return the number of events, if the tests rest on it."""
        return None

    def varies(self, key: str, arm: int | None) -> bool:
        """Whether this input's value, in this arm, matters."""
        return True

    @abstractmethod
    def swept_totals(self) -> list[SweptInput]: ...

    @abstractmethod
    def swept_inputs(self) -> list[SweptInput]: ...

    @abstractmethod
    def with_total(self, total: float) -> Changes:
        """Return the changes that give this total effect, and keep the control arm."""

    def with_overall(self, total: float) -> Changes:
        """Like `with_total`, for the effect in everyone, whether or not they reach the mediator."""
        return self.with_total(total)

    def with_total_ratio(self, key: str, ratio: float) -> Changes:
        """Return the changes that make this ratio the statement of the total effect."""
        return {key: ratio}

    @abstractmethod
    def canonical(self, total: float | None) -> Changes:
        """Return the changes that leave the total effect stated only once."""

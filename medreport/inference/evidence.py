"""The values that a test reads from a model and from a design."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import ndtr, ndtri, stdtrit

from medreport.core.estimands import Estimand
from medreport.core.normal import Numbers

# The Gauss–Hermite rule with three points.
_NODES, _WEIGHTS = (-(3**0.5), 0.0, 3**0.5), (1 / 6, 2 / 3, 1 / 6)


@dataclass(frozen=True)
class Drift:
    """How an estimated variance V̂ varies, relative to V. Each field is for one participant."""

    covariance: Numbers
    """The covariance with the standardized estimate, taken in the direction of the effect."""
    variance: Numbers
    bias: Numbers

    def in_trial(self, share: Numbers) -> "Drift":
        """Rescale from a group with this share of the participants to the whole trial."""
        return Drift(self.covariance / share**0.5, self.variance / share, self.bias / share)

    def loss_and_spread(self, n: float, critical: float) -> tuple[float, float]:
        """Return the drop in mean, and the SD, of a normal that acts like the statistic.

        The likeness holds near this critical value.
        """
        loss = critical * max(self.bias - self.variance / 4, 0) / (2 * n)
        variance = 1 - critical * self.covariance / n**0.5 + critical**2 * self.variance / (4 * n)
        return float(loss), float(max(variance, 1) ** 0.5)


@dataclass(frozen=True)
class Statistic:
    """The statistic of one path. Its fields may be arrays, with one entry for each allocation."""

    signal: Numbers
    """Its noncentrality is signal · √(n − lost)."""
    lost: Numbers = 0.0
    freedom_rate: Numbers | None = None
    """A t statistic has freedom_rate · n − freedom_spent degrees of freedom; None if normal."""
    freedom_spent: Numbers = 0.0
    drift: Drift | None = None
    drift_in_effect: Drift | None = None
    """The drift of this path's part of the effect's standard error."""

    def noncentrality(self, n: float) -> float:
        return float(self.signal * max(n - self.lost, 0) ** 0.5)

    def freedom(self, n: float) -> float | None:
        return None if self.freedom_rate is None else self.freedom_rate * n - self.freedom_spent

    @property
    def fewest(self) -> float:
        """The smallest n at which the statistic can be computed."""
        return 0.0 if self.freedom_rate is None else (1 + self.freedom_spent) / self.freedom_rate

    def in_trial(self, share: Numbers) -> "Statistic":
        """Rescale from a comparison with this share of the participants to the whole trial."""
        return Statistic(
            self.signal * share**0.5,
            self.lost / share,
            None if self.freedom_rate is None else self.freedom_rate * share,
            self.freedom_spent,
            self.drift and self.drift.in_trial(share),
            self.drift_in_effect and self.drift_in_effect.in_trial(share),
        )

    def at(self, position: int) -> Self:
        return type(self)(*(_entry(value, position) for value in vars(self).values()))


PathPair = tuple[Statistic, Statistic]


@dataclass(frozen=True)
class SumOfProducts:
    """An effect through several mediators. Its paths are vectors, with a term for each mediator."""

    terms: int
    alignment: Numbers
    """The cosine of the angle between the two vectors."""


@dataclass(frozen=True)
class Evidence:
    """What a test needs to know about one estimand under one method."""

    effect: float
    variance: Numbers
    """The variance of the estimator, on the root-N scale."""
    paths: PathPair | None = None
    """For an indirect effect: treatment to mediator, then mediator to outcome."""
    product: bool = True
    """Whether the estimate is the product of the two paths' estimates."""
    summed: SumOfProducts | None = None
    freedom_rate: Numbers | None = None
    freedom_spent: Numbers = 0.0
    """These two give the degrees of freedom, as in `Statistic`, if the estimate has a t test."""
    lost: Numbers = 0.0
    """The participants that its t statistic loses to a covariate, as in `Statistic`."""
    null_variance: Numbers | None = None
    """The variance that the test divides by, if that is the one under the null hypothesis."""

    @property
    def statistic(self) -> Statistic:
        signal = abs(self.effect) / self.variance**0.5 if self.effect else 0.0
        return Statistic(signal, self.lost, self.freedom_rate, self.freedom_spent)

    @property
    def critical_factor(self) -> Numbers:
        """The test's standard error over the estimate's own."""
        return 1.0 if self.null_variance is None else (self.null_variance / self.variance) ** 0.5

    @property
    def has_closed_form(self) -> bool:
        return not self.paths and self.freedom_rate is None

    def in_trial(self, share: Numbers) -> Self:
        paths = self.paths and (self.paths[0].in_trial(share), self.paths[1].in_trial(share))
        rate = None if self.freedom_rate is None else self.freedom_rate * share
        return replace(
            self,
            variance=self.variance / share,
            paths=paths,
            freedom_rate=rate,
            lost=self.lost / share,
            null_variance=None if self.null_variance is None else self.null_variance / share,
        )

    @property
    def detectable(self) -> bool:
        return bool(self.effect and self.variance > 0)

    def at(self, position: int) -> Self:
        """Return the evidence for the allocation at `position`."""
        paths = self.paths and (self.paths[0].at(position), self.paths[1].at(position))
        summed = self.summed and SumOfProducts(
            self.summed.terms, _entry(self.summed.alignment, position)
        )
        own = ("variance", "freedom_rate", "freedom_spent", "lost", "null_variance")
        entries = {name: _entry(getattr(self, name), position) for name in own}
        return replace(self, paths=paths, summed=summed, **entries)


def _entry(value: Numbers, position: int) -> Numbers:
    if isinstance(value, Drift):
        return Drift(*(_entry(part, position) for part in vars(value).values()))
    return float(value[position]) if isinstance(value, np.ndarray) and value.ndim else value


@dataclass(frozen=True)
class Level:
    alpha: float
    sides: int

    @property
    def tail(self) -> float:
        return self.alpha / self.sides

    @cached_property
    def critical(self) -> float:
        return -float(ndtri(self.tail))

    def critical_with(self, freedom: Numbers | None) -> Numbers:
        return self.critical if freedom is None else -stdtrit(freedom, self.tail)

    def for_estimate(self, evidence: Evidence, n: float) -> list[tuple["Level", float]]:
        """Return weighted levels of z tests, whose average power is that of the estimate's test.

        A t test is a z test whose critical value varies as its estimated error does.
        """
        if evidence.freedom_rate is None:
            return [(self, 1.0)]
        freedom = max(evidence.freedom_rate * n - evidence.freedom_spent, 1)
        critical, spread = self.critical_with(freedom), 2 / (9 * freedom)
        # Wilson and Hilferty: the cube root of χ² over its degrees of freedom is nearly normal.
        errors = (max(1 - spread + node * spread**0.5, 0) ** 1.5 for node in _NODES)
        tails = (max(float(ndtr(-critical * error)), 1e-300) for error in errors)
        return [
            (Level(self.sides * t, self.sides), w) for t, w in zip(tails, _WEIGHTS, strict=True)
        ]


@dataclass(frozen=True)
class Hypothesis:
    estimand: Estimand
    level: Level
    direction: float
    """The sign of the planned effect."""
    shift_direction: float
    """The sign of treatment's planned effect on the mediator."""

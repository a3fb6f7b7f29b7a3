"""The sources of a variance, which are all that a way to randomize needs to know of a model."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from medreport.core.normal import Numbers
from medreport.core.vocabulary import PerArm

Source = Literal["mediator", "residual", "slope", "outcome"]
"""The mediator's noise, the outcome's residual noise, their product, or all the outcome's noise."""
Parts = tuple[tuple[Source, PerArm[Numbers]], ...]
"""The parts of one variance, by source and arm. Only their proportions matter."""


@dataclass(frozen=True)
class Composition:
    effects: Mapping[str, Parts]
    paths: Mapping[str, tuple[Parts, Parts]]


def total_of(parts: Parts) -> Numbers:
    return sum(sum(arms) for _, arms in parts)


def sized(parts: Parts, variance: Numbers) -> Parts:
    """Scale the parts so that they add up to this variance."""
    factor = variance / total_of(parts)
    return tuple((source, arms.map(lambda part: factor * part)) for source, arms in parts)


def of_difference(source: Source, variance: PerArm[float], share: Numbers) -> Parts:
    """Return the parts of the variance of a difference between the arms' means."""
    return ((source, PerArm(variance.control / (1 - share), variance.treated / share)),)


def of_slope(weight: PerArm[float], share: Numbers) -> Parts:
    """Return the parts of a slope's variance. Each participant adds their arm's weight of noise."""
    return (("slope", PerArm(weight.control * (1 - share), weight.treated * share)),)


def pooled(pair: PerArm[float], share: Numbers) -> Numbers:
    """Return the average over the arms, weighted by the allocation."""
    return pair.control + share * (pair.treated - pair.control)


def difference_variance(variance: PerArm[float], share: Numbers) -> Numbers:
    """Return the root-N variance of a difference between the arms' means."""
    return variance.control / (1 - share) + variance.treated / share


def welch_freedom(variance: PerArm[float], share: Numbers) -> tuple[Numbers, Numbers]:
    """Return Satterthwaite's degrees of freedom to first order in 1/n: a rate, and those spent."""
    whole = difference_variance(variance, share)
    parts = [(variance[arm] / size / whole, size) for arm, size in enumerate((1 - share, share))]
    rate = 1 / sum(part**2 / size for part, size in parts)
    return rate, rate**2 * sum((part / size) ** 2 for part, size in parts)

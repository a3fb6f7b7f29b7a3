"""What an analysis found. Its plain form is the output of `analyze --json`."""

from collections.abc import Mapping
from dataclasses import dataclass

from medreport.core.vocabulary import ArmName, PerArm


@dataclass(frozen=True)
class Coefficient:
    """One statistic of a test, in the data's own units."""

    name: str
    estimate: float
    se: float
    statistic: float
    df: float | None
    """None for a z statistic."""
    p: float
    ratio: float | None = None
    """The estimate's exponential, if that is an odds ratio or a hazard ratio."""


@dataclass(frozen=True)
class EstimatedEffect:
    estimate: float
    se: float | None
    """The error and the interval are None if they need a bootstrap and there was none."""
    lower: float | None
    upper: float | None
    p: float
    """The largest p value of the statistics."""
    coverage: float
    alpha: float
    sides: int
    direction: int | None
    """The sign that a one-sided test looks for."""
    significant: bool
    listed: bool
    """Whether the trial was sized for it, or has it as a secondary aim."""
    test: str
    statistics: tuple[Coefficient, ...]
    """A joint test has one statistic for each of its two paths."""


@dataclass(frozen=True)
class IntentionToTreat(EstimatedEffect):
    """The total effect in everyone who has the outcome, whatever else they lack."""

    n: int


@dataclass(frozen=True)
class LargestWeight:
    weight: float
    arm: ArmName
    share: float
    """Its share of the sum of that arm's weights."""


@dataclass(frozen=True)
class Resamples:
    resamples: int
    failed: int
    seed: int


@dataclass(frozen=True)
class AnalyzedTrial:
    n: int
    analyzed: PerArm[int]
    rows_left_out: int
    """How many were left out for missing values."""
    clusters: PerArm[int] | None
    events: PerArm[int] | None
    method: str
    ratio: str | None
    """What a coefficient's `ratio` is called."""
    mediators: Mapping[str, str]
    """The column of each of the [[mediators]], by id."""
    results: Mapping[str, EstimatedEffect]
    """The effects in the complete cases. Natural effects with no estimate are absent."""
    intention_to_treat: IntentionToTreat
    largest_weight: LargestWeight | None
    bootstrap: Resamples | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

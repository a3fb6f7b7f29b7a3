"""What an analysis found. Its plain form is the output of `analyze --json`."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from medreport.core.vocabulary import ArmName, PerArm

Limits = tuple[float | None, float | None]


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
    """The estimate's exponential, if that is an odds, hazard or rate ratio."""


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
class Interval:
    estimate: float
    lower: float | None
    upper: float | None


@dataclass(frozen=True)
class ProportionMediated(Interval):
    """The indirect effect under treatment, over its sum with the direct effect under control."""

    mediators: Mapping[str, Interval]


@dataclass(frozen=True)
class TippingPoint:
    """Correlations between the errors of the mediator and of the outcome."""

    rho: float
    """At this one, the indirect effect is zero."""
    rho_limit: float
    """At this one, the interval of the mediator's slope reaches zero."""
    mediators: Mapping[str, "TippingPoint"] = field(default_factory=dict)


@dataclass(frozen=True)
class EValue:
    ratio: float
    """The treated arm's mean, over what it would be with the control arm's mediator."""
    ratio_lower: float | None
    ratio_upper: float | None
    e_value: float
    e_value_limit: float | None
    mediators: Mapping[str, "EValue"] = field(default_factory=dict)


@dataclass(frozen=True)
class TrialTimes:
    """The times of a design with [follow_up], in the data's unit."""

    horizon: float
    mediator_at: float
    ended_before_mediator: PerArm[int]
    events_before_mediator: PerArm[int]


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
    interval: str
    """The kind of the natural effects' intervals, as analysis.interval names it."""
    proportion_mediated: ProportionMediated | None
    sensitivity: TippingPoint | EValue | None
    corrected: Mapping[str, Interval] | None
    """The natural effects, corrected for error in the mediators."""
    follow_up: TrialTimes | None
    largest_weight: LargestWeight | None
    bootstrap: Resamples | None
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

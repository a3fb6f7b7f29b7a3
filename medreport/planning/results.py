"""What sizing a design gives."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Annotated, Literal

from medreport.core.plain import Added
from medreport.core.vocabulary import CovariateLaw
from medreport.randomization.scheme import GroupSizes

Undetectable = Literal["no_attainable_effect", "no_mediator_shift", "weak_mediator_shift"]
Path = Literal["shift", "mediator_effect"]


@dataclass(frozen=True)
class Result:
    """One estimand under the sizing method. A value that does not exist is None."""

    effect: float | None
    standardized_effect: float | None
    """The effect over the root of the arms' mean outcome variance."""
    variance: float | None
    """The variance on the root-N scale. None if the test is of a coefficient, not the effect."""
    alpha: float
    n: int | None
    """The ceiling of the formula, before rounding by arm."""
    analyzed: GroupSizes | None
    randomized: GroupSizes | None
    achieved_power: float | None
    """The power at this estimand's own analyzed sizes."""
    power_at_ate_n: float | None
    power_at_recommended_n: float | None
    power_at_planned_n: float | None
    detectable_effect: float | None
    """The smallest effect with the power at planned_n, signed like the target."""
    detectable_effect_reason: Undetectable | None
    events: Annotated[int | None, Added("1.1.0")] = None
    """The events expected among the analyzed, for an outcome whose tests rest on them."""
    clusters: Annotated[GroupSizes | None, Added("1.1.0")] = None


@dataclass(frozen=True)
class Recommendation:
    estimand: str
    """The listed estimand that needs most."""
    analyzed: GroupSizes
    randomized: GroupSizes
    clusters: Annotated[GroupSizes | None, Added("1.1.0")] = None


@dataclass(frozen=True)
class SufficientSize:
    """For a fixed number of clusters."""

    needed: int | None
    """The smallest mean size at which every listed estimand has the power; None if none does."""
    ceiling: float
    """The lowest of their powers, however large the clusters."""
    estimand: str
    """The estimand that has that lowest power."""


@dataclass(frozen=True)
class Planned:
    """The size that was fixed in advance."""

    randomized: GroupSizes
    analyzed: float
    """planned_n × (1 − attrition), which need not be whole."""
    underpowered: tuple[str, ...]
    clusters: Annotated[GroupSizes | None, Added("1.1.0")] = None
    cluster_size: Annotated[SufficientSize | None, Added("1.1.0")] = None


@dataclass(frozen=True)
class AsAnalyzed:
    """The answer with the variance of the planned analysis in place of the sizing method's."""

    recommendation: Recommendation | None
    detectable_effect: Mapping[str, float | None]


@dataclass(frozen=True)
class Comparison:
    """One natural effect under one method."""

    effect: float | None
    variance: float | None
    n: int | None
    randomized: GroupSizes | None
    power_at_ate_n: float | None
    power_at_recommended_n: float | None
    power_at_planned_n: float | None
    pooled: bool
    """Whether the method estimates the pooled value of two effects that differ."""


@dataclass(frozen=True)
class Bound:
    variance: float
    n: int | None


@dataclass(frozen=True)
class JointSignificance:
    n: int | None
    power_at_recommended_n: float
    power_at_planned_n: float | None


@dataclass(frozen=True)
class Optimum:
    treated_share: float
    """The share in one comparison, to the nearest 1% unless the design's own does as well."""
    n: int
    saving: int
    """How far `n` is below its value at the design's allocation."""
    randomized_total: int
    at_limit: bool
    """Whether the search ended at its bound of 9 to 1."""


@dataclass(frozen=True)
class Allocation:
    estimands: Mapping[str, Optimum | None]
    recommendation: Optimum | None


@dataclass(frozen=True)
class UnderTest:
    """One estimand under one test, with the planned method."""

    n: int | None
    analyzed: GroupSizes | None
    randomized: GroupSizes | None
    power_at_recommended_n: float | None
    power_at_planned_n: float | None
    path_power: Mapping[Path, float] | None
    """Each path's power at the trial's own size, if the test is made of one for each path."""
    limiting_path: Path | None


@dataclass(frozen=True)
class PaperSize:
    """What the method paper's formula would recommend."""

    method: str
    recommendation: Recommendation
    relation: Literal["fewer", "similar", "more"]
    """How it compares with the size that the planned analysis needs. Similar is within 3%."""


@dataclass(frozen=True)
class SizeBySimulation:
    estimand: str
    n: int
    lower: int
    upper: int
    """The ends of a 95% Monte Carlo interval for `n`."""
    formula_n: int
    trials: int
    seed: int
    covariates: CovariateLaw
    stretch: Mapping[str, float]
    """For each listed estimand, the size that simulated trials need over the formula's."""


@dataclass(frozen=True, kw_only=True)
class Sizing:
    results: Mapping[str, Result]
    recommendation: Recommendation | None
    """For a secondary aim it is the size for the total effect, or None if there is none."""
    planned: Planned | None
    as_analyzed: AsAnalyzed
    comparisons: Mapping[str, Mapping[str, Comparison]]
    joint_significance: Mapping[str, JointSignificance]
    bounds: Mapping[str, Mapping[str, Bound]]
    allocation: Annotated[Mapping[str, Allocation], Added("1.1.0", keys=("planned",))]
    """The optima for the sizing method, the planned method and, as `planned`, the planned test."""
    tests: Annotated[Mapping[str, Mapping[str, UnderTest]], Added("1.1.0")] = field(
        default_factory=dict
    )
    paper: Annotated[PaperSize | None, Added("1.1.0")] = None
    size_by_simulation: Annotated[SizeBySimulation | None, Added("1.1.0")] = None

    @property
    def recommended(self) -> Recommendation:
        """The recommendation, which always exists unless mediation is a secondary aim."""
        assert self.recommendation
        return self.recommendation

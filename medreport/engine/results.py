"""What sizing a design gives."""

from collections.abc import Mapping
from dataclasses import dataclass

from medreport.core.vocabulary import Estimand, Method
from medreport.engine.allocation import Allocation
from medreport.engine.detectable import Undetectable
from medreport.engine.joint_significance import JointSignificance
from medreport.engine.plan import GroupSizes


@dataclass(frozen=True)
class Result:
    """One estimand under the sizing method. A value that does not exist is None."""

    effect: float | None
    standardized_effect: float | None
    """The effect over the root of the arms' mean outcome variance."""
    variance: float
    """On the root-N scale."""
    alpha: float
    n: int | None
    """The ceiling of the formula, before rounding by arm."""
    analyzed: GroupSizes | None
    randomized: GroupSizes | None
    achieved_power: float | None
    """At this estimand's own analyzed sizes."""
    power_at_ate_n: float | None
    power_at_recommended_n: float | None
    power_at_planned_n: float | None
    detectable_effect: float | None
    """The smallest effect with the power at planned_n, signed like the target."""
    detectable_effect_reason: Undetectable | None


@dataclass(frozen=True)
class Recommendation:
    estimand: Estimand
    """The listed estimand that needs most."""
    analyzed: GroupSizes
    randomized: GroupSizes


@dataclass(frozen=True)
class Planned:
    """The size that was fixed in advance."""

    randomized: GroupSizes
    analyzed: float
    """planned_n × (1 − attrition), which need not be whole."""
    underpowered: tuple[Estimand, ...]


@dataclass(frozen=True)
class AsAnalyzed:
    """The planned analysis's own answer. It differs only for a design sized with known ratios."""

    recommendation: Recommendation | None
    detectable_effect: Mapping[Estimand, float | None]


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
class Sizing:
    results: Mapping[Estimand, Result]
    recommendation: Recommendation
    planned: Planned | None
    as_analyzed: AsAnalyzed
    comparisons: Mapping[Method, Mapping[Estimand, Comparison]]
    joint_significance: Mapping[Estimand, JointSignificance]
    """For the indirect effects of a continuous mediator."""
    bounds: Mapping[str, Mapping[Estimand, Bound]]
    allocation: Mapping[Method, Allocation]
    """For the sizing method and for the planned analysis."""

"""The sizes and powers at one value of something that is being varied."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Annotated

from medreport.core.errors import NoLawError
from medreport.core.plain import Added
from medreport.models.laws import Laws
from medreport.planning.plan import Plan
from medreport.planning.power import PowerCalculator, TrialSize
from medreport.planning.results import Recommendation


@dataclass(frozen=True)
class PlannedPoint:
    """The listed estimands under the planned analysis."""

    n: Mapping[str, int | None]
    power: Mapping[str, float | None]
    """At the trial's own size."""
    randomized_total: int | None
    set_by: str | None
    clusters: int | None = None


@dataclass(frozen=True)
class Point:
    """Under the approach that sets the recommended size."""

    value: float
    n: Mapping[str, int | None]
    randomized_total: int | None
    """The recommendation at this value."""
    set_by: str | None
    incoherent: str | None
    """The id of the check that fails here, if one does."""
    planned: Annotated[PlannedPoint | None, Added("1.1.0")] = None
    clusters: Annotated[int | None, Added("1.1.0")] = None


def point_at(
    value: float, plan: Plan, laws_at: Callable[[], Laws], trial: TrialSize | None = None
) -> Point:
    """With the trial's size, the point also has the figures of the planned analysis."""
    try:
        sized = PowerCalculator(laws_at(), plan, plan.sizing)
    except NoLawError as error:
        return Point(value, dict.fromkeys(plan.by_id), None, None, error.check)
    real = sized if plan.test_is_named else PowerCalculator(sized.laws, plan, plan.analysis)
    planned = planned_point(real, trial) if trial else None
    if needed := sized.recommendation:
        total, clusters = needed.randomized.total, clusters_of(needed)
        return Point(value, sized.sizes, total, needed.estimand, None, planned, clusters)
    return Point(value, sized.sizes, None, None, "targets", planned)


def planned_point(calculator: PowerCalculator, trial: TrialSize) -> PlannedPoint:
    names, needed = [estimand.id for estimand in calculator.plan.listed], calculator.recommendation
    return PlannedPoint(
        {name: calculator.size_of(name) for name in names},
        {name: calculator.power(name, *trial) for name in names},
        needed.randomized.total if needed else None,
        needed.estimand if needed else None,
        clusters_of(needed),
    )


def clusters_of(needed: Recommendation | None) -> int | None:
    return needed.clusters.total if needed and needed.clusters else None

"""The sizes at one value of something that is being varied."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass

from medreport.models.laws import Laws, NoLawError
from medreport.planning.appraisal import Appraisal
from medreport.planning.plan import Plan


@dataclass(frozen=True)
class Point:
    value: float
    n: Mapping[str, int | None]
    randomized_total: int | None
    """The recommendation at this value."""
    set_by: str | None
    incoherent: str | None
    """The id of the check that fails here, if one does."""


def point_at(value: float, plan: Plan, laws_at: Callable[[], Laws]) -> Point:
    try:
        appraisal = Appraisal(laws_at(), plan, plan.sizing)
    except NoLawError as error:
        return Point(value, dict.fromkeys(plan.by_id), None, None, error.check)
    if needed := appraisal.recommendation:
        return Point(value, appraisal.sizes, needed.randomized.total, needed.estimand, None)
    return Point(value, appraisal.sizes, None, None, "targets")

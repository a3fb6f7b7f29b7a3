"""The [follow_up] table of a pilot whose outcome is a time to an event."""

from typing import Any

from medreport.core.vocabulary import PerArm, each_arm
from medreport.data.column import equal_as_stored
from medreport.data.dataset import Dataset
from medreport.estimation.risk_sets import kaplan_meier

TABLE = "follow_up"


def follow_up_table(dataset: Dataset) -> dict[str, Any]:
    """Everyone is followed as long as in the pilot, until the user gives a recruitment period."""
    request = dataset.request
    return {
        "unit": request.time_unit,
        "at": request.follow_up,
        "recruitment": 0,
        "minimum": request.follow_up,
        "dropout": vars(dropout(dataset)),
        **({"mediator_at": request.mediator_at} if request.mediator_at else {}),
    }


def dropout(dataset: Dataset) -> PerArm[float]:
    """Return the chance of leaving early if no event came first: Kaplan–Meier, in reverse."""
    everyone, end = dataset.with_outcome, dataset.request.follow_up or 0
    times, events = everyone.outcome.times, everyone.outcome.values
    assert times is not None
    left = ((events == 0) & (times < end) & ~equal_as_stored(times, end)).astype(float)
    return each_arm(
        lambda arm: kaplan_meier(times[everyone.treated == arm], left[everyone.treated == arm])[0]
    )

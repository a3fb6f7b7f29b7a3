"""Whether a time-to-event outcome was followed to the stated end."""

import numpy as np

from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.data.column import equal_as_stored, plain_number
from medreport.data.dataset import Dataset
from medreport.data.doubts import Doubt

# With fewer at risk, one more event moves the Kaplan–Meier risk by over a tenth of what is left.
_FEW_AT_RISK = 10


def require_follow_up(dataset: Dataset) -> tuple[Doubt, ...]:
    """Refuses a risk that the data cannot estimate, and doubts one that rests on few people."""
    request, outcome, doubts = dataset.request, dataset.outcome, []
    if outcome.times is None or request.follow_up is None:
        return ()
    end, cut = request.follow_up, [dataset.rows_used.control]
    by_arm = zip(
        ARM_NAMES, np.split(outcome.times, cut), np.split(outcome.values, cut), strict=True
    )
    longest = min(float(times.max()) for times in np.split(outcome.times, cut))
    for arm, times, events in by_arm:
        reached = (times >= end) | equal_as_stored(times, end)
        if not reached.any() and not events[times == times.max()].all():
            rule = (
                f"No one in the {arm} arm is followed to {plain_number(end)}, so its risk by then "
                "cannot be estimated."
            )
            remedy = f"Give --follow-up {plain_number(longest)} or less, in this column's units."
            raise request.refusal(rule, remedy, request.time)
        if reached.sum() < min(_FEW_AT_RISK, (~reached & (events == 0)).sum()):
            message = (
                f"In the {arm} arm {reached.sum()} reached {plain_number(end)} in {request.time}, "
                "so its risk by then is uncertain. An earlier --follow-up would rest on more."
            )
            doubts.append(Doubt("few who were followed to the end", message))
    return tuple(doubts)


def censored_early(dataset: Dataset) -> PerArm[int]:
    """Count those who left before the end of follow-up, without the event."""
    times, end = dataset.outcome.times, dataset.request.follow_up
    if times is None or end is None:
        return PerArm(0, 0)
    early = (times < end) & ~equal_as_stored(times, end) & (dataset.outcome.values == 0)
    return PerArm(*(int(arm.sum()) for arm in np.split(early, [dataset.rows_used.control])))

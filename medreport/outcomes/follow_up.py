"""The [follow_up] table: its keys, and the timing that they must respect."""

from collections.abc import Iterator
from typing import Annotated

from medreport.core import limits
from medreport.keys.key import FOLLOW_UP, Condition, Draft, Fault, Key, path_of
from medreport.keys.kinds import OneOrByArm
from medreport.keys.values import Number, Text
from medreport.outcomes.risk import PROBABILITY

AT = "follow_up.at"
RECRUITMENT = "follow_up.recruitment"
MINIMUM = "follow_up.minimum"
DROPOUT = "follow_up.dropout"
MEDIATOR_AT = "follow_up.mediator_at"

Time = Annotated[float, Number(*limits.TIME_RANGE)]
_TimeOrZero = Annotated[float, Number(0, limits.TIME_RANGE[1])]


def _needs_a_time(draft: Draft) -> bool:
    dropout = (draft.number(DROPOUT + arm) for arm in ("", ".control", ".treated"))
    return PROBABILITY in draft or any(dropout)


FOLLOW_UP_KEYS = (
    Key(
        f"{FOLLOW_UP}.unit",
        Annotated[str, Text(40, r"(?s).*[^\d\s.,].*", '"months"')],
        "Unit of time",
        'The unit of every time in the design, in the plural: "months".',
        required=True,
        example='"months"',
    ),
    Key(
        AT,
        Time,
        "Time of the stated risks",
        "The time after randomization by which the outcome's probability and the dropout apply.",
        unit="time",
        required=Condition(
            _needs_a_time,
            "A probability, or a share who drop out, needs the time by which it applies.",
            "Add at = 12 under [follow_up], in the table's unit.",
        ),
        usual=True,
    ),
    Key(
        RECRUITMENT,
        _TimeOrZero,
        "Recruitment period",
        "How long recruitment lasts, at an even pace. With 0, everyone is followed equally long.",
        unit="time",
        supported=(0, limits.TIME_RANGE[1]),
        required=True,
        example="24",
        moves_horizon=True,
        scale="log",
    ),
    Key(
        MINIMUM,
        _TimeOrZero,
        "Minimum follow-up",
        "How long the last person randomized is followed. Everyone is followed to that same date.",
        unit="time",
        required=True,
        example="12",
        moves_horizon=True,
    ),
    Key(
        DROPOUT,
        OneOrByArm[Annotated[float, Number(*limits.DROPOUT_RANGE, share=True)]],
        "Dropout",
        "The share who would be lost by the time of the stated risks, if they had no event. They "
        "count until they leave.",
        unit="share",
        supported=limits.DROPOUT_RANGE,
        usual=True,
        default=0.0,
        scale="logit",
    ),
    Key(
        MEDIATOR_AT,
        _TimeOrZero,
        "Time of the mediator",
        "How long after randomization the mediator is measured. Earlier events count only for the "
        "total effect.",
        unit="time",
        usual=True,
        default=0.0,
        moves_horizon=True,
    ),
)


def timing_faults(draft: Draft) -> Iterator[Fault]:
    minimum, recruitment = draft.number(MINIMUM), draft.number(RECRUITMENT)
    if minimum is None or recruitment is None or min(minimum, recruitment) < 0:
        return
    measured = draft.number(MEDIATOR_AT) or 0
    if measured > minimum:
        rule = (
            f"The trial would end before the last participant's mediator is measured: the minimum "
            f"follow-up is {minimum:g}."
        )
        remedy = f"Give it a value from 0 to {minimum:g}, or lengthen follow_up.minimum."
        yield Fault(path_of(MEDIATOR_AT), rule, remedy)
    elif minimum + recruitment - measured < limits.TIME_RANGE[0]:
        rule = "Nobody would be followed after the mediator is measured."
        yield Fault(path_of(MINIMUM), rule, f"Give it a value above {measured:g}.")

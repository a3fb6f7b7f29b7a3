"""The times of a design with [follow_up]: its horizon, and when the mediator is measured."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from medreport.analysis.results import TrialTimes
from medreport.core.errors import InputError, Problem
from medreport.core.numbers import count, number
from medreport.core.vocabulary import each_arm
from medreport.data.dataset import Dataset
from medreport.data.request import Request
from medreport.models.analysis import Analysis
from medreport.planning.solving import SolvedDesign

_DAYS = {"hour": 1 / 24, "day": 1.0, "week": 7.0, "month": 365.25 / 12, "year": 365.25}
# Neighboring units differ by a factor of 4 or more.
_SUSPECT_LENGTH = 2.5


def with_planned_times(design: SolvedDesign, request: Request) -> Request:
    """Give the request the design's times, in the data's unit."""
    if not (planned := design.tables.follow_up):
        if request.horizon is None:
            return request
        rule = "--horizon is for a design with [follow_up]."
        raise InputError(Problem(rule, "Leave it out. For a time to an event, give --follow-up."))
    scale = _in_data_unit(design, request)
    return replace(
        request,
        horizon=_horizon(design, request) if request.horizon is None else request.horizon,
        mediator_at=scale * planned.mediator_at,
    )


def _in_data_unit(design: SolvedDesign, request: Request) -> float:
    """Return the length of the design's unit of time."""
    assert design.tables.follow_up
    if not request.time_unit:
        return 1.0
    own = design.tables.follow_up.unit
    if not (days := _DAYS.get(own.strip().casefold().removesuffix("s"))):
        rule = f'The design\'s unit of time, "{own}", cannot be converted to {request.time_unit}.'
        raise InputError(Problem(rule, "Give the times in that unit, and leave out --time-unit."))
    return days / _DAYS[request.time_unit.removesuffix("s")]


def _horizon(design: SolvedDesign, request: Request) -> float:
    planned = design.tables.follow_up
    assert planned
    return _in_data_unit(design, request) * (planned.minimum + planned.recruitment / 2)


def timing(dataset: Dataset) -> TrialTimes | None:
    request, everyone = dataset.request, dataset.with_outcome
    if request.horizon is None:
        return None
    early = each_arm(lambda arm: everyone.ended_early & (everyone.treated == arm))
    return TrialTimes(
        request.horizon,
        request.mediator_at or 0.0,
        everyone.count_ended_early,
        early.map(lambda flags: int(everyone.outcome.values[flags].sum())),
    )


def described(analysis: Analysis, dataset: Dataset) -> str:
    if dataset.request.horizon is None:
        return analysis.description
    return analysis.description.replace("the end of follow-up", "the horizon")


def timing_notes(design: SolvedDesign, dataset: Dataset) -> Iterator[str]:
    if not (found := timing(dataset)):
        return
    assert design.tables.follow_up
    unit = dataset.request.time_unit or design.tables.follow_up.unit
    yield (
        f"The times are taken to be in {unit}. The tests use all the follow-up, and "
        f"the risks are those at {number(found.horizon, 4)} {unit} after randomization."
    )
    if found.mediator_at:
        ended, events = sum(found.ended_before_mediator), sum(found.events_before_mediator)
        yield (
            "The natural effects are in those who are event-free and still followed at "
            f"{number(found.mediator_at, 4)} {unit}, when the mediator is measured. That leaves "
            f"out {count(ended)}, of whom {count(events)} had the event, and assumes that those "
            "events do not depend on the mediator. The total effect counts everyone."
        )


def timing_warnings(design: SolvedDesign, dataset: Dataset) -> Iterator[str]:
    request, times = dataset.request, dataset.with_outcome.outcome.times
    if not (planned := design.tables.follow_up) or times is None:
        return
    if request.follow_up is not None:
        yield (
            "--follow-up was not used, because the design's analysis uses all the follow-up. To "
            "give the risks at another time, use --horizon."
        )
    if not np.isclose(request.horizon or 0, horizon := _horizon(design, request)):
        yield f"The risks are not at the design's horizon, which is {number(horizon, 4)}."
    length = _in_data_unit(design, request) * (planned.minimum + planned.recruitment)
    if times.max() > _SUSPECT_LENGTH * length:
        yield (
            f"{request.time} runs to {number(times.max())}, and the design's trial lasts "
            f"{number(length)} {request.time_unit or planned.unit}. If the column is in another "
            "unit, name that with --time-unit."
        )

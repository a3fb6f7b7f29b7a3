"""Checks that a dataset has enough rows, clusters, variation and follow-up for a fit."""

from collections.abc import Iterator

import numpy as np

from medreport.core import limits
from medreport.core.errors import Problem
from medreport.core.vocabulary import ARM_NAMES
from medreport.data.coding import Variable
from medreport.data.column import equal_as_stored, plain_number
from medreport.data.dataset import SPARE_ROWS, Dataset, require_rows
from medreport.data.messages import Doubt, as_argument, refuse_if_any
from medreport.estimation.samples import Trials

# With fewer at risk, one more event moves the Kaplan–Meier risk by over a tenth of what is left.
_FEW_AT_RISK = 10


def require_size(dataset: Dataset, trial: Trials, by_arm: bool, fewest_clusters: int) -> None:
    """`by_arm` says whether a regression on the covariates is fitted within each arm."""
    request, used, terms = dataset.request, dataset.rows_used, len(dataset.terms.owners)
    require_rows(used, by_arm * terms + SPARE_ROWS, dataset.gaps, request)
    if sum(used) < (fewest := terms + len(dataset.mediators) + SPARE_ROWS):
        rule = f"There are {sum(used)} complete rows, and the model needs {fewest}."
        raise request.refusal(rule, "Use more data, or fewer covariates or mediators.")
    for name, sizes in zip(ARM_NAMES, trial.clusters.sizes if trial.clusters else (), strict=False):
        if len(sizes) < fewest_clusters:
            rule = f"Each arm needs {fewest_clusters} clusters or more"
            rule += f", and the {name} arm has {len(sizes)}."
            remedy = "Check that the column names what was randomized, or use more clusters."
            if request.in_groups:
                remedy = (
                    "Leave the cell empty for anyone who is in no group, or name the code for that "
                    f"with --missing {as_argument(f'{request.cluster}=CODE')}. Fewer groups cannot "
                    "show how much groups differ."
                )
            raise request.refusal(rule, remedy, request.cluster)


def constant_arms(dataset: Dataset) -> Iterator[tuple[Variable, str]]:
    """Yield each mediator or outcome that does not vary in an arm, and a sentence that says so."""
    for variable in (*dataset.mediators, dataset.outcome):
        for arm, values in zip(ARM_NAMES, dataset.by_arm(variable.values), strict=True):
            if variable.times is not None and not values.any():
                yield variable, f"No one in the {arm} arm has the event by the end of follow-up."
                break
            if variable.times is None and np.ptp(values) < 1 / limits.LARGEST_MAGNITUDE:
                first = values[0]
                value = ("no", "yes")[int(first)] if variable.is_binary else plain_number(first)
                value = variable.categories[int(first)] if variable.categories else value
                yield variable, f'"{variable.name}" is {value} for the whole {arm} arm.'
                break


def require_variation(dataset: Dataset) -> None:
    problems = list[Problem]()
    for variable, rule in constant_arms(dataset):
        remedy = "Check --event, and that --follow-up is in the units of --time."
        if variable.times is None:
            rule = f"There is an empty cell: {rule}"
            remedy = "Use another threshold or column, or more data."
        problems += dataset.request.refusal(rule, remedy, variable.column).problems
    refuse_if_any(problems)


def require_follow_up(dataset: Dataset) -> list[Doubt]:
    """Refuse a risk that the data cannot estimate, and warn of one that rests on few people."""
    request, outcome, doubts = dataset.request, dataset.outcome, []
    if outcome.times is None or (end := request.risks_at) is None:
        return []
    arm_times, arm_events = dataset.by_arm(outcome.times), dataset.by_arm(outcome.values)
    flag = "--follow-up" if request.horizon is None else "--horizon"
    longest = min(float(times.max()) for times in arm_times)
    for arm, times, events in zip(ARM_NAMES, arm_times, arm_events, strict=True):
        reached = (times >= end) | equal_as_stored(times, end)
        if not reached.any() and not events[times == times.max()].all():
            rule = (
                f"No one in the {arm} arm is followed to {plain_number(end)}, so its risk by then "
                "cannot be estimated."
            )
            remedy = f"Give {flag} {plain_number(longest)} or less, in this column's units."
            if request.horizon is not None:
                remedy += " If those are not the design's, name them with --time-unit."
            raise request.refusal(rule, remedy, request.time)
        if reached.sum() < min(_FEW_AT_RISK, (~reached & (events == 0)).sum()):
            message = (
                f"In the {arm} arm {reached.sum()} reached {plain_number(end)} in {request.time}, "
                f"so its risk by then is uncertain. An earlier {flag} would rest on more."
            )
            doubts.append(Doubt("few who were followed to the end", message))
    return doubts

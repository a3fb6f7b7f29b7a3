"""Checks that the data are what the design plans for, so that no other analysis runs unnoticed."""

import re
from collections.abc import Iterator

from medreport.core import limits
from medreport.core.errors import Problem
from medreport.core.text import series
from medreport.data.coding import BINARY, TIME_TO_EVENT
from medreport.data.column import plain_number
from medreport.data.dataset import Dataset
from medreport.data.files.headings import distinct_ids
from medreport.data.files.sheet import comparable
from medreport.data.messages import refuse_if_any
from medreport.data.request import Request
from medreport.estimators.registry import KEYS, declared
from medreport.keys.key import generic
from medreport.outcomes.continuous import ADJUSTING_KEYS
from medreport.planning.solving import SolvedDesign

_BASELINE_GROUPS = ("mediator baseline", "outcome baseline")


def require_planned_columns(design: SolvedDesign, request: Request) -> None:
    """Check the flags against the design, which can be done before the file is read."""
    refuse_if_any(_flag_problems(design, request))


def _flag_problems(design: SolvedDesign, request: Request) -> Iterator[Problem]:
    tables, given = design.tables, len(request.mediators)
    if given != (wanted := len(tables.mediators) or 1):
        ids = series(entry.id for entry in tables.mediators)
        has = f"{wanted} mediators, {ids}" if wanted > 1 else "one mediator"
        rule = f"The design has {has}, and --mediator names {given}."
        yield Problem(rule, "Give --mediator once for each of the design's mediators.")
    if (tables.outcome.type == TIME_TO_EVENT) != bool(request.time):
        both = "--time and --follow-up"
        remedy = f"Leave out {both}." if request.time else f"Give {both}."
        yield Problem(f"The design's outcome is {tables.outcome.type}.", remedy)
    if design.plan.scheme.independent and request.cluster:
        rule = "The design randomizes individuals, and its analysis takes no account of clusters."
        remedy = 'Leave out --cluster, or use a design with randomization = "cluster".'
        yield Problem(rule, remedy)
    elif not (design.plan.scheme.independent or request.cluster):
        yield Problem("The design randomizes clusters.", "Name their column with --cluster.")
    adjusts = any(key in design.inputs.supplied for key in ADJUSTING_KEYS)
    if (tables.analysis.covariates or adjusts) and not request.covariates:
        planned = series(tables.analysis.covariates) or "baseline covariates"
        rule = f"The design's analysis adjusts for {planned}, and no covariate was given."
        yield Problem(rule, "Name their columns with --covariates.")


def require_planned_types(design: SolvedDesign, dataset: Dataset) -> None:
    roles, problems = [("mediator", each) for each in dataset.mediators], list[Problem]()
    for role, variable in [*roles, ("outcome", dataset.outcome)]:
        planned, column = design.model.kind.types[role], variable.column
        if variable.type == planned:
            continue
        rule = f"The design's {role} is {planned}, and this column was read as {variable.type}."
        remedy = f"Leave out any threshold; if it is a real amount, add --continuous {column}"
        if planned == BINARY:
            remedy = f"Give the planned threshold with --{role}-at-least or --{role}-below"
        remedy += ". Or name another column."
        problems += dataset.request.refusal(rule, remedy, column).problems
    refuse_if_any(problems)


def matched_mediators(design: SolvedDesign, request: Request) -> dict[str, str]:
    """Find each id's column, in the design's order. Match by name, and the rest by position."""
    entries, columns, found = design.tables.mediators, request.mediators, dict[str, str]()
    for column, derived in zip(columns, distinct_ids(columns), strict=True):
        by_name = [e.id for e in entries if comparable(e.name or "") == comparable(column)]
        by_id = [e.id for e in entries if e.id == derived]
        if free := [name for name in (*by_name, *by_id) if name not in found]:
            found[free[0]] = column
    left = (column for column in columns if column not in found.values())
    return {entry.id: found.get(entry.id) or next(left) for entry in entries}


def departures(design: SolvedDesign, dataset: Dataset) -> Iterator[str]:
    """Warn of each sign that this may not be the planned analysis."""
    tables, request = design.tables, dataset.request
    yield from _covariate_departures(design, request)
    planned = tables.trial.control, tables.trial.treated
    if names := dataset.arms.names:
        crossed = zip(planned, (names.treated, names.control), strict=True)
        if any(stated and comparable(stated) == comparable(name) for stated, name in crossed):
            yield (
                f'The arms seem to be swapped: "{names.treated}" was taken as treated and '
                f'"{names.control}" as control, and [trial] in the design has them otherwise. '
                "Name them with --treated and --control."
            )
    if (arms := 1 + len(dataset.arms.others)) > (treated := design.plan.scheme.treated_arms):
        yield (
            f"{request.treatment} has {arms + 1} levels, and the design has {treated + 1} arms. "
            "The tests make no allowance for other comparisons; if there will be any, set "
            "design.treated_arms."
        )
    stated = str(getattr(tables.outcome, "follow_up", None) or "")
    length = re.match(r"\d+(\.\d+)?\b", stated)
    if length and request.follow_up and float(length[0]) != request.follow_up:
        yield (
            f"The design's follow-up is {stated}, and --follow-up is "
            f"{plain_number(request.follow_up)}. Check that they are the same time."
        )
    if dataset.clusters is not None and (count := len(set(dataset.clusters))) < limits.FEW_CLUSTERS:
        yield f"With only {count} clusters, the tests may reject too often. Read them with caution."


def _covariate_departures(design: SolvedDesign, request: Request) -> Iterator[str]:
    analysis, given = design.tables.analysis, request.covariates
    if analysis.covariates:
        if set(map(comparable, analysis.covariates)) != set(map(comparable, given)):
            yield (
                f"The design's covariates are {series(analysis.covariates)}, and the columns used "
                f"are {series(given)}. If these are not the same, correct --covariates."
            )
        return
    # An empty list says that there are none, whatever the other inputs suggest.
    assumed = "covariates" not in analysis.model_fields_set and [
        key
        for key, value in design.inputs.supplied.items()
        if value and generic(key) in KEYS and declared(key).group in _BASELINE_GROUPS
    ]
    if assumed and not given:
        yield (
            f"The design assumes baseline covariates ({assumed[0]}), and none was given, so this "
            "is not the planned analysis. Name their columns with --covariates."
        )
    elif given and not assumed:
        yield (
            f"The design names no covariate, and this analysis adjusts for {series(given)}. Leave "
            "out --covariates, or list them in the design under analysis.covariates."
        )

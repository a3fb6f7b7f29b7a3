"""Checks that the data are what the design plans for, so that no other analysis runs unnoticed."""

import re
from collections.abc import Iterator
from dataclasses import replace

from medreport.analysis.timing import timing_warnings, with_planned_times
from medreport.core import limits
from medreport.core.errors import Problem
from medreport.core.text import series
from medreport.data.coding import BINARY, CONTINUOUS, TIME_TO_EVENT
from medreport.data.column import plain_number
from medreport.data.dataset import Dataset
from medreport.data.files.headings import distinct_ids
from medreport.data.files.sheet import comparable
from medreport.data.messages import refuse_if_any
from medreport.data.request import DECLARED_TYPES, Request
from medreport.estimators.registry import KEYS, declared
from medreport.keys.key import generic
from medreport.outcomes.continuous import ADJUSTING_KEYS
from medreport.planning.solving import SolvedDesign

_BASELINE_GROUPS = ("mediator baseline", "outcome baseline")


def planned_request(design: SolvedDesign, request: Request) -> Request:
    """Check the flags against the design, and add what it says about the columns."""
    refuse_if_any([*_flag_problems(design, request), *_cluster_problems(design, request)])
    factors = request.stratified_by or tuple(design.tables.design.stratified_by)
    in_groups = design.plan.scheme.independent and bool(request.cluster)
    request = replace(request, stratified_by=factors, in_groups=in_groups)
    if (outcome := design.tables.outcome).type in DECLARED_TYPES:
        unnamed = [""] * len(getattr(outcome, "probabilities", None) or ())
        categories = tuple(getattr(outcome, "categories", None) or unnamed)
        request = replace(request, outcome_type=outcome.type, planned_categories=categories)
    return with_planned_times(design, request)


def _cluster_problems(design: SolvedDesign, request: Request) -> Iterator[Problem]:
    scheme = design.plan.scheme
    if not (scheme.independent or request.cluster):
        yield Problem("The design randomizes clusters.", "Name their column with --cluster.")
    elif scheme.independent and request.cluster and not scheme.design_effect:
        rule = "The design randomizes individuals, and its analysis takes no account of clusters."
        remedy = (
            'Leave out --cluster, or use a design with randomization = "cluster". For therapists '
            "or groups, give design.design_effect."
        )
        yield Problem(rule, remedy)
    elif not request.cluster and max(scheme.design_effect or [1]) > 1:
        rule = "The design has a design effect, so its analysis allows for therapists or groups."
        remedy = "Name their column with --cluster. Leave it empty for anyone who is in no group."
        yield Problem(rule, remedy)


def _flag_problems(design: SolvedDesign, request: Request) -> Iterator[Problem]:
    tables, given = design.tables, len(request.mediators)
    if given != (wanted := len(tables.mediators) or 1):
        ids = series(entry.id for entry in tables.mediators)
        has = f"{wanted} mediators, {ids}" if wanted > 1 else "one mediator"
        rule = f"The design has {has}, and --mediator names {given}."
        yield Problem(rule, "Give --mediator once for each of the design's mediators.")
    if (tables.outcome.type == TIME_TO_EVENT) != bool(request.time):
        both = "--time" if tables.follow_up else "--time and --follow-up"
        remedy = f"Leave out {both}." if request.time else f"Give {both}."
        yield Problem(f"The design's outcome is {tables.outcome.type}.", remedy)
    if request.outcome_type not in (None, tables.outcome.type):
        yield Problem(
            f"The design's outcome is {tables.outcome.type}.", "Leave out --outcome-type."
        )
    adjusts = any(key in design.inputs.supplied for key in ADJUSTING_KEYS)
    named = _beside_factors(design, request)
    if (named or (adjusts and not tables.analysis.covariates)) and not request.covariates:
        planned = series(named) or "baseline covariates"
        rule = f"The design's analysis adjusts for {planned}, and no covariate was given."
        yield Problem(rule, "Name their columns with --covariates.")


def require_planned_types(design: SolvedDesign, dataset: Dataset) -> None:
    """The mediators must be in the design's order."""
    mediators, problems = design.model.mediators, list[Problem]()
    roles = [
        ("mediator", name, BINARY if mediators.is_event(name) else CONTINUOUS, variable)
        for name, variable in zip(mediators.ids or (None,), dataset.mediators, strict=True)
    ]
    roles.append(("outcome", None, design.model.outcome.type, dataset.outcome))
    for role, name, planned, variable in roles:
        column, subject = variable.column, f"{role} {name}" if name else role
        if variable.type == planned:
            continue
        rule = f"The design's {subject} is {planned}, and this column was read as {variable.type}."
        remedy = f"Leave out any threshold; if it is a real amount, add --continuous {column}"
        if planned == BINARY:
            remedy = f"Give the planned threshold with --{role}-at-least or --{role}-below"
        remedy += ". Or name another column."
        problems += dataset.request.refusal(rule, remedy, column).problems
    refuse_if_any(problems)


def require_planned_factors(design: SolvedDesign, request: Request) -> None:
    """Count the columns once the file is read, since a comma may be part of a name."""
    factors, given = design.tables.design.stratified_by, len(request.stratified_by)
    if given != len(factors):
        rule = f"The design stratifies by {series(factors)}, and --stratified-by names {given}."
        remedy = "Name one column for each factor, with commas between."
        if not factors:
            rule = "The design has no stratification factors."
            remedy = "Leave out --stratified-by, or list them under design.stratified_by."
        refuse_if_any([Problem(rule, remedy)])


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
    yield from timing_warnings(design, dataset)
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
    count = 0 if dataset.clusters is None or request.in_groups else len(set(dataset.clusters))
    if 0 < count < limits.FEW_CLUSTERS:
        yield f"With only {count} clusters, the tests may reject too often. Read them with caution."


def _beside_factors(design: SolvedDesign, request: Request) -> list[str]:
    """Return the design's covariates, less the stratification factors, which enter anyway."""
    factors = set(map(comparable, (*design.tables.design.stratified_by, *request.stratified_by)))
    return [name for name in design.tables.analysis.covariates if comparable(name) not in factors]


def _covariate_departures(design: SolvedDesign, request: Request) -> Iterator[str]:
    analysis, given = design.tables.analysis, request.baseline
    if analysis.covariates:
        planned = _beside_factors(design, request)
        if set(map(comparable, planned)) != set(map(comparable, given)):
            yield (
                f"The design's covariates are {series(analysis.covariates)}, and the columns used "
                f"are {series(request.covariates)}. If these are not the same, correct "
                "--covariates."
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

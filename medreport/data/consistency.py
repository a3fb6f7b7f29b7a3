"""Checks that the column flags agree with each other."""

import math
from collections import Counter
from collections.abc import Iterator

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.text import series
from medreport.data.files.sheet import comparable
from medreport.data.request import Request


def require_consistent_coding(request: Request) -> None:
    if problems := list(_coding_problems(request)):
        raise InputError(*problems)


def require_consistent_roles(request: Request) -> None:
    """Call it once the header has shown which commas belong to a column's name."""
    if problems := list(_role_problems(request)):
        raise InputError(*problems)


def _role_problems(request: Request) -> Iterator[Problem]:
    # Part of an id, such as the site, may be a covariate or the cluster too.
    named = (*request.columns, *(request.identifiers if len(request.identifiers) == 1 else ()))
    for name, uses in Counter(map(comparable, named)).items():
        if uses > 1:
            rule = f'The column "{name}" is named more than once.'
            yield Problem(rule, "Give each column one role.")
    if len(request.mediators) > limits.MEDIATORS:
        rule = f"There are {len(request.mediators)} mediators, and the limit is {limits.MEDIATORS}."
        yield Problem(rule, "Leave out or combine some.")
    for name in request.categorical:
        rule = f'--categorical names "{name}"'
        if name in (request.treatment, *request.measures):
            remedy = "Leave it out. Name any text that marks a missing value with --missing."
            yield Problem(f"{rule}, and it is for covariates only.", remedy)
        elif name not in request.covariates:
            yield Problem(f"{rule}.", "Name it in --covariates too, spelled the same.")
        elif name in request.continuous:
            yield Problem(f"{rule}, and so does --continuous.", "Keep one of the two.")
    for name in request.continuous:
        if name not in (*request.measures, *request.covariates):
            remedy = "Name a mediator, the outcome or a covariate, spelled the same."
            yield Problem(f'--continuous names "{name}".', remedy)
    for name in request.blank_is_no:
        if name not in (*request.mediators, request.outcome, *request.covariates):
            remedy = "Name a mediator, the outcome or a covariate, spelled the same."
            yield Problem(f'--blank-is-no names "{name}".', remedy)


def _coding_problems(request: Request) -> Iterator[Problem]:
    mediator = {
        "--mediator-level": request.mediator_level,
        "--mediator-at-least": request.mediator_at_least,
        "--mediator-below": request.mediator_below,
    }
    outcome = {
        "--event": request.event,
        "--outcome-at-least": request.outcome_at_least,
        "--outcome-below": request.outcome_below,
    }
    for flags in (mediator, outcome):
        given = [flag for flag, value in flags.items() if value is not None]
        if given[1:]:
            yield Problem(f"{series(given)} each say what counts as yes.", "Keep one of them.")
    for flag, value in (mediator | outcome).items():
        if isinstance(value, float) and not math.isfinite(value):
            yield Problem(f"{flag} is {value}.", "Give it a number.")
    if request.censored and not request.outcome_is_status:
        yield Problem("--censored and a threshold each say what the event is.", "Keep one of them.")
    if (request.time is None) != (request.follow_up is None):
        yield Problem("--time and --follow-up go together.", "Give both, or neither.")
    if request.follow_up is not None and not 0 < request.follow_up < math.inf:
        yield Problem("--follow-up must be above 0.", "Give it in the units of --time.")

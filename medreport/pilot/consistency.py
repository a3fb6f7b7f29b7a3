"""Checks that the column flags agree with each other, before any file is read."""

import math
from collections import Counter
from collections.abc import Iterator

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.text import series
from medreport.pilot.files.sheet import comparable
from medreport.pilot.request import Request


def require_consistent(request: Request) -> None:
    if problems := [*_role_problems(request), *_coding_problems(request)]:
        raise InputError(*problems)


def _role_problems(request: Request) -> Iterator[Problem]:
    named = (*request.columns, *filter(None, [request.identifier]))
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
    if (request.time is None) != (request.follow_up is None):
        yield Problem("--time and --follow-up go together.", "Give both, or neither.")
    if request.follow_up is not None and not 0 < request.follow_up < math.inf:
        yield Problem("--follow-up must be above 0.", "Give it in the units of --time.")

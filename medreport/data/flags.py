"""Matches the column flags to a file's header, and checks that they agree with each other."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace

from medreport.core import limits
from medreport.core.errors import Problem
from medreport.core.text import series
from medreport.data.files.formats import read_sheet
from medreport.data.files.sheet import Sheet, UnmatchedColumnsError, comparable
from medreport.data.messages import refuse_if_any
from medreport.data.request import ORDINAL, Request
from medreport.data.strata import with_factors, with_factors_found


def read_named_columns(content: bytes, request: Request) -> tuple[Sheet, Request]:
    """Return the sheet, and the request with any name mended that a list cut at a comma."""
    try:
        sheet = read_sheet(content, with_factors(request))
    except UnmatchedColumnsError as error:
        mended = replace(
            request,
            covariates=rejoined(request.covariates, error.header),
            identifiers=rejoined(request.identifiers, error.header),
            stratified_by=rejoined(request.stratified_by, error.header),
        )
        if (mended := with_factors_found(mended, error.header)) == request:
            raise
        sheet, request = read_sheet(content, with_factors(mended)), mended
    request = with_factors(request)
    request = replace(
        request,
        categorical=rejoined(request.categorical, request.columns),
        continuous=rejoined(request.continuous, request.columns),
    )
    refuse_if_any(_role_problems(request))
    return sheet, request


def column_names(content: bytes, request: Request) -> list[str]:
    """Return the header, which a reader gives back when it is asked for a column that it lacks."""
    absent = "\x01"
    try:
        read_sheet(content, replace(request, treatment=absent, mediators=(), outcome=absent))
    except UnmatchedColumnsError as error:
        return [name for name in dict.fromkeys(error.header) if name]
    raise request.refusal("The header holds a control character.", "Rename its columns.")


def rejoined(pieces: Sequence[str], names: Iterable[str]) -> tuple[str, ...]:
    """Join adjacent pieces that spell a column's name, unless each piece is a name too."""
    by_pieces = {tuple(filter(None, map(comparable, name.split(",")))): name for name in names}
    joined, start = list[str](), 0
    while start < len(pieces):
        name, length = pieces[start], 1
        for end in range(start + 2, len(pieces) + 1):
            run = tuple(map(comparable, pieces[start:end]))
            if run in by_pieces and not all((piece,) in by_pieces for piece in run):
                name, length = by_pieces[run], len(run)
        joined.append(name)
        start += length
    return tuple(joined)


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
    remedy = "Name a mediator, the outcome or a covariate, spelled the same."
    for name in request.continuous:
        if name not in (*request.measures, *request.covariates):
            yield Problem(f'--continuous names "{name}".', remedy)
        elif name in request.stratified_by:
            rule = (
                f'--continuous names "{name}", and a stratification factor is a set of categories.'
            )
            yield Problem(rule, "Name the column of its categories with --stratified-by.")
    for name in request.blank_is_no:
        if name not in (*request.mediators, request.outcome, *request.covariates):
            yield Problem(f'--blank-is-no names "{name}".', remedy)


def coding_problems(request: Request) -> Iterator[Problem]:
    mediator, outcome = (
        {r.level_flag: r.level, f"--{r.name}-at-least": r.at_least, f"--{r.name}-below": r.below}
        for r in (request.mediator_role, request.outcome_role)
    )
    for flags in (mediator, outcome):
        given = [flag for flag, value in flags.items() if value is not None]
        if given[1:]:
            yield Problem(f"{series(given)} each say what counts as yes.", "Keep one of them.")
    for flag, value in (mediator | outcome).items():
        if isinstance(value, float) and not math.isfinite(value):
            yield Problem(f"{flag} is {value}.", "Give it a number.")
    if request.censored and not request.outcome_is_status:
        yield Problem("--censored and a threshold each say what the event is.", "Keep one of them.")
    yield from _time_problems(request)
    if request.categories and request.outcome_type != ORDINAL:
        rule = "--categories is for an ordinal outcome."
        yield Problem(rule, "Add --outcome-type ordinal, or leave it out.")
    for_events = outcome | {"--censored": request.censored or None, "--time": request.time}
    given = [flag for flag, value in for_events.items() if value is not None]
    if request.outcome_type and given:
        rule = (
            f"The outcome's type is {request.outcome_type}, which takes no {series(given, 'or')}."
        )
        yield Problem(rule, "Leave that out, or use a binary or time-to-event outcome.")


def _time_problems(request: Request) -> Iterator[Problem]:
    if (request.time is None) != (request.risks_at is None):
        yield Problem("--time and --follow-up go together.", "Give both, or neither.")
    for flag, time in [("--follow-up", request.follow_up), ("--horizon", request.horizon)]:
        if time is not None and not 0 < time < math.inf:
            yield Problem(f"{flag} must be above 0.", "Give it in the units of --time.")
    if request.time_unit and not request.time:
        yield Problem("--time-unit is the unit of --time.", "Give --time, or leave it out.")
    if request.mediator_at and not 0 < request.mediator_at < (request.risks_at or math.inf):
        rule = "The mediator must be measured after randomization, and before the risks' time."
        if request.horizon is None:
            yield Problem(rule, "Give a --mediator-at from 0 to less than --follow-up.")
        else:
            yield Problem(rule, f"Give a --horizon above {request.mediator_at:g}.")
    if request.mediator_at and not (request.time_unit or request.horizon):
        rule = "--mediator-at goes into [follow_up], which needs the unit of time."
        yield Problem(rule, "Give --time and --time-unit, or leave it out.")

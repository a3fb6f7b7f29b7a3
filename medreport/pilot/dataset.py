"""The complete, coded rows of a pilot, and an account of the rest."""

import hashlib
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.normal import Array, Flags
from medreport.core.reading import read_bytes
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.estimation.samples import Trials
from medreport.models.pilot import PilotMethod
from medreport.models.registry import model_for
from medreport.pilot.coding import Variable, code_mediator, code_outcome, code_treatment
from medreport.pilot.columns import Column, parse_columns
from medreport.pilot.files.formats import read_sheet
from medreport.pilot.files.sheet import comparable
from medreport.pilot.request import Request
from medreport.pilot.terms import Terms, covariate_terms

_SPARE_ROWS = 3


@dataclass(frozen=True)
class Dataset:
    sha256: str
    trial: Trials
    """A batch of one."""
    treatment: Variable
    mediator: Variable
    outcome: Variable
    terms: Terms
    method: PilotMethod
    rows_left_out: int
    missing: list[dict[str, str | int]]

    @property
    def rows_used(self) -> PerArm[int]:
        return PerArm(self.trial.controls, self.trial.outcome.shape[1] - self.trial.controls)


def read_dataset(request: Request) -> Dataset:
    _require_distinct_columns(request)
    content = read_bytes(request.data, "a pilot data file", limits.PILOT_BYTES)
    columns = parse_columns(read_sheet(content, request), request)
    treatment, mediator, outcome = _coded(columns, request)
    method = _method(mediator, outcome, request)
    absent = {name: np.isnan(column.values) for name, column in columns.items()}
    complete = ~np.logical_or.reduce(list(absent.values()))
    arms = [np.flatnonzero(complete & (treatment.values == arm)) for arm in (0, 1)]
    _require_rows(arms, _SPARE_ROWS, absent, request)
    rows = np.concatenate(arms)
    covariates = [
        replace(columns[name], values=columns[name].values[rows]) for name in request.covariates
    ]
    terms = covariate_terms(covariates, treatment.values[rows], request)
    _require_rows(arms, method.terms_in_each_arm(len(terms.owners)) + _SPARE_ROWS, absent, request)
    trial = Trials(
        len(arms[0]), terms.values[None], mediator.values[None, rows], outcome.values[None, rows]
    )
    _require_variation(trial, request)
    missing = [
        _missing(name, gaps, treatment.values) for name, gaps in absent.items() if gaps.any()
    ]
    digest = hashlib.sha256(content).hexdigest()
    left_out = int((~complete).sum())
    return Dataset(digest, trial, treatment, mediator, outcome, terms, method, left_out, missing)


def _method(mediator: Variable, outcome: Variable, request: Request) -> PilotMethod:
    if method := model_for(mediator.type, outcome.type).pilot_method():
        return method
    rule = f"calibrate does not support a {mediator.type} mediator with a {outcome.type} outcome."
    remedy = "Write that design with `medreport init`; or --mediator-at-least sets a threshold."
    raise request.refusal(rule, remedy, request.mediator)


def _require_distinct_columns(request: Request) -> None:
    problems = [
        Problem(f'The column "{name}" is named more than once.', "Give each column one role.")
        for name, uses in Counter(map(comparable, request.columns)).items()
        if uses > 1
    ]
    problems += [
        Problem(f'--categorical names "{name}".', "Name it in --covariates too, spelled the same.")
        for name in request.categorical
        if name not in request.covariates
    ]
    if problems:
        raise InputError(*problems)


def _coded(columns: dict[str, Column], request: Request) -> list[Variable]:
    coders: list[Callable[[Column, Request], Variable]]
    coders, variables, problems = [code_treatment, code_mediator, code_outcome], [], list[Problem]()
    for name, code in zip(request.columns, coders, strict=False):
        try:
            variables.append(code(columns[name], request))
        except InputError as error:
            problems += error.problems
    if problems:
        raise InputError(*problems)
    return variables


def _missing(name: str, gaps: Flags, arm: Array) -> dict[str, str | int]:
    groups = {"control": arm == 0, "treated": arm == 1, "unknown_arm": np.isnan(arm)}
    return {"column": name} | {key: int(gaps[rows].sum()) for key, rows in groups.items()}


def _require_rows(
    arms: list[NDArray[np.intp]], fewest: int, absent: dict[str, Flags], request: Request
) -> None:
    for name, rows in zip(ARM_NAMES, arms, strict=True):
        if len(rows) < fewest:
            emptiest = max(absent, key=lambda column: absent[column].sum())
            rule = f"The {name} arm has {len(rows)} complete rows, and the model needs {fewest}."
            if not absent[emptiest].any():
                raise request.refusal(rule, "Use more data or fewer covariates.", request.treatment)
            rule += f" This column has the most missing values, {absent[emptiest].sum():,}."
            raise request.refusal(rule, "Leave it out, or use more data.", emptiest)


def _require_variation(trial: Trials, request: Request) -> None:
    for column, values in [(request.mediator, trial.mediator), (request.outcome, trial.outcome)]:
        for arm, members in zip(ARM_NAMES, trial.arms, strict=True):
            if np.ptp(values[0, members]) < 1 / limits.LARGEST_MAGNITUDE:
                rule = f"There is an empty cell: everyone in the {arm} arm has the same value."
                raise request.refusal(rule, "Use another threshold, column or pilot.", column)

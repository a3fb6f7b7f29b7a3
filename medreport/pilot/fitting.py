"""Chooses the model's way to fit a pilot, and names the column when a fit is impossible."""

from dataclasses import dataclass

from medreport.core.errors import InputError, Problem
from medreport.core.spelling import folded
from medreport.core.text import series
from medreport.estimation.samples import Trials
from medreport.models.common.keys import MEDIATOR_SD, OUTCOME_R_SQUARED
from medreport.models.model import Model
from medreport.models.pilot import (
    DeterminedMediatorError,
    PilotChoices,
    PilotFit,
    PilotMethod,
    SeparationError,
)
from medreport.models.registry import model_for
from medreport.pilot.coding import Variable
from medreport.pilot.dataset import SPARE_ROWS, Dataset, require_rows
from medreport.pilot.options import Options
from medreport.pilot.separation import separation_refusal


@dataclass(frozen=True)
class FittedPilot:
    dataset: Dataset
    mediator: Variable
    trial: Trials
    model: type[Model]
    method: PilotMethod
    fit: PilotFit


def fit_pilot(dataset: Dataset, options: Options) -> FittedPilot:
    request, mediator = dataset.request, _only_mediator(dataset)
    model = model_for(mediator.type, dataset.outcome.type)
    if not (method := model.pilot_method()):
        pairing = f"a {mediator.type} mediator with a {dataset.outcome.type} outcome"
        rule = f"calibrate does not support {pairing}."
        remedy = "Write that design with `medreport init`; or --mediator-at-least sets a threshold."
        raise request.refusal(rule, remedy, mediator.column)
    choices = _choices(dataset, model, options)
    fewest = method.terms_in_each_arm(len(dataset.terms.owners)) + SPARE_ROWS
    require_rows(dataset.rows_used, fewest, dataset.gaps, request)
    trial = dataset.trial(mediator)
    try:
        method = method.suited_to(trial, choices)
        fit = method.fit(trial)
    except SeparationError as error:
        raise separation_refusal(dataset, mediator, error) from None
    except DeterminedMediatorError:
        rule = "Within an arm, the covariates determine the mediator exactly."
        remedy = "Leave out the covariates that it is made from."
        raise request.refusal(rule, remedy, mediator.column) from None
    if options.resamples and not fit.reestimate:
        rule = f"The resampling check is not available for a {mediator.type} mediator."
        remedy = "Leave out --resample, and run `medreport simulate` on the design."
        raise request.refusal(rule, remedy, mediator.column)
    return FittedPilot(dataset, mediator, trial, model, method, fit)


def _only_mediator(dataset: Dataset) -> Variable:
    if dataset.mediators[1:]:
        rule = f"calibrate takes one mediator, and was given {series(dataset.request.mediators)}."
        raise InputError(Problem(rule, "Give --mediator once."))
    if dataset.clusters is not None:
        raise InputError(Problem("calibrate does not estimate ICCs.", "Leave out the cluster."))
    return dataset.mediators[0]


def _choices(dataset: Dataset, model: type[Model], options: Options) -> PilotChoices:
    pairing = " and ".join(f"a {kind} {table}" for table, kind in model.types.items())
    problems = []
    if options.method is not None and folded(options.method) not in map(folded, model.estimators):
        rule = f'--method "{options.method}" is not a method for {pairing}.'
        problems.append(Problem(rule, f"Use {series(model.estimators, 'or')}, or leave it out."))
    for flag, is_given, key in [
        ("--adjust", options.adjust, OUTCOME_R_SQUARED),
        ("--mediator-sd", options.mediator_sd, MEDIATOR_SD),
    ]:
        if is_given and not model.accepts(key):
            problems.append(Problem(f"{flag} does not apply to {pairing}.", "Leave it out."))
    if options.adjust and not dataset.terms.owners:
        remedy = "Name the outcome's baseline value, or other baseline columns, in --covariates."
        problems.append(Problem("--adjust has no covariate to adjust for.", remedy))
    if problems:
        raise InputError(*problems)
    by_arm = None if options.mediator_sd is None else options.mediator_sd == "by-arm"
    return PilotChoices(options.method, options.test is not None, options.adjust, by_arm)

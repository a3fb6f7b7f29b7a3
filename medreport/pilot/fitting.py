"""Chooses the model's way to fit a pilot, and names the column when a fit is impossible."""

from dataclasses import dataclass, replace

from medreport.core.errors import InputError, Problem
from medreport.core.spelling import folded
from medreport.core.text import series
from medreport.data.dataset import Dataset, require_clusters, require_room, require_variation
from medreport.data.doubts import Doubt
from medreport.data.failures import failures_explained
from medreport.data.follow_up import require_follow_up
from medreport.data.identifiers import distinct_ids
from medreport.data.left_out import left_out_doubts
from medreport.estimation.samples import Trials
from medreport.keys.unsupported import unsuited_to_clusters
from medreport.models.common.keys import OUTCOME_R_SQUARED
from medreport.models.model import Model
from medreport.models.pilot import (
    PilotChoices,
    PilotFit,
    PilotMethod,
)
from medreport.models.registry import model_for
from medreport.pilot.clusters import icc_doubts, icc_values
from medreport.pilot.options import Options

_FEWEST_CLUSTERS_IN_ARM = 2


@dataclass(frozen=True)
class FittedPilot:
    dataset: Dataset
    trial: Trials
    model: type[Model]
    method: PilotMethod
    fit: PilotFit
    doubts: tuple[Doubt, ...]

    @property
    def ids(self) -> tuple[str, ...]:
        """Those of the mediators, if there are several."""
        return self.method.choices.ids


def fit_pilot(dataset: Dataset, options: Options) -> FittedPilot:
    require_variation(dataset)
    request, mediator, several = dataset.request, dataset.mediators[0], bool(dataset.mediators[1:])
    model = model_for(mediator.type, dataset.outcome.type, several)
    if not (method := model.pilot_method()):
        pairing = f"a {mediator.type} mediator with a {dataset.outcome.type} outcome"
        rule = f"calibrate does not support {pairing}."
        remedy = "Write that design with `medreport init`; or --mediator-at-least sets a threshold."
        raise request.refusal(rule, remedy, mediator.column)
    if request.cluster and not model.splits_variance:
        raise request.refusal(*unsuited_to_clusters(model.types), request.cluster)
    choices, trial = _choices(dataset, model, method, options), dataset.trial()
    require_room(dataset, method.terms_in_each_arm(len(dataset.terms.owners)))
    require_clusters(trial, _FEWEST_CLUSTERS_IN_ARM, request)
    doubts = (*require_follow_up(dataset), *left_out_doubts(dataset))
    with failures_explained(dataset):
        method = method.suited_to(replace(trial, clusters=None), choices)
        fit = estimate(method, trial)
    if options.resamples and not fit.reestimate:
        needs = "a binary mediator with a continuous or binary outcome"
        rule = f"The resampling check is not available for this model: it needs {needs}."
        remedy = "Leave out --resample, and run `medreport simulate` on the design."
        raise request.refusal(rule, remedy, mediator.column)
    doubts += tuple(icc_doubts(trial) if trial.clusters else ())
    return FittedPilot(dataset, trial, model, method, fit, doubts)


def estimate(method: PilotMethod, trial: Trials) -> PilotFit:
    """Only the ICCs depend on the clusters, so no model need know of them."""
    fit = method.fit(replace(trial, clusters=None))
    return replace(fit, values=fit.values | icc_values(trial)) if trial.clusters else fit


def _choices(
    dataset: Dataset, model: type[Model], method: PilotMethod, options: Options
) -> PilotChoices:
    pairing = " and ".join(f"a {kind} {table}" for table, kind in model.types.items())
    if model.several:
        pairing = f"several mediators and a {dataset.outcome.type} outcome"
    problems = []
    if options.method is not None and folded(options.method) not in map(folded, model.estimators):
        rule = f'--method "{options.method}" is not a method for {pairing}.'
        problems.append(Problem(rule, f"Use {series(model.estimators, 'or')}, or leave it out."))
    for flag, is_given, applies in [
        ("--adjust", options.adjust, model.accepts(OUTCOME_R_SQUARED)),
        ("--mediator-sd", options.mediator_sd, method.has_sd_by_arm),
    ]:
        if is_given and not applies:
            problems.append(Problem(f"{flag} does not apply to {pairing}.", "Leave it out."))
    if options.adjust and not dataset.terms.owners:
        remedy = "Name the outcome's baseline value, or other baseline columns, in --covariates."
        problems.append(Problem("--adjust has no covariate to adjust for.", remedy))
    if problems:
        raise InputError(*problems)
    by_arm = None if options.mediator_sd is None else options.mediator_sd == "by-arm"
    ids = distinct_ids(dataset.request.mediators) if model.several else ()
    return PilotChoices(options.method, options.test is not None, options.adjust, by_arm, ids)

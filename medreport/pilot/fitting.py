"""Fits the planned analysis to a pilot, and names the column when a fit is impossible."""

from dataclasses import dataclass, replace
from itertools import compress

from medreport.core.errors import Problem
from medreport.core.spelling import folded
from medreport.core.text import series
from medreport.data.coding import BINARY, CONTINUOUS
from medreport.data.dataset import Dataset
from medreport.data.failures import failures_explained
from medreport.data.files.headings import distinct_ids
from medreport.data.left_out import left_out_doubts
from medreport.data.messages import Doubt, refuse_if_any
from medreport.data.sufficiency import require_follow_up, require_size, require_variation
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.samples import Trials, per_arm
from medreport.estimators.products import WITHIN_ARM
from medreport.estimators.registry import METHODS, model_for
from medreport.keys.effects import ATE
from medreport.keys.unsupported import WEIGHTING_IN_CLUSTERS, unsuited_to_clusters
from medreport.models.analysis import Analysis, PilotFit
from medreport.models.model import ModelKind
from medreport.outcomes.continuous import OUTCOME_R_SQUARED
from medreport.outcomes.link import BASELINE_RATIO, LinkedOutcome
from medreport.outcomes.risk import PROBABILITY
from medreport.pilot.baseline import baseline_ratio, has_baseline_ratio
from medreport.pilot.clusters import icc_doubts, icc_values

_FEWEST_CLUSTERS_IN_ARM = 2


@dataclass(frozen=True)
class Options:
    """The flags of `calibrate` that shape the design. docs/commands.md describes them."""

    alpha: str = "0.05"
    sides: int = 2
    power: str = "0.80"
    allocation: tuple[str, ...] | None = None
    attrition: str | None = None
    test: str | None = None
    method: str | None = None
    estimands: tuple[str, ...] = ()
    adjust: bool = False
    mediator_sd: str | None = None
    bootstrap: int = 1000
    seed: int = 1
    resamples: int = 0


@dataclass(frozen=True)
class FittedPilot:
    dataset: Dataset
    trial: Trials
    kind: ModelKind
    analysis: Analysis
    fit: PilotFit
    doubts: tuple[Doubt, ...]

    @property
    def not_resampled(self) -> tuple[str, ...]:
        """The keys whose estimates count people who are not in `trial`."""
        return (PROBABILITY, ATE) if self.dataset.request.mediator_at else ()

    @property
    def ids(self) -> tuple[str, ...]:
        """The ids of the mediators, if there are several."""
        return self.analysis.plan.mediator_ids


def kind_for(dataset: Dataset, method: object = None) -> ModelKind:
    """A method that does not suit the columns chooses nothing."""
    mediator = BINARY if any(each.is_binary for each in dataset.mediators) else CONTINUOUS
    several, clustered = bool(dataset.mediators[1:]), bool(dataset.request.cluster)
    return model_for(mediator, dataset.outcome.type, several, method, clustered)


def methods_for(dataset: Dataset) -> list[str]:
    return [method for method in METHODS if method in kind_for(dataset, method).methods]


def fit_pilot(dataset: Dataset, options: Options) -> FittedPilot:
    require_variation(dataset)
    request, mediator, kind = (
        dataset.request,
        dataset.mediators[0],
        kind_for(dataset, options.method),
    )
    if request.cluster and not kind.in_clusters:
        by_default = kind_for(dataset).in_clusters
        why = WEIGHTING_IN_CLUSTERS if by_default else unsuited_to_clusters(kind.types)
        raise request.refusal(*why, request.cluster)
    analysis, trial = _analysis(dataset, kind, options), dataset.trial()
    require_size(dataset, trial, analysis.allows_sd_by_arm, _FEWEST_CLUSTERS_IN_ARM)
    doubts = (*require_follow_up(dataset), *left_out_doubts(dataset))
    with failures_explained(dataset):
        if options.mediator_sd is None:
            analysis = analysis.suited_to(replace(trial, clusters=None))
        fit = estimate(analysis, trial)
    if options.resamples and not fit.reestimate:
        needs = "one binary mediator, by weighting, with a continuous or binary outcome"
        rule = f"The resampling check is not available for this model: it needs {needs}."
        remedy = "Leave out --resample, and run `medreport simulate` on the design."
        raise request.refusal(rule, remedy, mediator.column)
    if request.mediator_at:
        fit = _with_everyones_risks(fit, analysis, dataset)
    doubts += tuple(icc_doubts(trial) if trial.clusters else ())
    return FittedPilot(dataset, trial, kind, analysis, fit, doubts)


def estimate(analysis: Analysis, trial: Trials) -> PilotFit:
    """Fit one pilot or resample. Only the ICCs use the clusters, so no estimator sees them."""
    fit = analysis.pilot_fit(alone := replace(trial, clusters=None))
    if analysis.plan.adjusted and issubclass(analysis.outcome, LinkedOutcome):
        ratio = baseline_ratio(analysis.outcome.family, alone)
        fit = replace(fit, values=fit.values | {(BASELINE_RATIO, None): ratio})
    return replace(fit, values=fit.values | icc_values(trial)) if trial.clusters else fit


def _with_everyones_risks(fit: PilotFit, analysis: Analysis, dataset: Dataset) -> PilotFit:
    """A design's risks count the events before the mediator too, which the fit left out."""
    outcome = analysis.outcome
    assert issubclass(outcome, LinkedOutcome)
    risks = outcome.family.observed_means(dataset.with_outcome.trial(dataset.request, False))
    values = per_arm(outcome.means_key, risks) | {(ATE, None): risks.treated - risks.control}
    return replace(fit, values=fit.values | values)


def _analysis(dataset: Dataset, kind: ModelKind, options: Options) -> Analysis:
    method, problems = folded(options.method or kind.methods[0]), []
    ids = distinct_ids(dataset.request.mediators) if kind.mediators.several else ()
    plan = AnalysisPlan(
        slope_by_arm=method == WITHIN_ARM,
        names_test=options.test is not None,
        adjusted=options.adjust,
        mediator_sd_by_arm=options.mediator_sd == "by-arm",
        mediator_ids=ids,
        binary_mediators=tuple(compress(ids, (each.is_binary for each in dataset.mediators))),
    )
    analysis = kind.estimator.analysis_for(kind, plan)
    mediators = "several mediators" if plan.mediator_ids else f"a {kind.mediators.type} mediator"
    article = "an" if kind.outcome.type[0] in "aeiou" else "a"
    pairing = f"{mediators} and {article} {kind.outcome.type} outcome"
    if method not in map(folded, kind.methods):
        rule = f'--method "{options.method}" is not a method for {pairing}.'
        problems.append(
            Problem(rule, f"Use {series(methods_for(dataset), 'or')}, or leave it out.")
        )
    for flag, is_given, applies in [
        ("--adjust", options.adjust, kind.accepts(OUTCOME_R_SQUARED) or has_baseline_ratio(kind)),
        ("--mediator-sd", options.mediator_sd, analysis.allows_sd_by_arm),
    ]:
        if is_given and not applies:
            problems.append(Problem(f"{flag} does not apply to {pairing}.", "Leave it out."))
    if options.adjust and not dataset.terms.owners:
        remedy = "Name the outcome's baseline value, or other baseline columns, in --covariates."
        problems.append(Problem("--adjust has no covariate to adjust for.", remedy))
    refuse_if_any(problems)
    return analysis

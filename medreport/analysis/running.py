"""Runs the planned analysis on a dataset, and gathers its results, notes and warnings."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from medreport.analysis.agreement import (
    departures,
    matched_mediators,
    require_planned_factors,
    require_planned_types,
)
from medreport.analysis.arrangement import (
    cluster_notes,
    filling_notes,
    group_warnings,
    require_shared_stratum,
    strata_notes,
    strata_warnings,
)
from medreport.analysis.bootstrap import bootstrap_errors
from medreport.analysis.diagnostics import (
    fit_warnings,
    require_noise,
    require_spare_clusters,
    robust_warnings,
)
from medreport.analysis.effects import FittedTrial, Measure
from medreport.analysis.freedom import GroupFreedom
from medreport.analysis.hypotheses import direction_warnings
from medreport.analysis.results import (
    AnalyzedTrial,
    EstimatedEffect,
    IntentionToTreat,
    LargestWeight,
    Resamples,
)
from medreport.analysis.totals import total_effect
from medreport.core import limits
from medreport.core.estimands import TOTAL
from medreport.core.normal import Array
from medreport.core.progress import Progress, no_progress
from medreport.core.vocabulary import ARM_NAMES, each_arm
from medreport.data.coding import CONTINUOUS
from medreport.data.dataset import Dataset
from medreport.data.failures import failures_explained, outcome_separation
from medreport.data.left_out import left_out_doubts
from medreport.data.sufficiency import (
    constant_arms,
    require_follow_up,
    require_size,
    require_variation,
)
from medreport.estimation.real_trials import (
    SeparatedOutcomeError,
    with_standard_mediators,
    with_standard_outcome,
)
from medreport.estimation.samples import Trials
from medreport.models.analysis import Analysis
from medreport.planning.solving import SolvedDesign

_NO_ESTIMATE = "The natural effects have no estimate."


def analyze_trial(
    design: SolvedDesign,
    dataset: Dataset,
    resamples: int | None = None,
    seed: int = 1,
    progress: Progress = no_progress,
) -> AnalyzedTrial:
    """Run the analysis. If `resamples` is None, a bootstrap draws the usual number."""
    analysis = _planned_analysis(design, dataset)
    require_planned_factors(design, dataset.request)
    require_planned_types(design, dataset)
    columns = matched_mediators(design, dataset.request)
    dataset = _in_order(dataset, tuple(columns.values()))
    trial = dataset.trial()
    require_size(dataset, trial, analysis.plan.slope_by_arm, limits.FEWEST_CLUSTERS_IN_ARM)
    if not np.ptp(trial.outcome) and (trial.times is None or not trial.outcome.any()):
        require_variation(dataset)  # There is no total effect either.
    doubts = [*dataset.doubts, *require_follow_up(dataset), *left_out_doubts(dataset)]
    doubts += require_spare_clusters(dataset, trial, by_arm=analysis.plan.slope_by_arm)
    require_shared_stratum(dataset, trial)
    natural = _natural_effects(design, analysis, dataset, tuple(columns), resamples, seed, progress)
    everyone = dataset.with_outcome.trial(dataset.request, analysis.plan.adjusted)
    in_everyone = total_effect(design, analysis, everyone)
    events = each_arm(lambda arm: int(trial.outcome[0, trial.arms[arm]].sum()))
    results = {**natural.effects, TOTAL.id: total_effect(design, analysis, trial)}
    warnings = [*departures(design, dataset), *direction_warnings(design)]
    warnings += strata_warnings(dataset, everyone)
    warnings += group_warnings(design, dataset, trial, results)
    return AnalyzedTrial(
        n=sum(dataset.rows_used),
        analyzed=dataset.rows_used,
        rows_left_out=dataset.rows_left_out,
        clusters=trial.clusters.sizes.map(len) if trial.clusters else None,
        events=None if dataset.outcome.type == CONTINUOUS else events,
        method=analysis.description,
        ratio=natural.ratio,
        mediators=columns,
        results=results,
        intention_to_treat=IntentionToTreat(**vars(in_everyone), n=everyone.outcome.shape[1]),
        largest_weight=natural.largest_weight,
        bootstrap=natural.bootstrap,
        notes=tuple(_notes(design, analysis, dataset, trial, everyone)),
        warnings=(*warnings, *natural.warnings, *(d.message for d in doubts)),
    )


def _planned_analysis(design: SolvedDesign, dataset: Dataset) -> Analysis:
    """In groups, cluster-robust errors take the place of HC3."""
    analysis, request = design.model.estimator.analysis, dataset.request
    robust = analysis.plan.robust and not request.cluster
    plan = replace(analysis.plan, robust=robust, stratified=bool(request.stratified_by))
    return replace(analysis, plan=plan)


@dataclass(frozen=True)
class _NaturalEffects:
    effects: Mapping[str, EstimatedEffect]
    warnings: tuple[str, ...]
    ratio: str | None = None
    largest_weight: LargestWeight | None = None
    bootstrap: Resamples | None = None


def _natural_effects(
    design: SolvedDesign,
    analysis: Analysis,
    dataset: Dataset,
    ids: tuple[str, ...],
    resamples: int | None,
    seed: int,
    progress: Progress,
) -> _NaturalEffects:
    if constant := [finding for _, finding in constant_arms(dataset)]:
        why = "The regressions behind them need the mediator and the outcome to vary in each arm."
        return _NaturalEffects({}, (" ".join([_NO_ESTIMATE, *constant, why]),))
    trial, mediators, outcome = _standardized(dataset, ids)
    with failures_explained(dataset):
        try:
            findings = analysis.findings(trial)
        except SeparatedOutcomeError as error:
            rule, remedy = outcome_separation(dataset, error)
            return _NaturalEffects({}, (f"{_NO_ESTIMATE} {rule} {remedy}",))
    require_noise(dataset, trial, findings.estimates)
    errors, bootstrap = None, None
    if findings.reported and resamples != 0:
        errors, bootstrap = bootstrap_errors(trial, findings.reported, resamples, seed, progress)
    weight = None if findings.weights is None else _largest_weight(findings.weights, trial)
    in_groups = GroupFreedom(analysis, trial) if trial.in_groups else None
    fitted = FittedTrial(design, analysis, findings, mediators, outcome, errors, in_groups)
    effects, warnings = fitted.effects(), list(fit_warnings(dataset, findings, weight, bootstrap))
    if not trial.clusters:  # A cluster trial's planned errors are robust already.
        plan = replace(analysis.plan, robust=True, sandwich=True)
        with_robust_errors = replace(analysis, plan=plan)
        robust = replace(fitted, findings=with_robust_errors.findings(trial))
        warnings += robust_warnings(effects, robust.effects())
    ratio = findings.reported.ratio if findings.reported else None
    return _NaturalEffects(effects, tuple(warnings), ratio, weight, bootstrap)


def _in_order(dataset: Dataset, columns: tuple[str, ...]) -> Dataset:
    if not columns:
        return dataset
    by_column = dict(zip(dataset.request.mediators, dataset.mediators, strict=True))
    request = replace(dataset.request, mediators=columns)
    return replace(dataset, request=request, mediators=tuple(map(by_column.__getitem__, columns)))


def _standardized(
    dataset: Dataset, ids: tuple[str, ...]
) -> tuple[Trials, dict[str | None, Measure], Measure]:
    trial, units, unit = dataset.trial(), np.ones(1), 1.0
    if not dataset.mediators[0].is_binary:
        trial, units = with_standard_mediators(trial)
    if dataset.outcome.type == CONTINUOUS:
        trial, unit = with_standard_outcome(trial)
    mediators = list(map(Measure, dataset.request.mediators, units.tolist()))
    by_id: dict[str | None, Measure] = dict(zip(ids, mediators, strict=False))
    by_id |= {} if mediators[1:] else {None: mediators[0]}
    return trial, by_id, Measure(dataset.outcome.column, unit)


def _largest_weight(weights: Array, trial: Trials) -> LargestWeight:
    heaviest = int(weights.argmax())
    arm, weight = int(heaviest >= trial.controls), float(weights[heaviest])
    return LargestWeight(weight, ARM_NAMES[arm], weight / float(weights[trial.arms[arm]].sum()))


def _notes(
    design: SolvedDesign, analysis: Analysis, dataset: Dataset, trial: Trials, everyone: Trials
) -> Iterator[str]:
    yield (
        "The natural effects are from a complete-case analysis: it assumes that those left out "
        "resemble the rest."
    )
    yield from strata_notes(dataset, everyone)
    yield from filling_notes(dataset, everyone, analysis.plan.adjusted)
    if design.tables.analysis.missing_data and dataset.rows_left_out:
        yield "It does not apply what the design says under analysis.missing_data."
    if early := sum(dataset.censored_early):
        yield f"Censored before the end of follow-up, and counted as at risk until then: {early:,}."
    yield from cluster_notes(trial)
    if design.plan.is_secondary and design.plan.scheme.planned:
        yield "The size was fixed elsewhere, so this total effect may not be the primary analysis."
    if (arms := design.plan.scheme.treated_arms) > 1:
        yield f"This compares one of the design's {arms} treated arms with the control arm."
    if not design.plan.test_is_named:
        yield "The design names no test, and its documents then prescribe the Wald test."

"""Runs the planned analysis on a dataset, and gathers its results, notes and warnings."""

from collections.abc import Iterator
from dataclasses import replace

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
from medreport.analysis.diagnostics import (
    require_spare_clusters,
)
from medreport.analysis.hypotheses import direction_warnings
from medreport.analysis.natural import Resampling, natural_effects
from medreport.analysis.reliability import MeasurementError
from medreport.analysis.results import (
    AnalyzedTrial,
    IntentionToTreat,
)
from medreport.analysis.timing import described, timing, timing_notes
from medreport.analysis.totals import total_effect, total_warnings
from medreport.core import limits
from medreport.core.estimands import TOTAL
from medreport.core.progress import Progress, no_progress
from medreport.core.vocabulary import each_arm
from medreport.data.coding import CONTINUOUS
from medreport.data.dataset import Dataset
from medreport.data.left_out import left_out_doubts
from medreport.data.sufficiency import (
    require_follow_up,
    require_size,
    require_variation,
)
from medreport.estimation.samples import Trials
from medreport.models.analysis import Analysis
from medreport.planning.solving import SolvedDesign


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
    columns = matched_mediators(design, dataset.request)
    dataset = _in_order(dataset, tuple(columns.values()))
    require_planned_types(design, dataset)
    trial = dataset.trial()
    require_size(dataset, trial, analysis.plan.slope_by_arm, limits.FEWEST_CLUSTERS_IN_ARM)
    if not np.ptp(trial.outcome) and (trial.times is None or not trial.outcome.any()):
        require_variation(dataset)  # There is no total effect either.
    doubts = [*dataset.doubts, *require_follow_up(dataset), *left_out_doubts(dataset)]
    doubts += require_spare_clusters(dataset, trial, by_arm=analysis.plan.slope_by_arm)
    require_shared_stratum(dataset, trial)
    everyone = dataset.with_outcome.trial(dataset.request, analysis.plan.adjusted)
    in_everyone = total_effect(design, analysis, everyone)
    # Those who reach the mediator's time are no longer the arms as they were randomized.
    total = in_everyone if dataset.request.mediator_at else total_effect(design, analysis, trial)
    interval = design.tables.analysis.interval or "wald"
    resampling = Resampling(resamples, seed, progress, by_percentile=interval == "bootstrap")
    natural = natural_effects(design, analysis, dataset, total, resampling)
    events = each_arm(lambda arm: int(trial.outcome[0, trial.arms[arm]].sum()))
    results = {**natural.effects, TOTAL.id: total}
    warnings = [*departures(design, dataset), *direction_warnings(design)]
    warnings += total_warnings(design, total, in_everyone)
    warnings += strata_warnings(dataset, everyone)
    warnings += group_warnings(design, dataset, trial, results)
    return AnalyzedTrial(
        n=sum(dataset.rows_used),
        analyzed=dataset.rows_used,
        rows_left_out=dataset.rows_left_out,
        clusters=trial.clusters.sizes.map(len) if trial.clusters else None,
        events=None if dataset.outcome.is_scale else events,
        method=described(analysis, dataset),
        ratio=natural.ratio,
        mediators=columns,
        results=results,
        intention_to_treat=IntentionToTreat(**vars(in_everyone), n=everyone.outcome.shape[1]),
        interval=interval,
        proportion_mediated=natural.proportion,
        sensitivity=natural.sensitivity,
        corrected=natural.corrected,
        follow_up=timing(dataset),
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


def _in_order(dataset: Dataset, columns: tuple[str, ...]) -> Dataset:
    if not columns:
        return dataset
    by_column = dict(zip(dataset.request.mediators, dataset.mediators, strict=True))
    request = replace(dataset.request, mediators=columns)
    return replace(dataset, request=request, mediators=tuple(map(by_column.__getitem__, columns)))


def _notes(
    design: SolvedDesign, analysis: Analysis, dataset: Dataset, trial: Trials, everyone: Trials
) -> Iterator[str]:
    yield (
        "The natural effects are from a complete-case analysis: it assumes that those left out "
        "resemble the rest."
    )
    yield from timing_notes(design, dataset)
    yield from strata_notes(dataset, everyone)
    yield from filling_notes(dataset, everyone, analysis.plan.adjusted)
    if design.tables.analysis.missing_data and dataset.rows_left_out:
        yield "It does not apply what the design says under analysis.missing_data."
    if dataset.request.follow_up and (early := sum(dataset.censored_early)):
        yield f"Censored before the end of follow-up, and counted as at risk until then: {early:,}."
    yield from cluster_notes(trial)
    if design.plan.is_secondary and design.plan.scheme.planned:
        yield "The size was fixed elsewhere, so this total effect may not be the primary analysis."
    if (arms := design.plan.scheme.treated_arms) > 1:
        yield f"This compares one of the design's {arms} treated arms with the control arm."
    if dataset.outcome.type != CONTINUOUS and MeasurementError.of(design):
        yield (
            "The effects are those of the mediator as it was measured. With this outcome they are "
            "not corrected for its reliability, so part of the indirect effect appears as direct."
        )
    if not design.plan.test_is_named:
        yield "The design names no test, and its documents then prescribe the Wald test."

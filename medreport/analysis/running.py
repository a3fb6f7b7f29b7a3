"""From a design and a dataset to the results."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from medreport.analysis.agreement import departures, matched_mediators, require_planned_types
from medreport.analysis.bootstrap import resampled_effects, usual_resamples
from medreport.analysis.degeneracy import require_noise, require_spare_clusters
from medreport.analysis.effects import Measure, Reading
from medreport.analysis.results import AnalyzedTrial, LargestWeight, Resamples
from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.normal import Array
from medreport.core.numbers import number, percent
from medreport.core.progress import Progress, no_progress
from medreport.core.text import series
from medreport.core.vocabulary import ARM_NAMES, each_arm
from medreport.estimation.samples import Trials
from medreport.estimation.units import with_standard_mediators, with_standard_outcome
from medreport.models.analysis import Findings
from medreport.pilot.coding import CONTINUOUS
from medreport.pilot.dataset import Dataset, require_clusters, require_room
from medreport.pilot.failures import failures_explained
from medreport.pilot.follow_up import censored_early, require_follow_up
from medreport.planning.calibration import CalibratedDesign

_NOTABLE_FAILURES = 0.025
# One participant's share of an arm's weights, and their weight, beyond which they sway the result.
_HEAVY_SHARE, _HEAVY_WEIGHT = 0.1, 10


def analyze_trial(
    design: CalibratedDesign,
    dataset: Dataset,
    resamples: int | None = None,
    seed: int = 1,
    progress: Progress = no_progress,
) -> AnalyzedTrial:
    """`resamples` is None for the usual number."""
    if not (analysis := design.model.trial_analysis()):
        rule = "analyze cannot run this design's analysis."
        raise InputError(Problem(rule, "Follow its analysis plan in another program."))
    require_planned_types(design, dataset)
    require_room(dataset, analysis.terms_in_each_arm(len(dataset.terms.owners)))
    columns = matched_mediators(design, dataset.request)
    dataset = _in_order(dataset, tuple(columns.values()))
    trial, mediators, outcome = _standardized(dataset)
    require_clusters(trial, limits.FEWEST_CLUSTERS_IN_ARM, dataset.request)
    doubts = [*dataset.doubts, *require_follow_up(dataset)]
    doubts += require_spare_clusters(dataset, trial, by_arm=analysis.terms_in_each_arm(1) > 0)
    with failures_explained(dataset):
        findings = analysis.run(trial)
    require_noise(dataset, trial, findings.estimates)
    errors, bootstrap = None, None
    resamples = usual_resamples(trial) if resamples is None else resamples
    if findings.reported and resamples:
        draws = resampled_effects(trial, findings.reported, resamples, seed, progress)
        bootstrap = Resamples(resamples, resamples - len(draws), seed)
        errors = np.std(draws, axis=0, ddof=1) if draws[1:] else None
    by_id: dict[str | None, Measure] = dict(zip(columns, mediators, strict=False))
    by_id |= {} if mediators[1:] else {None: mediators[0]}
    weight = None if findings.weights is None else _largest(findings.weights, trial)
    events = each_arm(lambda arm: int(trial.outcome[0, trial.arms[arm]].sum()))
    return AnalyzedTrial(
        n=sum(dataset.rows_used),
        analyzed=dataset.rows_used,
        rows_left_out=dataset.rows_left_out,
        clusters=trial.clusters.sizes.map(len) if trial.clusters else None,
        events=None if dataset.outcome.type == CONTINUOUS else events,
        method=analysis.description,
        ratio=findings.reported.ratio if findings.reported else None,
        mediators=columns,
        results=Reading(design, analysis, findings, by_id, outcome, errors).effects(),
        largest_weight=weight,
        bootstrap=bootstrap,
        notes=tuple(_notes(design, dataset, trial)),
        warnings=(
            *departures(design, dataset),
            *_fit_warnings(dataset, findings, weight, bootstrap),
            *(doubt.message for doubt in doubts),
        ),
    )


def _in_order(dataset: Dataset, columns: tuple[str, ...]) -> Dataset:
    if not columns:
        return dataset
    by_column = dict(zip(dataset.request.mediators, dataset.mediators, strict=True))
    request = replace(dataset.request, mediators=columns)
    return replace(dataset, request=request, mediators=tuple(map(by_column.__getitem__, columns)))


def _standardized(dataset: Dataset) -> tuple[Trials, list[Measure], Measure]:
    trial, units, unit = dataset.trial(), np.ones(1), 1.0
    if not dataset.mediators[0].is_binary:
        trial, units = with_standard_mediators(trial)
    if dataset.outcome.type == CONTINUOUS:
        trial, unit = with_standard_outcome(trial)
    mediators = list(map(Measure, dataset.request.mediators, units.tolist()))
    return trial, mediators, Measure(dataset.outcome.column, unit)


def _largest(weights: Array, trial: Trials) -> LargestWeight:
    heaviest = int(weights.argmax())
    arm, weight = int(heaviest >= trial.controls), float(weights[heaviest])
    return LargestWeight(weight, ARM_NAMES[arm], weight / float(weights[trial.arms[arm]].sum()))


def _notes(design: CalibratedDesign, dataset: Dataset, trial: Trials) -> Iterator[str]:
    yield "This is a complete-case analysis: it assumes that those left out resemble the rest."
    if design.tables.analysis.missing_data and dataset.rows_left_out:
        yield "It does not apply what the design says under analysis.missing_data."
    if early := censored_early(dataset):
        yield f"Censored before the end of follow-up, and counted as at risk until then: {early:,}."
    if trial.clusters:
        yield "The tests have cluster-robust (CR2) errors, and any bootstrap draws whole clusters."
    if (arms := design.plan.scheme.treated_arms) > 1:
        yield f"This compares one of the design's {arms} treated arms with the control arm."
    if not design.plan.test_is_named:
        yield "The design names no test, and its documents then prescribe the Wald test."


def _fit_warnings(
    dataset: Dataset, findings: Findings, weight: LargestWeight | None, bootstrap: Resamples | None
) -> Iterator[str]:
    if owners := dict.fromkeys(dataset.terms.owners[at] for at in findings.unbounded_terms):
        yield (
            f"The outcome never varies at some level of {series(owners)}, whose coefficient is "
            "then infinite. The other estimates stand, without what those participants would add. "
            "Merging rare levels avoids it."
        )
    if weight and weight.share > _HEAVY_SHARE and weight.weight > _HEAVY_WEIGHT:
        yield (
            f"One participant has a weight of {number(weight.weight)}, {percent(weight.share, 2)} "
            f"of the {weight.arm} arm's, so the natural effects and their errors are unstable. "
            "Check that participant's mediator and covariates."
        )
    if bootstrap and bootstrap.failed > _NOTABLE_FAILURES * bootstrap.resamples:
        yield (
            f"{bootstrap.failed:,} of {bootstrap.resamples:,} resamples had no fit, so the natural "
            "effects' intervals may be too narrow. The p values do not depend on them. Merge the "
            "covariates' rare levels, or rely on the tests."
        )

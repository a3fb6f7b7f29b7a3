"""The natural effects of one trial, with their intervals and what a reviewer asks about them."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from medreport.analysis.bootstrap import percentiles, resampled
from medreport.analysis.confounding import TREATED_MEAN, e_values, tipping_point
from medreport.analysis.diagnostics import fit_warnings, require_noise, robust_warnings
from medreport.analysis.effects import FittedTrial, Measure
from medreport.analysis.freedom import GroupFreedom
from medreport.analysis.hypotheses import hypotheses
from medreport.analysis.proportion import Decomposition
from medreport.analysis.reliability import MeasurementError
from medreport.analysis.results import (
    EstimatedEffect,
    EValue,
    Interval,
    LargestWeight,
    Limits,
    ProportionMediated,
    Resamples,
    TippingPoint,
)
from medreport.core.estimands import Estimand
from medreport.core.normal import Array
from medreport.core.progress import Progress
from medreport.core.vocabulary import ARM_NAMES
from medreport.data.coding import CONTINUOUS
from medreport.data.dataset import Dataset
from medreport.data.failures import failures_explained, outcome_separation
from medreport.data.sufficiency import constant_arms
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.real_trials import (
    NoFitError,
    SeparatedOutcomeError,
    with_standard_mediators,
    with_standard_outcome,
)
from medreport.estimation.samples import Trials
from medreport.models.analysis import Analysis, Findings
from medreport.planning.solving import SolvedDesign

_NO_ESTIMATE = "The natural effects have no estimate."
_NO_CORRECTION = (
    "The effects were not corrected for error in the mediator. With the design's reliability, its "
    "error would be more than all that the other terms leave of it, so check that reliability."
)
_ARM = 1


@dataclass(frozen=True)
class Resampling:
    resamples: int | None
    """None for the usual number."""
    seed: int
    progress: Progress
    by_percentile: bool


@dataclass(frozen=True)
class NaturalEffects:
    effects: Mapping[str, EstimatedEffect]
    warnings: tuple[str, ...]
    ratio: str | None = None
    proportion: ProportionMediated | None = None
    sensitivity: TippingPoint | EValue | None = None
    corrected: Mapping[str, Interval] | None = None
    largest_weight: LargestWeight | None = None
    bootstrap: Resamples | None = None


@dataclass(frozen=True)
class _Statistics:
    """Everything that a bootstrap repeats, in the data's own units."""

    analysis: Analysis
    findings: Findings
    estimands: list[Estimand]
    unit: float
    error: MeasurementError | None

    @property
    def names(self) -> list[str]:
        natural = [estimand.id for estimand in self.estimands]
        return [*natural, TREATED_MEAN, *(map(_corrected, natural) if self.error else ())]

    def of(self, trial: Trials, findings: Findings) -> Array:
        if findings.reported:
            return findings.reported.natural
        if findings.estimates.failed[0]:
            raise NoFitError
        natural = findings.estimates.value[0, :-1]
        parts = [natural, trial.outcome[:, trial.arms[1]].mean(axis=1)]
        if self.error:
            parts.append(natural + self.error.corrections(trial, self.estimands))
        return np.concatenate(parts) * self.unit

    def again(self, trial: Trials, kept: list[int]) -> Array:
        if self.findings.reported:
            return self.findings.reported.again(trial, kept)
        with np.errstate(all="ignore"):  # A resample's errors may overflow, and are not used.
            return self.of(trial, self._plain.findings(trial))

    @cached_property
    def _plain(self) -> Analysis:
        """It has the same estimates, and quicker errors."""
        return replace(self.analysis, plan=replace(self.analysis.plan, robust=False))


def _corrected(name: str) -> str:
    return f"corrected {name}"


def natural_effects(
    design: SolvedDesign,
    analysis: Analysis,
    dataset: Dataset,
    total: EstimatedEffect,
    resampling: Resampling,
) -> NaturalEffects:
    if constant := [finding for _, finding in constant_arms(dataset)]:
        why = "The regressions behind them need the mediator and the outcome to vary in each arm."
        return NaturalEffects({}, (" ".join([_NO_ESTIMATE, *constant, why]),))
    ids, is_amount = analysis.plan.mediator_ids, dataset.outcome.type == CONTINUOUS
    trial, mediators, outcome = _standardized(dataset, ids)
    with failures_explained(dataset):
        try:
            findings = analysis.findings(trial)
        except SeparatedOutcomeError as error:
            rule, remedy = outcome_separation(dataset, error)
            return NaturalEffects({}, (f"{_NO_ESTIMATE} {rule} {remedy}",))
    require_noise(dataset, trial, findings.estimates)

    tested = hypotheses(design)[:-1]
    levels = {hypothesis.estimand.id: hypothesis.level for hypothesis in tested}
    noise = MeasurementError.of(design) if is_amount else None
    statistics = _Statistics(analysis, findings, [h.estimand for h in tested], outcome.unit, noise)
    found = dict(zip(statistics.names, statistics.of(trial, findings).tolist(), strict=True))
    draws, bootstrap = _draws(trial, statistics, resampling)
    errors = np.array([draws[name].std(ddof=1) for name in levels]) if draws else None

    def limits(name: str, of: str) -> Limits:
        return percentiles(draws[name], levels[of].tail) if draws else (None, None)

    in_groups = GroupFreedom(analysis, trial) if trial.in_groups else None
    fitted = FittedTrial(design, analysis, findings, mediators, outcome, errors, in_groups)
    effects = fitted.effects()
    if resampling.by_percentile:
        for name, effect in effects.items():
            lower, upper = limits(name, name)
            effects[name] = replace(effect, lower=lower, upper=upper)
    weight = None if findings.weights is None else _largest_weight(findings.weights, trial)
    warnings = list(fit_warnings(dataset, findings, weight, bootstrap))
    if not trial.clusters:  # A cluster trial's planned errors are robust already.
        plan = replace(analysis.plan, robust=True, sandwich=True)
        robust = replace(fitted, findings=replace(analysis, plan=plan).findings(trial))
        warnings += robust_warnings(effects, robust.effects())

    corrected = None
    if noise and np.isnan(list(found.values())).any():
        warnings.append(_NO_CORRECTION)
    elif noise:
        corrected = {n: Interval(found[_corrected(n)], *limits(_corrected(n), n)) for n in levels}
    whole = None if findings.reported else _whole_variance(analysis, trial, findings, outcome.unit)
    parts = Decomposition(effects, draws, resampling.by_percentile, whole)
    return NaturalEffects(
        effects,
        tuple(warnings),
        findings.reported.ratio if findings.reported else None,
        parts.proportion(ids, total),
        tipping_point(analysis, trial, levels)
        if is_amount
        else e_values(found[TREATED_MEAN], effects, draws if parts.by_percentile else {}, ids),
        corrected,
        weight,
        bootstrap,
    )


def _draws(
    trial: Trials, statistics: _Statistics, resampling: Resampling
) -> tuple[dict[str, Array], Resamples | None]:
    is_needed = resampling.by_percentile or statistics.findings.reported or statistics.error
    if not is_needed or resampling.resamples == 0:
        return {}, None
    draws, bootstrap = resampled(
        trial, statistics.again, resampling.resamples, resampling.seed, resampling.progress
    )
    return {} if draws is None else dict(zip(statistics.names, draws.T, strict=True)), bootstrap


def _whole_variance(analysis: Analysis, trial: Trials, findings: Findings, unit: float) -> float:
    """With one slope the natural effects add up to an adjusted total, and else to the total."""
    variance = findings.estimates.variance[0, -1]
    if analysis.onward_is_slope and not analysis.plan.slope_by_arm:
        plan = analysis.plan
        robust = plan.robust or plan.mediator_sd_by_arm or plan.outcome_sd_by_arm
        fit = fit_linear(trial.regressors(), trial.outcome, trial.clusters, robust)
        variance = fit.variance(_ARM)[0]
    elif analysis.plan.slope_by_arm and analysis.plan.robust:  # As the direct effects' errors are.
        fit = fit_linear(trial.total_regressors(analysis.plan.adjusted), trial.outcome, hc3=True)
        variance = fit.variance(_ARM)[0]
    return float(variance) * unit**2


def _standardized(
    dataset: Dataset, ids: tuple[str, ...]
) -> tuple[Trials, dict[str | None, Measure], Measure]:
    raw, unit = dataset.trial(), 1.0
    is_binary = np.array([mediator.is_binary for mediator in dataset.mediators])
    trial, units = with_standard_mediators(raw)
    trial = replace(trial, mediator=np.where(is_binary[:, None], raw.mediator, trial.mediator))
    if dataset.outcome.type == CONTINUOUS:
        trial, unit = with_standard_outcome(trial)
    mediators = list(
        map(Measure, dataset.request.mediators, np.where(is_binary, 1, units).tolist())
    )
    by_id: dict[str | None, Measure] = dict(zip(ids, mediators, strict=False))
    by_id |= {} if mediators[1:] else {None: mediators[0]}
    return trial, by_id, Measure(dataset.outcome.column, unit)


def _largest_weight(weights: Array, trial: Trials) -> LargestWeight:
    heaviest = int(weights.argmax())
    arm, weight = int(heaviest >= trial.controls), float(weights[heaviest])
    return LargestWeight(weight, ARM_NAMES[arm], weight / float(weights[trial.arms[arm]].sum()))

"""The total effect's estimate, interval and test, as the design's strata and clusters require."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace

import numpy as np

from medreport.analysis.effects import coefficient, estimated_effect
from medreport.analysis.hypotheses import hypotheses
from medreport.analysis.results import EstimatedEffect
from medreport.core.normal import Array
from medreport.estimation.groups import satterthwaite
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.newton import SEPARATED_VARIANCE
from medreport.estimation.proportions import Proportions
from medreport.estimation.samples import PathEstimates, Trials
from medreport.estimation.survival import (
    kaplan_meier_influence,
    log_rank_scores,
    stratified_log_rank,
)
from medreport.estimation.total_tests import total_statistic
from medreport.inference import UNNAMED_TEST
from medreport.inference.procedure import Observed
from medreport.models.analysis import Analysis
from medreport.outcomes.base import Outcome
from medreport.planning.solving import SolvedDesign

_ARM = 1
_EXCESS = "treated events, observed less expected"


@dataclass(frozen=True)
class _Total:
    test: str
    estimate: float
    variance: float
    freedom: float | None = None
    tested: tuple[str, float, float] | None = None
    """The name, value and variance of the statistic, unless that is the estimate over its error."""
    interval: Callable[[float], tuple[float, float]] | None = None
    """The limits for a critical value, unless they are so many errors from the estimate."""
    is_logarithm: bool = False
    """Whether the statistic is the logarithm of a ratio."""


def total_effect(design: SolvedDesign, analysis: Analysis, trial: Trials) -> EstimatedEffect:
    """Estimate and test the total effect. `trial` is in the data's own units."""
    planned = hypotheses(design)[-1]
    if trial.times is not None:
        total = _on_time(analysis, trial)
    elif design.model.outcome.ratio_name and not design.model.outcome.proportion:
        total = _by_ratio(analysis, trial, design.model.outcome)
    elif design.model.outcome.proportion and not trial.clusters:
        total = _on_proportion(analysis, trial)
    else:
        total = _on_mean(analysis, trial)
    name, value, variance = total.tested or ("the effect", total.estimate, total.variance)
    freedom = None if total.freedom is None else np.array([total.freedom])
    tested = PathEstimates(np.array([value]), np.array([variance]), freedom)
    observed = Observed(tested, planned.level, planned.direction)
    statistics = (coefficient(name, observed, 1, total.is_logarithm),)
    se = math.sqrt(total.variance)
    found = estimated_effect(
        design, planned, total.estimate, se, total.freedom, total.test, statistics
    )
    if not total.interval:
        return found
    lower, upper = total.interval(planned.level.critical)
    return replace(found, lower=lower, upper=upper)


def total_warnings(design: SolvedDesign, *totals: EstimatedEffect) -> Iterator[str]:
    outcome = design.model.outcome
    has_ratio = outcome.ratio_name and not outcome.proportion
    if has_ratio and any(total.test != outcome.conventional_test for total in totals):
        yield (
            f"The total {outcome.ratio_name} has no finite estimate, so its planned test could not "
            "be run. The test shown is the Wald test of the difference in means."
        )


def _on_mean(analysis: Analysis, trial: Trials) -> _Total:
    plan, centered = analysis.plan, replace(trial, outcome=trial.outcome - trial.outcome.mean())
    regressors = trial.total_regressors(plan.adjusted)
    if trial.clusters:
        return _in_clusters(regressors, centered.outcome[0], trial)
    if found := total_statistic(centered, plan):
        assert found.freedom is not None
        test: str = plan.total_test
        if regressors.shape[1] > 2:
            test = "ancova" if test == "t" else "welch-ancova"
        freedom = float(np.nan_to_num(np.ravel(found.freedom)[0], nan=1))
        return _Total(test, float(found.value[0]), float(found.variance[0]), freedom)
    if trial.factor_terms:
        fit = fit_linear(regressors, centered.outcome)
        variance = float((fit.influence(_ARM) ** 2).sum())
        return _Total(UNNAMED_TEST.name, float(fit.coefficients[0, _ARM]), variance)
    return _by_wald_test(analysis, trial)


def _on_proportion(analysis: Analysis, trial: Trials) -> _Total:
    if trial.strata is None and analysis.plan.total_test == "z":
        return _by_wald_test(analysis, trial)
    found = Proportions.of(trial)
    test = "cochran-mantel-haenszel" if found.is_stratified else "chi-square"
    tested = "the effect, with its error under the null", found.difference, found.variance_at(0)
    return _Total(test, found.difference, found.variance, None, tested, found.interval)


def _on_time(analysis: Analysis, trial: Trials) -> _Total:
    assert trial.times is not None
    seen, test = _until_horizon(trial), "stratified " * (trial.strata is not None) + "log-rank"
    assert seen.times is not None
    risks = analysis.total(seen)
    excess, variance = stratified_log_rank(trial).tolist()
    if not trial.clusters:
        return _Total(test, risks.estimate, risks.variance, tested=(_EXCESS, excess, variance))
    # In a regression of the scores, the arm's coefficient is in proportion to the excess.
    regressors = trial.total_regressors(adjusted=False)
    scores = _in_clusters(regressors, log_rank_scores(trial), trial)
    scale = float(fit_linear(regressors, trial.outcome).inverse[0, _ARM, _ARM])
    each = (kaplan_meier_influence(seen.times[0, a], seen.outcome[0, a]) for a in trial.arms)
    as_means = np.concatenate([len(influence) * influence for influence in each])
    spread = _in_clusters(regressors[:, :2], as_means, trial).variance
    tested = _EXCESS, excess, scores.variance / scale**2
    return _Total(f"clustered {test}", risks.estimate, spread, scores.freedom, tested)


def _until_horizon(trial: Trials) -> Trials:
    if trial.horizon is None or trial.times is None:
        return trial
    events = trial.outcome * (trial.times <= trial.horizon)
    return replace(trial, outcome=events, times=np.minimum(trial.times, trial.horizon))


def _by_ratio(analysis: Analysis, trial: Trials, outcome: Outcome) -> _Total:
    """The effect is a difference in means, and its test is that of the arm's ratio."""
    found = analysis.total(trial)
    assert found.tested
    means = _Total(UNNAMED_TEST.name, found.estimate, found.variance)
    if trial.clusters:
        means = _in_clusters(trial.regressors()[:, :2], trial.outcome[0], trial)
    if not found.tested[1] < SEPARATED_VARIANCE:
        return means
    tested = f"arm, as a log {outcome.ratio_name}", *found.tested
    return replace(means, test=outcome.conventional_test, tested=tested, is_logarithm=True)


def _by_wald_test(analysis: Analysis, trial: Trials) -> _Total:
    found = analysis.total(trial)
    return _Total(UNNAMED_TEST.name, found.estimate, found.variance)


def _in_clusters(regressors: Array, response: Array, trial: Trials) -> _Total:
    fit = fit_linear(regressors, response[None], trial.clusters)
    freedom = satterthwaite(fit, _ARM) if trial.in_groups else trial.freedom
    estimate, variance = float(fit.coefficients[0, _ARM]), float(fit.variance(_ARM)[0])
    return _Total(UNNAMED_TEST.name, estimate, variance, freedom)

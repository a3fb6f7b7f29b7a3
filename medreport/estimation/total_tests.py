"""The conventional tests of a total effect: the t test, ANCOVA and the chi-square test."""

from dataclasses import replace

from medreport.estimation.least_squares import arm_statistic, fit_linear
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.samples import Estimates, PathEstimates, Trials


def total_statistic(trials: Trials, plan: AnalysisPlan) -> PathEstimates | None:
    """Return None if the plan keeps the large-sample test."""
    if plan.total_test == "z":
        return None
    if plan.total_test == "chi-square":  # Its square is Pearson's statistic, with no correction.
        control, treated = (trials.outcome[:, members] for members in trials.arms)
        risk, scale = trials.outcome.mean(axis=1), 1 / control.shape[1] + 1 / treated.shape[1]
        return PathEstimates(treated.mean(axis=1) - control.mean(axis=1), risk * (1 - risk) * scale)
    centered = trials.outcome - trials.outcome.mean(axis=1, keepdims=True)
    fit = fit_linear(trials.total_regressors(plan.adjusted), centered)
    return arm_statistic(fit, trials, welch=plan.total_test == "welch")


def with_total_test(estimates: Estimates, trials: Trials, plan: AnalysisPlan) -> Estimates:
    return replace(estimates, total=total_statistic(trials, plan))


def difference_in_means(trial: Trials) -> tuple[float, float]:
    """Return one real trial's difference, with a variance that lets the arms' spreads differ."""
    control, treated = (trial.outcome[0, members] for members in trial.arms)
    variance = sum(arm.var(ddof=1) / arm.size for arm in (control, treated))
    if trial.clusters:
        variance = fit_linear(trial.regressors()[:, :2], trial.outcome, trial.clusters).variance(1)[
            0
        ]
    return float(treated.mean() - control.mean()), float(variance)

"""How much unmeasured confounding of mediator and outcome would explain the indirect effect."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from medreport.analysis.bootstrap import percentiles
from medreport.analysis.results import EstimatedEffect, EValue, Limits, TippingPoint
from medreport.core.estimands import INDIRECT, through
from medreport.core.normal import Array
from medreport.estimation.groups import satterthwaite
from medreport.estimation.least_squares import fit_arm, fit_linear
from medreport.estimation.real_trials import own_terms
from medreport.estimation.samples import Trials
from medreport.estimators.regression.least_squares_fits import LeastSquaresFits
from medreport.inference.evidence import Level
from medreport.models.analysis import Analysis

TREATED_MEAN = "treated_mean"
"""The name of θ(1,1) among a bootstrap's draws."""
_ARM = 1


def tipping_point(analysis: Analysis, trial: Trials, levels: Mapping[str, Level]) -> TippingPoint:
    """A correlation ρ biases a slope by (σ_Y / σ_M) · ρ / √(1 − ρ²): Imai, Keele and Yamamoto."""
    plan, count = analysis.plan, trial.mediators.shape[1]
    last = slice(-count, None)
    if plan.slope_by_arm or not analysis.onward_is_slope:
        own = replace(trial, covariates=trial.covariates[:, own_terms(trial, 1)])
        # Weighting has sandwich errors too.
        fit = fit_arm(own, 1, plan.robust or not analysis.onward_is_slope)
        covariance = fit.covariance()[0, last, last]
    else:
        fits = LeastSquaresFits(trial, plan)
        fit, covariance = fits.pooled, fits.outcome_fit().covariance[0]
    freedoms = np.full(count, max(fit.freedom, 1.0))
    if trial.in_groups:
        freedoms = np.array([satterthwaite(fit, at) for at in range(-count, 0)])

    def tipping(weights: Array, name: str) -> TippingPoint:
        slope = float(weights @ fit.coefficients[0, last])
        spreads = math.sqrt(
            (fit.residuals**2).sum() * weights @ fit.inverse[0, last, last] @ weights
        )
        critical = float(
            levels[name].critical_with(freedoms[weights != 0].min(initial=fit.freedom))
        )
        nearest = max(abs(slope) - critical * math.sqrt(weights @ covariance @ weights), 0)
        rho, limit = (b / math.hypot(b, spreads) for b in (slope, math.copysign(nearest, slope)))
        return TippingPoint(rho, limit)

    alone = zip(plan.mediator_ids, np.eye(count), strict=False)
    each = {mediator: tipping(weights, through(mediator).id) for mediator, weights in alone}
    first, shifts = fit_linear(trial.regressors(), trial.outcome), np.ones(1)
    if count > 1:  # Together they act through the sum of their slopes, weighted by their shifts.
        shifts = np.array([first.refit(m[None]).coefficients[0, _ARM] for m in trial.mediators[0]])
    return replace(tipping(shifts, INDIRECT.treated.id), mediators=each)


def e_values(
    treated_mean: float,
    effects: Mapping[str, EstimatedEffect],
    draws: Mapping[str, Array],
    ids: tuple[str, ...],
) -> EValue | None:
    """Without `draws`, the ratio's limits are the effect's own, at a fixed treated mean."""

    def ratio_of(effect: float | None) -> float | None:
        if effect is None or effect >= treated_mean:
            return None
        return treated_mean / (treated_mean - effect)

    def of(name: str) -> EValue | None:
        effect = effects[name]
        limits = ratio_of(effect.lower), ratio_of(effect.upper)
        if draws:
            crossed = draws[TREATED_MEAN] - draws[name]
            ratios = draws[TREATED_MEAN] / np.where(crossed > 0, crossed, np.nan)
            limits = percentiles(ratios, (1 - effect.coverage) / 2)
        ratio = ratio_of(effect.estimate)
        return e_value_of(ratio, limits) if ratio and ratio > 0 else None

    each = {mediator: found for mediator in ids if (found := of(through(mediator).id))}
    together = of(INDIRECT.treated.id)
    return together and replace(together, mediators=each)


def e_value_of(ratio: float, limits: Limits) -> EValue:
    def strength(of: float) -> float:
        of = max(of, 1 / of)
        return of + math.sqrt(of * (of - 1))

    nearest, at_limit = limits[ratio < 1], None
    if nearest:
        at_limit = strength(nearest) if (nearest - 1) * (ratio - 1) > 0 else 1.0
    return EValue(ratio, *limits, strength(ratio), at_limit)

"""Continuous mediators' inputs from one pilot. With no ids there is one, under [mediator]."""

from collections.abc import Sequence

import numpy as np

from medreport.core.normal import Array
from medreport.core.numbers import number
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.samples import Trials
from medreport.models.common.keys import MEDIATOR_SD, SHIFT
from medreport.models.common.several.keys import CORRELATION, key_of
from medreport.models.common.several.regressions import MediatorFits
from medreport.models.pilot import Values

_LARGE_RATIO = 1.5


def for_each(key: str, values: Array, ids: Sequence[str]) -> Values:
    keys = [key_of(mediator, key) for mediator in ids] or [key]
    return {(name, None): value for name, value in zip(keys, values.tolist(), strict=True)}


def mediator_values(
    fits: MediatorFits, units: Array, ids: Sequence[str]
) -> tuple[Values, dict[str, list[list[float]]]]:
    """With the matrix of correlations, if one number cannot hold it. The value is the strongest."""
    values = for_each(SHIFT, fits.shifts * units, ids)
    values |= for_each(MEDIATOR_SD, fits.sds * units, ids)
    if not ids:
        return values, {}
    upper = np.triu(fits.covariance / np.outer(fits.sds, fits.sds), 1)
    values[CORRELATION, None] = max(upper[np.triu_indices(len(ids), 1)].tolist(), key=abs)
    return values, {CORRELATION: (upper + upper.T + np.eye(len(ids))).tolist()} if ids[2:] else {}


def unlike_spreads(trial: Trials, ids: Sequence[str]) -> tuple[str, ...]:
    """A remark for each mediator whose arms are far from the one SD that the design gives both."""
    fit, remarks = fit_linear(trial.regressors(), trial.outcome), []
    for name, mediator in zip(ids or ["the mediator"], trial.mediators[0], strict=True):
        residuals = fit.refit(mediator[None] - mediator.mean()).residuals[0]
        control, treated = (float(residuals[members].std(ddof=1)) for members in trial.arms)
        if max(control, treated) > _LARGE_RATIO * min(control, treated):
            remarks.append(
                f"The SD of {name} given the covariates is about {number(control, 2)} under "
                f"control and {number(treated, 2)} under treatment, and this model has one for "
                "both. Another scale, such as the logarithm, may suit it better."
            )
    return tuple(remarks)

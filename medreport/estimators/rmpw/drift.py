"""How the error of an RMPW indirect effect moves with its estimate, for a binary outcome.

Where few people have the mediator's rarer value and their risk is near 0 or 1, a small estimate
comes with a large error, and the test has less power than the variance alone implies.
"""

import math

import numpy as np

from medreport.core.normal import Array
from medreport.estimators.rmpw.known_ratio import Integrals
from medreport.inference.evidence import Drift

_OUTCOMES = np.array([0.0, 1.0])[:, None, None]
_LARGEST_LOG_RATIO = 40.0


def error_drifts(integrals: Integrals, arm: int) -> tuple[Drift, Drift]:
    """Return the drifts of the fixed-weight error and the two-step error, by the delta method."""
    parts, risk = integrals.components[arm], integrals.moments[arm][0]
    mass = integrals.mass[arm] * np.array([1 - risk, risk])
    log_ratio = integrals.log_law[1 - arm] - integrals.log_law[arm]
    ratio = np.exp(np.minimum(log_ratio, _LARGEST_LOG_RATIO))
    side = math.copysign(1, parts.own_mean - parts.cross_mean)

    def drift(own: Array, weighted: Array, fitted_means: bool) -> Drift:
        on_estimate = own - weighted
        tilted, on_variance = mass * on_estimate, on_estimate**2
        if not (variance := float(np.vdot(tilted, on_estimate))) > 1e-100:
            return Drift(0.0, 0.0, 0.0)
        if fitted_means:  # What comes through the weighted mean, and through the weights' sum.
            on_variance += 2 * np.sum(tilted * ratio) * weighted
            on_variance += 2 * np.vdot(tilted, weighted) * (ratio - 1)
        on_variance = on_variance / variance - 1
        return Drift(
            side * float(np.vdot(tilted, on_variance)) / math.sqrt(variance),
            float(np.vdot(mass, on_variance**2)),
            # The small-sample correction adds twice what fitting the means takes away.
            -float(np.vdot(tilted, ratio * weighted)) / variance,
        )

    # The two-step error gives the part between levels to the shift, and the residual is left.
    residual = _OUTCOMES - risk
    return (
        drift(_OUTCOMES - parts.own_mean, ratio * (_OUTCOMES - parts.cross_mean), True),
        drift(residual, ratio * residual, False),
    )

"""The terms of the least-squares variances, by where each comes from."""

from medreport.core.estimands import DIRECT, INDIRECT, TOTAL
from medreport.core.normal import Numbers
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.inference.sources import Composition, Parts, of_difference, of_slope, sized
from medreport.models.common.paths import POOLED, Paths


def linear_composition(paths: Paths, method: str, share: Numbers) -> Composition:
    scales, residual = paths.mediator_variance, paths.residual_variance
    shift = of_difference("mediator", scales, share)
    effects, pairs = {TOTAL.id: of_difference("outcome", paths.outcome_variance, share)}, {}
    for arm in ARMS:
        weights = PerArm(1.0 - arm, 1.0 * arm)
        if method == POOLED:
            weights = each_arm(lambda each: scales[each] * residual[each])
        (slope, noise), onward = paths.slope(method, arm, share), of_slope(weights, share)
        from_slope = sized(onward, paths.shift**2 * noise)
        pairs[INDIRECT[arm].id] = shift, onward
        effects[INDIRECT[arm].id] = (
            sized(shift, slope**2 * paths.shift_variance(share)) + from_slope
        )
        effects[DIRECT[1 - arm].id] = of_difference("residual", residual, share) + from_slope
        if method != POOLED:
            effects[DIRECT[1 - arm].id] += _left_in_total(paths, slope, share)
    return Composition(effects, pairs)


def _left_in_total(paths: Paths, slope: float, share: Numbers) -> Parts:
    """What else is in Y − γM: the other arm's own slope, and covariates that are not removed."""
    slopes, scales = paths.mediator_effect, paths.mediator_variance
    interaction = each_arm(lambda arm: (slopes[arm] - slope) ** 2 * scales[arm])
    explained = each_arm(lambda arm: slopes[arm] ** 2 * scales[arm] + paths.residual_variance[arm])
    covariates = each_arm(lambda arm: max(paths.outcome_variance[arm] - explained[arm], 0.0))
    return of_difference("mediator", interaction, share) + of_difference(
        "outcome", covariates, share
    )

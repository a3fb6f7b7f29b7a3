"""The model with a continuous mediator and a continuous outcome."""

import math
from dataclasses import dataclass, replace
from typing import Self

from medreport.core.vocabulary import ARMS, Estimand, Method, PerArm, each_arm
from medreport.engine.assumptions import MEDIATOR_SD, RESIDUAL_SD, Assumptions
from medreport.engine.model import Model, NoLawError, Working
from medreport.engine.normal import Real
from medreport.engine.regression import Paths
from medreport.engine.targets import Targets, difference, mediator_effects

# An SD typed to six digits may fall that far short of the parts it was computed from.
_TYPING_ALLOWANCE = 1e-5


@dataclass(frozen=True)
class ContinuousMediatorModel(Model):
    @property
    def methods(self) -> tuple[Method, ...]:
        return ("regression", "baron_kenny")

    @property
    def shift(self) -> float:
        return self.paths.shift

    @property
    def covariate_variance(self) -> PerArm[float]:
        """The part of the outcome's variance that covariates explain."""
        return each_arm(lambda arm: max(_unassigned_variance(self.paths, arm), 0.0))

    def natural_variances(self, method: Method, share: Real) -> dict[Estimand, Real]:
        return self.paths.variances(method, share)

    def rescaled(self, *, shift: float = 1, mediator_effect: float = 1) -> Self:
        before = self.paths
        slopes = before.mediator_effect.map(lambda slope: mediator_effect * slope)
        variance = each_arm(
            lambda arm: (
                before.outcome_variance[arm]
                + (mediator_effect**2 - 1) * _mediated_variance(before, arm)
            )
        )
        paths = replace(
            before, shift=shift * before.shift, mediator_effect=slopes, outcome_variance=variance
        )
        total = self.targets.total
        if total is not None:
            total = difference(total, slopes.treated * (before.shift - paths.shift))
        indirect = slopes.map(lambda slope: slope * paths.shift)
        return replace(self, targets=Targets(indirect, total), paths=paths)

    def working(self, share: float) -> Working:
        paths, scale = self.paths, math.sqrt(self.paths.mediator_variance.control)
        return {
            "standardized_shift": paths.shift / scale,
            "standardized_coefficient": paths.mediator_effect.map(lambda slope: slope * scale),
            "regression_residual_variance": paths.residual_variance,
            "covariate_variance": self.covariate_variance,
        }


def paths_of(assumptions: Assumptions, targets: Targets) -> Paths:
    slopes, variance = mediator_effects(assumptions, targets), assumptions.outcome_variance
    scale = assumptions.numbers[MEDIATOR_SD] ** 2
    if stated := assumptions.pairs.get(RESIDUAL_SD):
        residual = stated.map(lambda sd: sd**2)
    else:  # The covariates are taken to explain nothing, which is conservative.
        residual = each_arm(lambda arm: variance[arm] - slopes[arm] * slopes[arm] * scale)
    return Paths(assumptions.mediator_change, PerArm(scale, scale), slopes, residual, variance)


def variance_fits(paths: Paths, arm: int) -> bool:
    """Whether γ_a² σ_M² + σ_a² fits within S_a², with something left for the residual."""
    allowance = _TYPING_ALLOWANCE * min(paths.outcome_variance[arm], paths.residual_variance[arm])
    return paths.residual_variance[arm] > 0 and _unassigned_variance(paths, arm) >= -allowance


def calibrate_continuous_mediator(assumptions: Assumptions, targets: Targets) -> Model:
    paths = paths_of(assumptions, targets)
    if not all(variance_fits(paths, arm) for arm in ARMS):
        raise NoLawError("residual_variance")
    return ContinuousMediatorModel(targets, paths)


def _mediated_variance(paths: Paths, arm: int) -> float:
    # A product, because a power that overflows raises.
    return paths.mediator_effect[arm] * paths.mediator_effect[arm] * paths.mediator_variance[arm]


def _unassigned_variance(paths: Paths, arm: int) -> float:
    assigned = _mediated_variance(paths, arm) + paths.residual_variance[arm]
    return difference(paths.outcome_variance[arm], assigned)

"""What estimating the mediator's probit adds to the variance. docs/two-step.md derives it."""

from dataclasses import dataclass

import numpy as np

from medreport.core.estimands import NATURAL_EFFECTS, contrast
from medreport.core.normal import Array, Numbers, log_density
from medreport.core.vocabulary import ARMS
from medreport.estimators.rmpw.known_ratio import Integrals
from medreport.mediators.binary import LEVEL_SIGNS


@dataclass(frozen=True)
class TwoStepTerms:
    information: Array
    """The probit's information in each arm, indexed [a, parameter, parameter]."""
    gradient: Array
    """G, indexed [parameter, estimand]."""
    covariance: Array
    """H, indexed likewise."""

    def inverse_information(self, share: Numbers) -> Array:
        treated = np.asarray(share)[..., None, None]
        information = (1 - treated) * self.information[0] + treated * self.information[1]
        return np.asarray(np.linalg.inv(information), dtype=float)

    def corrections(self, share: Numbers) -> dict[str, Numbers]:
        """Gᵀ I⁻¹ (G + 2H) for each natural effect."""
        solved = self.inverse_information(share) @ (self.gradient + 2 * self.covariance)
        added = zip(NATURAL_EFFECTS, (self.gradient * solved).sum(axis=-2).T, strict=True)
        return {estimand.id: variance for estimand, variance in added}


def two_step_terms(integrals: Integrals) -> TwoStepTerms:
    score, mass = integrals.grid.score, integrals.mass
    index = integrals.mediator.index(score)
    residual = LEVEL_SIGNS * np.exp(log_density(index) - integrals.log_law)
    parameters = 3 if integrals.mediator.score_sd > 0 else 2
    regressors = np.array([[np.ones_like(score), np.full_like(score, a), score] for a in ARMS])
    # S_a(m, z), indexed [a, parameter, (m, z)].
    scores = (regressors[:, :parameters, None] * residual[:, None]).reshape(2, parameters, -1)
    information = (scores * mass.reshape(2, 1, -1)) @ scores.transpose(0, 2, 1)

    terms = {}
    for arm in ARMS:
        for target in ARMS:
            centered = integrals.moments[arm][0] - integrals.mean(arm, target)
            moments = scores @ (mass[target] * centered).ravel()
            terms[arm, target] = np.array([moments[target] - moments[arm], moments[arm]])
    pairs = map(contrast, NATURAL_EFFECTS)
    gradient, covariance = np.stack([terms[plus] - terms[minus] for plus, minus in pairs], axis=-1)
    return TwoStepTerms(information, gradient, covariance)

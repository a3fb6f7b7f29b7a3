"""A continuous mediator's inputs, estimated from one pilot (the paper's S6)."""

import numpy as np

from medreport.core.vocabulary import each_arm
from medreport.estimation.collinearity import independent_terms
from medreport.estimation.least_squares import fit_arm, fit_linear
from medreport.estimation.samples import Trials
from medreport.models.common.keys import MEDIATOR_SD, NDE, OUTCOME_SD, SHIFT
from medreport.models.common.pilot import effects, outcome_sd, per_arm
from medreport.models.linear.inputs import RESIDUAL_SD
from medreport.models.pilot import DeterminedMediatorError, PilotFit, PilotMethod, Values

_CAPPED = "The outcome's residual SD was lowered to what the mediator leaves of its total SD."


class LeastSquaresPilot(PilotMethod):
    description = (
        "A least-squares regression of the mediator on arm and covariates, and within each arm one "
        "of the outcome on mediator and covariates. The indirect effects are products of "
        "coefficients."
    )

    def terms_in_each_arm(self, covariate_terms: int) -> int:
        return covariate_terms

    def fit(self, trial: Trials) -> PilotFit:
        _require_own_variation(trial)
        first = fit_linear(trial.regressors(), trial.mediator)
        shift, variance = float(first.coefficients[0, 1]), float(first.residual_variance[0])
        within, sd = each_arm(lambda arm: fit_arm(trial, arm)), outcome_sd(trial)
        slopes = within.map(lambda fit: float(fit.coefficients[0, -1]))
        fitted = within.map(lambda fit: float(fit.residual_variance[0]))
        # Separate estimates of the parts can exceed the whole when covariates explain little.
        room = each_arm(lambda arm: sd[arm] ** 2 - slopes[arm] ** 2 * variance)
        residual = each_arm(lambda arm: room[arm] if 0 < room[arm] < fitted[arm] else fitted[arm])
        values: Values = {(SHIFT, None): shift, (MEDIATOR_SD, None): variance**0.5}
        values |= per_arm(OUTCOME_SD, sd)
        values |= per_arm(RESIDUAL_SD, residual.map(lambda variance: variance**0.5))
        values |= effects(trial, slopes.map(lambda slope: slope * shift))
        return PilotFit(values, (NDE,), (_CAPPED,) if residual != fitted else ())


def _require_own_variation(trial: Trials) -> None:
    for members in trial.arms:
        mediator = trial.mediator[0, members]
        terms = np.vstack([trial.covariates[0, :, members], mediator / (mediator.std() or 1)])
        if len(terms) - 1 not in independent_terms(terms, np.zeros(len(mediator))):
            raise DeterminedMediatorError

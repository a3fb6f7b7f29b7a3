"""The inputs of a model whose outcome is a risk, estimated from one pilot."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from medreport.core import limits
from medreport.core.estimands import DIRECT, INDIRECT, NATURAL_EFFECTS, TOTAL, through
from medreport.core.normal import Array
from medreport.core.vocabulary import each_arm
from medreport.estimation.newton import TIGHT
from medreport.estimation.samples import Trials
from medreport.estimation.units import with_standard_mediators
from medreport.models.common.keys import ATE, NDE, NIE, PREVALENCE, PROBABILITY, R_SQUARED
from medreport.models.common.pilot import per_arm
from medreport.models.common.risk.analysis import RiskRegression
from medreport.models.common.risk.fitted import fit_risk
from medreport.models.common.several.keys import key_of
from medreport.models.common.several.pilot import for_each, mediator_values, unlike_spreads
from medreport.models.failures import require_own_variation
from medreport.models.pilot import PilotFit, PilotMethod, Values

# Far beyond any ratio that a design accepts, and within what an interval's end may be.
_LARGEST_LOGARITHM = math.log(limits.LARGEST_MAGNITUDE / 10)


@dataclass(frozen=True)
class RiskPilot(PilotMethod):
    in_paper = False

    regression: type[RiskRegression]
    ratio_key: str
    binary_mediator: bool

    @property
    def description(self) -> str:
        several = bool(self.choices.ids)
        return (
            f"A {'probit' if self.binary_mediator else 'least-squares'} regression of "
            f"{'each' if several else 'the'} mediator on arm and covariates"
            + ", whose residuals give the correlations"
            * several
            + f", and a {self.regression.name} of the outcome on arm, covariates and "
            f"{'every' if several else 'the'} mediator. Each arm's probability is its "
            f"{self.regression.observed_risk}. The natural effects are differences in the fitted "
            "risk, averaged over the pilot's own covariates, and so can differ somewhat from those "
            f"that the design derives from the {self.regression.ratio}."
        )

    def remarks(self, trial: Trials) -> tuple[str, ...]:
        return () if self.binary_mediator else unlike_spreads(trial, self.choices.ids)

    def fit(self, trial: Trials) -> PilotFit:
        require_own_variation(trial)
        regression, ids = self.regression(TIGHT, damped=True), self.choices.ids
        if self.binary_mediator:
            fitted, units = fit_risk(trial, regression, binary=True), np.ones(1)
            values = _probit_values(fitted.mediator.coefficients[0], trial.covariates[0])
            matrices = dict[str, list[list[float]]]()
        else:
            trial, units = with_standard_mediators(trial)
            fitted = fit_risk(trial, regression, binary=False)
            values, matrices = mediator_values(fitted.mediator, units, ids)
        risks = regression.risks(trial)
        values |= per_arm(PROBABILITY, risks)
        logarithms = np.clip(fitted.slopes / units, -_LARGEST_LOGARITHM, _LARGEST_LOGARITHM)
        values |= for_each(self.ratio_key, np.exp(logarithms), ids)
        values |= for_each(NIE, fitted.through, ids) if ids else {}
        for estimand, effect in zip(NATURAL_EFFECTS, fitted.natural.tolist(), strict=True):
            values[NIE if estimand.kind == "indirect" else NDE, estimand.arm] = effect
        values[ATE, None] = risks.treated - risks.control
        implied = (NIE, NDE, ATE, *(key_of(each, NIE) for each in ids))
        shifts = fitted.mediator.shifts
        if self.binary_mediator:
            shifts = np.array([values[PREVALENCE, "treated"] - values[PREVALENCE, "control"]])
        products = (fitted.slopes * shifts).tolist()
        tested = {through(each).id: product for each, product in zip(ids, products, strict=False)}
        tested |= {estimand.id: sum(products) for estimand in INDIRECT}
        tested |= {estimand.id: float(fitted.outcome[1]) for estimand in DIRECT}
        if regression.total_test:
            tested[TOTAL.id] = float(regression.total_statistic(trial)[0, 0]) / trial.outcome.size
        return PilotFit(values, implied, matrices=matrices, tested=tested)


def _probit_values(coefficients: Array, covariates: Array) -> Values:
    score = coefficients[0] + coefficients[2:] @ covariates
    prevalence = each_arm(lambda arm: float(ndtr(score + arm * coefficients[1]).mean()))
    variance = float(score.var(ddof=1)) if len(covariates) else 0.0
    return per_arm(PREVALENCE, prevalence) | {(R_SQUARED, None): variance / (1 + variance)}

"""Estimates that every pilot fit reports."""

from medreport.core.vocabulary import ARM_NAMES, PerArm, each_arm
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.samples import Trials
from medreport.models.common.keys import ATE, NDE, NIE, OUTCOME_R_SQUARED
from medreport.models.pilot import Values

ADJUSTMENT = (
    " The effects are adjusted for the covariates, and the outcome's R² is the share of its "
    "within-arm variance that they explain, corrected for their number."
)


def per_arm(key: str, pair: PerArm[float]) -> Values:
    return {(key, arm): value for arm, value in zip(ARM_NAMES, pair, strict=True)}


def outcome_sd(trial: Trials) -> PerArm[float]:
    return each_arm(lambda arm: float(trial.outcome[0, trial.arms[arm]].std(ddof=1)))


def explained_by_covariates(trial: Trials) -> Values:
    """The adjusted R²: the plain one would credit the covariates with what they fit by chance."""
    regressors = trial.regressors()
    left, whole = (
        float(fit_linear(terms, trial.outcome).residual_variance[0])
        for terms in (regressors, regressors[:, :2])
    )
    return {(OUTCOME_R_SQUARED, None): max(1 - left / whole, 0.0) if whole else 0.0}


def effects(trial: Trials, indirect: PerArm[float] | float) -> Values:
    """`indirect` is one number where the analysis has one for both arms."""
    control, treated = (float(trial.outcome[0, members].mean()) for members in trial.arms)
    total: Values = {(ATE, None): treated - control}
    if not isinstance(indirect, PerArm):
        return {(NIE, None): indirect, (NDE, None): treated - control - indirect, **total}
    direct = each_arm(lambda arm: treated - control - indirect[1 - arm])
    return per_arm(NIE, indirect) | per_arm(NDE, direct) | total

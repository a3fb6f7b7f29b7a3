"""Estimates that every pilot fit reports."""

from medreport.core.vocabulary import ARM_NAMES, PerArm, each_arm
from medreport.estimation.samples import Trials
from medreport.models.common.keys import ATE, NDE, NIE
from medreport.models.pilot import Values


def per_arm(key: str, pair: PerArm[float]) -> Values:
    return {(key, arm): value for arm, value in zip(ARM_NAMES, pair, strict=True)}


def outcome_sd(trial: Trials) -> PerArm[float]:
    return each_arm(lambda arm: float(trial.outcome[0, trial.arms[arm]].std(ddof=1)))


def effects(trial: Trials, indirect: PerArm[float]) -> Values:
    control, treated = (float(trial.outcome[0, members].mean()) for members in trial.arms)
    direct = each_arm(lambda arm: treated - control - indirect[1 - arm])
    total: Values = {(ATE, None): treated - control}
    return per_arm(NIE, indirect) | per_arm(NDE, direct) | total

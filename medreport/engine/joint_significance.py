"""The test that claims an indirect effect when both of its paths are significant."""

import math
from dataclasses import dataclass

from scipy.special import ndtr

from medreport.core import limits
from medreport.core.vocabulary import INDIRECT, Estimand
from medreport.engine.plan import Plan
from medreport.engine.regression import Paths
from medreport.engine.roots import last_true


@dataclass(frozen=True)
class JointSignificance:
    n: int | None
    power_at_recommended_n: float
    power_at_planned_n: float | None


def joint_power(paths: Paths, plan: Plan, estimand: Estimand, total: float, share: float) -> float:
    # The two least-squares estimates are independent, so the powers multiply.
    signals = paths.signals(plan.method, INDIRECT.index(estimand), share)
    return math.prod(float(ndtr(z * math.sqrt(total) - plan.critical[estimand])) for z in signals)


def joint_sample_size(paths: Paths, plan: Plan, estimand: Estimand) -> int | None:
    def reaches(total: float) -> bool:
        return joint_power(paths, plan, estimand, total, plan.share) >= plan.power

    if not reaches(limits.SAMPLE_SIZE):
        return None
    return math.ceil(last_true(reaches, limits.SAMPLE_SIZE, 0, 64))

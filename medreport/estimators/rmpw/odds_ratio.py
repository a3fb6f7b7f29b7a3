"""A mediator's odds ratio in the probit model: that of E μ_a(1, z) against E μ_a(0, z)."""

import math
from functools import lru_cache

from scipy.special import log_ndtr

from medreport.core.roots import find_root
from medreport.estimators.rmpw.probit_outcome import Profile, UnsolvedError, solve_probit
from medreport.mediators.binary import ProbitLaw
from medreport.outcomes.continuous import OutcomeIndex

_AGREEMENT = 1e-6


@lru_cache(maxsize=256)
def effect_for_odds_ratio(
    mediator: ProbitLaw, arm: int, probability: float, correlation: float, ratio: float
) -> float | None:
    """δ(a) / (q_1 − q_0) of the law with this odds ratio; None if there is none."""
    goal, nearer = math.log(ratio), 0.0
    try:
        profile = Profile(mediator, arm, probability, correlation)

        def excess(slope: float) -> float:
            return _log_odds_ratio(profile.at(slope).index) - goal

        if not goal:
            return 0.0
        for slope, _ in profile.walk(math.copysign(1, goal)):
            if excess(slope) * goal >= 0:
                effect = profile.at(find_root(excess, nearer, slope)).effect
                # Past a peak in the effect, the law that is sized would be another one.
                law = solve_probit(mediator, arm, probability, correlation, effect)
                same = law and abs(_log_odds_ratio(law.index) - goal) <= _AGREEMENT
                return effect if same else None
            nearer = slope
    except UnsolvedError:
        pass
    return None


def odds_ratio_range(
    mediator: ProbitLaw, arm: int, probability: float, correlation: float
) -> tuple[float, float] | None:
    """Up to where the effect stops growing. None if κ alone is out of reach."""
    try:
        profile = Profile(mediator, arm, probability, correlation)
    except UnsolvedError:
        return None

    def furthest(direction: int) -> float:
        slope, largest = 0.0, 0.0
        for further, reached in profile.walk(direction):
            if reached <= largest + 1e-4:
                break
            slope, largest = further, reached
        return math.exp(_log_odds_ratio(profile.at(slope).index))

    return furthest(-1), furthest(1)


def _log_odds_ratio(index: OutcomeIndex) -> float:
    def log_odds(level: int) -> float:
        mean = index.level + index.mediator_slope * (level - index.center)
        probit = mean / math.hypot(1, index.score_slope)
        return float(log_ndtr(probit) - log_ndtr(-probit))

    return log_odds(1) - log_odds(0)

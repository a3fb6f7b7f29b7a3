"""The record's `joint_significance`: both paths significant, each taken as a z test."""

import math

from scipy.special import ndtr

from medreport.core import limits
from medreport.core.roots import last_true
from medreport.inference.evidence import Level, PathPair


def normal_joint_power(paths: PathPair, level: Level, n: float) -> float:
    return math.prod(float(ndtr(path.signal * math.sqrt(n) - level.critical)) for path in paths)


def normal_joint_size(paths: PathPair, level: Level, power: float) -> int | None:
    def reaches(n: float) -> bool:
        return normal_joint_power(paths, level, n) >= power

    if not reaches(limits.SAMPLE_SIZE):
        return None
    return math.ceil(last_true(reaches, limits.SAMPLE_SIZE, 0, 64))

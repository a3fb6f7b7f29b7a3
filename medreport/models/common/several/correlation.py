"""Whether any mediators could have the stated correlations, and which they could."""

import math
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from medreport.core.checks import Check, judged
from medreport.core.normal import Array
from medreport.core.wording import Range, Said, say
from medreport.keys.key import Matrix
from medreport.models.common.several.keys import CORRELATION

# Below this, one mediator is a combination of the others to within the digits that are typed.
_SMALLEST_EIGENVALUE = 1e-6


def correlation_matrix(stated: float | Matrix, count: int) -> Array:
    if isinstance(stated, tuple):
        return np.array(stated)
    return np.asarray(np.where(np.eye(count), 1.0, stated))


def is_possible(matrix: Array) -> bool:
    return bool(np.linalg.eigvalsh(matrix)[0] > _SMALLEST_EIGENVALUE)


def common_range(count: int) -> Range:
    """That of one correlation for every pair."""
    return Range(-(1 - 1e-3) / (count - 1), 1 - 1e-3)


def correlation_check(stated: float | Matrix, ids: Sequence[str]) -> Check:
    matrix, failures = correlation_matrix(stated, len(ids)), []
    if not is_possible(matrix):
        options = [say("advice.range", key=CORRELATION, allowed=common_range(len(ids)))]
        if isinstance(stated, tuple):
            factor = (1 - 1e-3) / (1 - np.linalg.eigvalsh(matrix)[0])
            shrunk = say("mediator_correlation.shrink", factor=math.floor(100 * factor) / 100)
            options = [*_one_entry(matrix, ids), shrunk]
        advice = say("advice.one_of", options=options)
        failures.append((say("mediator_correlation.impossible", advice=advice), CORRELATION))
    return judged("mediator_correlation", failures, say("mediator_correlation.passed"))


def _one_entry(matrix: Array, ids: Sequence[str]) -> list[Said]:
    """The range of the correlation that needs the smallest change, if one alone can mend it."""
    mends = []
    for pair in combinations(range(len(ids)), 2):
        rest = [at for at in range(len(ids)) if at not in pair]
        if all(is_possible(matrix[np.ix_([*rest, at], [*rest, at])]) for at in pair):
            across = matrix[np.ix_(pair, rest)]
            explained = across @ np.linalg.solve(matrix[np.ix_(rest, rest)], across.T)
            reach = (1 - 1e-3) * math.sqrt((1 - explained[0, 0]) * (1 - explained[1, 1]))
            middle = float(explained[0, 1])
            mends.append((abs(matrix[pair] - middle) - reach, pair, middle, reach))
    if not mends:
        return []
    _, (first, second), middle, reach = min(mends)
    allowed = Range(middle - reach, middle + reach)
    return [say("mediator_correlation.pair", first=ids[first], second=ids[second], allowed=allowed)]

"""Finds the terms of a regression that the others determine."""

import numpy as np

from medreport.core.normal import Array

# The share of a term's variance that earlier terms must leave. Rounding a sum of columns to six
# digits leaves about 1e-11; a coefficient's standard error passes 100 near 1e-7.
_LEAST_OWN_VARIANCE = 1e-7


def independent_terms(values: Array, treated: Array) -> list[int]:
    """Return the positions of the terms that the arm and the earlier terms do not determine."""
    centered = np.vstack([treated, values])
    centered -= centered.mean(axis=1, keepdims=True)
    left, kept = centered @ centered.T / len(treated), []
    for at in range(len(left)):
        if left[at, at] > _LEAST_OWN_VARIANCE:
            left -= np.outer(left[at], left[at]) / left[at, at]
            kept.append(at - 1)
    return [at for at in kept if at >= 0]

"""Fixed quasi-random normal points. scipy.stats has Sobol's sequence, but is slow to import."""

from functools import lru_cache

import numpy as np
from numpy.typing import NDArray
from scipy.special import ndtri

from medreport.core.normal import Array

_BITS = 13
POINTS = 2 * 2**_BITS
# Joe and Kuo (2008): each primitive polynomial, as bits, and its first direction numbers.
_DIRECTIONS = (
    (0b11, (1,)),
    (0b111, (1, 3)),
    (0b1011, (1, 3, 1)),
    (0b1101, (1, 1, 1)),
    (0b10011, (1, 1, 3, 3)),
    (0b11001, (1, 3, 5, 13)),
    (0b100101, (1, 1, 5, 5, 17)),
    (0b101001, (1, 1, 5, 5, 5)),
    (0b101111, (1, 1, 7, 11, 19)),
    (0b110111, (1, 1, 5, 1, 1)),
    (0b111011, (1, 1, 1, 3, 11)),
    (0b111101, (1, 3, 5, 5, 31)),
    (0b1000011, (1, 3, 3, 9, 7, 49)),
)
_PRIMES = (2, 3, 5, 7, 11, 13, 17, 19, 23, 29, 31, 37, 41, 43)


def sobol_cells(dimensions: int) -> NDArray[np.int64]:
    """Return the sequence's first points as whole numbers, indexed [dimension, point]."""
    rows = [[1] * _BITS, *(_extended(*each) for each in _DIRECTIONS[: dimensions - 1])]
    directions = np.array(rows) << np.arange(_BITS)[::-1]
    cells = np.zeros((dimensions, 1), dtype=np.int64)
    for direction in directions.T:
        cells = np.hstack([cells, cells ^ direction[:, None]])
    return cells


def _extended(polynomial: int, first: tuple[int, ...]) -> list[int]:
    numbers, degree = list(first), len(first)
    while len(numbers) < _BITS:
        following = numbers[-degree]
        for back in range(1, degree + 1):
            following ^= (polynomial >> (degree - back) & 1) * numbers[-back] << back
        numbers.append(following)
    return numbers


@lru_cache(maxsize=4)
def normal_points(dimensions: int) -> Array:
    """Return antithetic pairs, indexed [dimension, point], whose covariance is exactly I.

    A further dimension leaves the earlier ones as they were.
    """
    # Unshifted, the first point would be in the far tail of every dimension at once.
    shifts = (np.sqrt(_PRIMES[:dimensions]) % 1 * 2**_BITS).astype(np.int64)
    # Off the middle of its cell, no point ties with another's antithesis.
    half = ndtri(((sobol_cells(dimensions) ^ shifts[:, None]) + 0.25) / 2**_BITS)
    half = np.linalg.inv(np.linalg.cholesky(half @ half.T / half.shape[1])) @ half
    return np.hstack([half, -half])

"""Participants in clusters, and Bell and McCaffrey's cluster-robust errors (CR2)."""

from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm

# A direction that one cluster decides alone has no residual to rescale.
_FULL_LEVERAGE = 1e-10


@dataclass(frozen=True, eq=False)
class Clustering:
    """Each cluster's participants are adjacent, and the control arm's clusters come first."""

    sizes: PerArm[NDArray[np.int64]]

    @property
    def bounds(self) -> NDArray[np.int64]:
        return np.cumsum(np.concatenate([[0], *self.sizes]))

    @property
    def freedom(self) -> int:
        """J − 2, or within one arm J − 1."""
        return sum(len(arm) - 1 for arm in self.sizes if len(arm))

    def within(self, arm: int) -> "Clustering":
        return Clustering(self.sizes.with_arm(1 - arm, self.sizes[arm][:0]))


@dataclass(frozen=True, eq=False)
class ClusterRobust:
    clustering: Clustering
    corrections: Array
    """[trial, cluster, ·, ·]: from a cluster's score to its influence on the coefficients."""

    def influence(self, regressors: Array, residuals: Array) -> Array:
        """Indexed [trial, coefficient, cluster]. Its sums of squares are the variances."""
        scores = np.add.reduceat(
            regressors * residuals[:, None], self.clustering.bounds[:-1], axis=2
        )
        return np.asarray(np.einsum("tjab,tbj->taj", self.corrections, scores))


def cluster_robust(regressors: Array, inverse: Array, clustering: Clustering) -> ClusterRobust:
    """`inverse` is that of the regressors' cross-products.

    CR2 multiplies a cluster's residuals by (I − H)^(−1/2), H being its block of the hat matrix.
    With R Rᵀ = inverse, the same comes from the small matrix G = Rᵀ X Xᵀ R in place of H.
    """
    inverse, regressors = np.nan_to_num(inverse), np.nan_to_num(regressors, copy=False)
    scale = np.sqrt(np.abs(np.diagonal(inverse, axis1=1, axis2=2)))[:, :, None] + 1e-150
    spreads, axes = np.linalg.eigh(inverse / scale / scale.transpose(0, 2, 1))
    root = scale * axes * np.sqrt(np.maximum(spreads, 0))[:, None]
    whitened = root.transpose(0, 2, 1) @ regressors
    blocks = (whitened[:, :, first:last] for first, last in pairwise(clustering.bounds))
    leverages, axes = np.linalg.eigh(np.stack([z @ z.transpose(0, 2, 1) for z in blocks], axis=1))
    left = 1 - leverages
    inflation = np.where(left > _FULL_LEVERAGE, np.maximum(left, _FULL_LEVERAGE) ** -0.5, 0)
    axes = root[:, None] @ axes
    return ClusterRobust(clustering, (axes * inflation[:, :, None]) @ axes.transpose(0, 1, 3, 2))

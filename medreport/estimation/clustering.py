"""Participants in clusters, and Bell and McCaffrey's cluster-robust errors (CR2)."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm

# A direction that one cluster decides alone has no residual to rescale.
_FULL_LEVERAGE = 1e-10
_MOST_CELLS = 1_000_000


@dataclass(frozen=True, eq=False)
class Clustering:
    """Each cluster's participants are adjacent, and the control arm's clusters come first."""

    sizes: PerArm[NDArray[np.int64]]

    @property
    def bounds(self) -> NDArray[np.int64]:
        return np.cumsum(np.concatenate([[0], *self.sizes]))

    @property
    def freedom(self) -> int:
        """The degrees of freedom with J clusters: J − 2, or J − 1 within one arm."""
        return sum(len(arm) - 1 for arm in self.sizes if len(arm))

    def sums(self, values: Array) -> Array:
        """Add up each cluster's values. The participants are the last axis."""
        return np.asarray(np.add.reduceat(values, self.bounds[:-1], axis=-1))

    def within(self, arm: int) -> "Clustering":
        return Clustering(self.sizes.with_arm(1 - arm, self.sizes[arm][:0]))


@dataclass(frozen=True, eq=False)
class ClusterRobust:
    clustering: Clustering
    corrections: Array
    """The matrices that turn a cluster's score into its influence, by trial and cluster."""

    def influence(self, regressors: Array, residuals: Array) -> Array:
        """Return an array [trial, coefficient, cluster] whose sums of squares are variances."""
        scores = np.add.reduceat(
            regressors * residuals[:, None], self.clustering.bounds[:-1], axis=2
        )
        return np.asarray(np.einsum("tjab,tbj->taj", self.corrections, scores))


@dataclass(frozen=True, eq=False)
class ManyClustersRobust:
    """CR2 for one large trial, where a matrix for every cluster would fill the memory."""

    clustering: Clustering
    root: Array
    groups: list[tuple[NDArray[np.intp], Array, Array]]
    """For the clusters of each size: their positions, G's axes, and what each axis gains."""

    def influence(self, regressors: Array, residuals: Array) -> Array:
        sums = np.add.reduceat(regressors[0] * residuals, self.clustering.bounds[:-1], axis=1)
        scores = sums.T @ self.root
        for members, axes, gains in self.groups:
            along = np.einsum("jak,ja->jk", axes, scores[members])
            scores[members] += np.einsum("jak,jk->ja", axes, gains * along)
        return np.asarray(self.root @ scores.T)[None]


Robust = ClusterRobust | ManyClustersRobust


def cluster_robust(regressors: Array, inverse: Array, clustering: Clustering) -> Robust:
    """Prepare CR2 errors. `inverse` is the inverse of the regressors' cross-products.

    CR2 multiplies a cluster's residuals by (I − H)^(−1/2), H being its block of the hat matrix.
    With R Rᵀ = inverse, the same comes from the small matrix G = Rᵀ X Xᵀ R in place of H.
    """
    inverse, regressors = np.nan_to_num(inverse), np.nan_to_num(regressors, copy=False)
    scale = np.sqrt(np.abs(np.diagonal(inverse, axis1=1, axis2=2)))[:, :, None] + 1e-150
    spreads, axes = np.linalg.eigh(inverse / scale / scale.transpose(0, 2, 1))
    root = scale * axes * np.sqrt(np.maximum(spreads, 0))[:, None]
    whitened = root.transpose(0, 2, 1) @ regressors
    if len(root) == 1 and len(clustering.bounds) * root.size > _MOST_CELLS:
        return ManyClustersRobust(clustering, root[0], list(_by_size(whitened[0], clustering)))
    blocks = (whitened[:, :, first:last] for first, last in pairwise(clustering.bounds))
    leverages, axes = np.linalg.eigh(np.stack([z @ z.transpose(0, 2, 1) for z in blocks], axis=1))
    inflation = _inflation(leverages)
    axes = root[:, None] @ axes
    return ClusterRobust(clustering, (axes * inflation[:, :, None]) @ axes.transpose(0, 1, 3, 2))


def _inflation(leverages: Array) -> Array:
    left = 1 - leverages
    return np.where(left > _FULL_LEVERAGE, np.maximum(left, _FULL_LEVERAGE) ** -0.5, 0)


def _by_size(
    whitened: Array, clustering: Clustering
) -> Iterator[tuple[NDArray[np.intp], Array, Array]]:
    """A cluster with fewer members than there are regressors gets its axes from H, the smaller."""
    starts, sizes = clustering.bounds[:-1], np.diff(clustering.bounds)
    for size in np.unique(sizes).tolist():
        members = np.flatnonzero(sizes == size)
        z = whitened[:, starts[members, None] + np.arange(size)].transpose(1, 0, 2)
        if size < len(whitened):
            leverages, axes = np.linalg.eigh(z.transpose(0, 2, 1) @ z)
            axes = z @ axes / np.sqrt(np.maximum(leverages, _FULL_LEVERAGE))[:, None]
        else:
            leverages, axes = np.linalg.eigh(z @ z.transpose(0, 2, 1))
        yield members, axes, _inflation(leverages) - 1

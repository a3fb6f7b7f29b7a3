"""How a simulated trial's participants depend on each other: not at all, or within clusters."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from numpy.typing import NDArray
from scipy.special import gammaincinv, ndtr, ndtri

from medreport.core.normal import Array
from medreport.core.roots import find_root
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.clustering import Clustering
from medreport.inference.sources import Source

Risk = Callable[[Array], Array]
"""The chance of an event, from the mediator's distance from its arm's mean, in SDs."""
_NODES = 40
_STRONGEST = 0.995


class Draws:
    """Draws for independent participants. A population makes all its noise through this class."""

    def clustering(self, arms: PerArm[int]) -> Clustering | None:
        return None

    def correlated(
        self, random: np.random.Generator, noise: Array, source: Source, arms: PerArm[int]
    ) -> Array:
        """Correlate independent noise of unit variance, whose last axis is the participants."""
        return noise

    def shared(
        self, random: np.random.Generator, shape: tuple[int, ...], arms: PerArm[int]
    ) -> Array | None:
        """Draw one normal for each cluster, if there are any, and give it to all its members."""
        return None

    @property
    def mediator_icc(self) -> float:
        return 0.0

    def with_mediated(self, shares: PerArm[float]) -> Self:
        """Keep the outcome's ICC, where the mediators account for these shares of its variance."""
        return self

    def uniform(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Array:
        """Draw the uniform numbers that decide events. Call `for_events` first."""
        return random.random((count, sum(arms)))

    def for_events(self, risks: PerArm[Risk], baseline_part: float = 0.0) -> Self:
        """`baseline_part` is the covariates' share of the variance of what the risk depends on."""
        return self


@dataclass(frozen=True)
class ClusterDraws(Draws):
    mean_size: PerArm[float]
    size_cv: float
    correlations: Mapping[Source, PerArm[float]]

    def clustering(self, arms: PerArm[int]) -> Clustering:
        counts = each_arm(lambda arm: math.ceil(arms[arm] / self.mean_size[arm] - 1e-9))
        return Clustering(each_arm(lambda a: cluster_sizes(arms[a], counts[a], self.size_cv)))

    def correlated(
        self, random: np.random.Generator, noise: Array, source: Source, arms: PerArm[int]
    ) -> Array:
        sizes, correlation = self.clustering(arms).sizes, list(self.correlations[source])
        counts, shared = list(sizes.map(len)), np.sqrt(correlation)
        effects = random.standard_normal((*noise.shape[:-1], sum(counts)))
        effects *= np.repeat(shared, counts)
        mixed = np.repeat(effects, np.concatenate(list(sizes)), axis=-1)
        mixed += noise * np.repeat(np.sqrt(1 - np.array(correlation)), list(arms))
        return mixed

    def shared(
        self, random: np.random.Generator, shape: tuple[int, ...], arms: PerArm[int]
    ) -> Array:
        sizes = np.concatenate(list(self.clustering(arms).sizes))
        return np.repeat(random.standard_normal((*shape, len(sizes))), sizes, axis=-1)

    @property
    def mediator_icc(self) -> float:
        return self.correlations["mediator"].control

    def with_mediated(self, shares: PerArm[float]) -> Self:
        whole = self.correlations["outcome"].control
        left = shares.map(lambda share: residual_icc(whole, self.mediator_icc, share))
        residual = left.map(lambda icc: min(max(icc, 0.0), 1.0))
        return replace(self, correlations={**self.correlations, "residual": residual})

    def uniform(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Array:
        """Use a normal copula, which leaves each participant's own risk exact."""
        noise = random.standard_normal((count, sum(arms)))
        return np.asarray(ndtr(self.correlated(random, noise, "residual", arms)))

    def for_events(self, risks: PerArm[Risk], baseline_part: float = 0.0) -> Self:
        outcome = self.correlations["outcome"].control
        index = self.mediator_icc + baseline_part * (outcome - self.mediator_icc)
        latent = risks.map(lambda risk: _latent_correlation(risk, index, outcome))
        return replace(self, correlations={**self.correlations, "residual": latent})


def residual_icc(outcome_icc: float, mediator_icc: float, mediated_share: float) -> float:
    return (outcome_icc - mediated_share * mediator_icc) / max(1 - mediated_share, 1e-12)


@lru_cache(maxsize=64)
def cluster_sizes(total: int, count: int, cv: float) -> NDArray[np.int64]:
    """Return sizes that follow a gamma law with this CV and add up to the total. None is empty."""
    middles = (np.arange(count) + 0.5) / count

    def spare(shape: float) -> Array:
        """Return how many each cluster has beyond its first participant."""
        quantiles = gammaincinv(shape, middles) if cv else np.ones(count)
        return np.asarray((total - count) * quantiles / quantiles.sum())

    def excess(log_shape: float) -> float:
        return float(spare(math.exp(log_shape)).std()) * count / total - cv

    low, high = -3.0, 20.0
    if excess(low) <= 0:
        log_shape = low
    else:
        log_shape = find_root(excess, low, high, 1e-6) if excess(high) < 0 else high
    ends = np.floor(np.cumsum(spare(math.exp(log_shape))) + 0.5 + 1e-7).astype(np.int64)
    return 1 + np.diff(ends, prepend=0)


def _latent_correlation(risk: Risk, mediator_icc: float, outcome_icc: float) -> float:
    """Return the copula's correlation at which the events themselves have the outcome's ICC."""
    nodes, weights = np.polynomial.hermite_e.hermegauss(_NODES)
    weights = weights / weights.sum()
    risks = risk(np.add.outer(mediator_icc**0.5 * nodes, (1 - mediator_icc) ** 0.5 * nodes))
    mean, thresholds = float(weights @ risks @ weights), ndtri(risks)

    def excess(latent: float) -> float:
        shifted = (thresholds - latent**0.5 * nodes[:, None, None]) / (1 - latent) ** 0.5
        in_cluster = ndtr(shifted) @ weights
        between = float(weights @ (in_cluster - mean) ** 2 @ weights)
        return between / (mean * (1 - mean)) - outcome_icc

    if excess(0) >= 0:
        return 0.0
    return find_root(excess, 0, _STRONGEST, 1e-10) if excess(_STRONGEST) > 0 else _STRONGEST

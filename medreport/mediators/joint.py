"""The joint law of binary and continuous mediators. docs/several-mediators.md describes it.

Each has a standard normal variable behind it. A continuous mediator is that variable, shifted by
treatment. A binary one is 1 where the variable is above its arm's threshold.
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Self

import numpy as np
from scipy.special import ndtri

from medreport.core.bivariate import event_covariance, latent_correlation
from medreport.core.normal import Array, Flags, log_density
from medreport.core.vocabulary import PerArm, each_arm
from medreport.keys.key import Matrix
from medreport.mediators.base import MediatorLaw, symmetric
from medreport.mediators.proportion import ProportionLaw
from medreport.mediators.sobol import POINTS, normal_points
from medreport.randomization.draws import Draws

_STRONGEST = 0.99


@dataclass(frozen=True)
class JointLaw:
    """Each mediator is in its law's unit. One covariate score serves all the binary ones."""

    laws: tuple[MediatorLaw, ...]
    correlation: Matrix = ((1.0,),)
    """Of the normal variables, given the score."""

    @cached_property
    def _binary(self) -> dict[int, ProportionLaw]:
        return {at: law for at, law in enumerate(self.laws) if isinstance(law, ProportionLaw)}

    def _spread(self, of_binary: list[float]) -> Array:
        """Return a value for each mediator, with zero for the continuous ones."""
        values = np.zeros(len(self.laws))
        values[list(self._binary)] = of_binary
        return values

    @cached_property
    def events(self) -> Flags:
        return self._spread([1] * len(self._binary)) > 0

    @cached_property
    def shifts(self) -> Array:
        return np.array([law.mean_shift for law in self.laws])

    @cached_property
    def control_means(self) -> Array:
        return self._spread([law.prevalence.control for law in self._binary.values()])

    @cached_property
    def score_slopes(self) -> Array:
        return self._spread([law.score_slope for law in self._binary.values()])

    @cached_property
    def _loadings(self) -> Array:
        """Each normal variable's correlation with the score."""
        spreads = self._spread([law.score_sd for law in self._binary.values()])
        return spreads / np.hypot(1, spreads)

    @property
    def has_score(self) -> bool:
        return bool(self._loadings.any())

    @cached_property
    def _thresholds(self) -> PerArm[Array]:
        laws = self._binary.values()
        return each_arm(lambda arm: self._spread([-ndtri(law.prevalence[arm]) for law in laws]))

    def shifted(self, factor: float) -> Self:
        return replace(self, laws=tuple(law.shifted(factor) for law in self.laws))

    @cached_property
    def covariance(self) -> PerArm[Array]:
        """The covariance of what least squares on the score leaves of the mediators."""
        return each_arm(lambda arm: self._covariance(arm, np.array(self.correlation)))

    def _covariance(self, arm: int, correlation: Array) -> Array:
        loadings, own, cuts = self._loadings, np.sqrt(1 - self._loadings**2), self._thresholds[arm]
        latent = np.clip(np.outer(loadings, loadings) + np.outer(own, own) * correlation, -1, 1)
        heights = np.where(self.events, np.exp(log_density(cuts)), 1.0)
        covariance, both = latent * np.outer(heights, heights), np.ix_(self.events, self.events)
        binary = cuts[self.events]
        covariance[both] = event_covariance(binary[:, None], binary, latent[both])
        with_score = loadings * heights
        missed = with_score - self.score_slopes
        covariance += np.outer(missed, missed) - np.outer(with_score, with_score)
        for at, law in self._binary.items():
            covariance[at, at] = law.variance[arm]
        return np.asarray(covariance)

    def matching(self, observed: Array, share: float) -> Self:
        """Take the correlations at which the mediators themselves have the observed ones."""
        found, pairs = np.eye(len(observed)), 1 - np.eye(len(observed))
        for step in _STRONGEST * 0.5 ** np.arange(1, 34):  # Each rests on its own pair alone.
            pooled = (1 - share) * self._covariance(0, found) + share * self._covariance(1, found)
            sds = np.sqrt(pooled.diagonal())
            found += step * pairs * np.sign(observed - pooled / np.outer(sds, sds))
        return replace(self, correlation=symmetric(found))

    @property
    def points(self) -> PerArm[Array]:
        """Equally likely values from the control arm's means, indexed [mediator, point].

        The arms share their points, so a row may be taken from either. Any score comes last.
        """
        return _points(self)

    def draw(
        self, random: np.random.Generator, count: int, arms: PerArm[int], draws: Draws
    ) -> tuple[Array, Array]:
        """Return the mediators, as [trial, mediator, participant], and the score, if any, alike."""
        size, root = sum(arms), np.linalg.cholesky(np.array(self.correlation))
        latent = root @ random.standard_normal((count, len(self.laws), size))
        if (shared := draws.shared(random, latent.shape[:-1], arms)) is not None:
            iccs = _latent_iccs(self, draws.mediator_icc)
            icc = np.repeat(np.array(list(iccs)).T, list(arms), axis=1)
            latent = np.sqrt(1 - icc) * latent + np.sqrt(icc) * (root @ shared)
        score = random.standard_normal((count, int(self.has_score), size))
        if self.has_score:
            score = draws.correlated(random, score, "mediator", arms)
        for at, loading in enumerate(self._loadings.tolist()):  # In place, which is faster.
            if loading:
                latent[:, at] *= math.sqrt(1 - loading**2)
                latent[:, at] += loading * score[:, 0]
            control, treated = latent[:, at, : arms.control], latent[:, at, arms.control :]
            if self.events[at]:
                for members, cuts in zip((control, treated), self._thresholds, strict=True):
                    np.greater(members, cuts[at], out=members)
            else:
                treated += self.shifts[at]
        return latent, score


@lru_cache(maxsize=8)
def _latent_iccs(joint: JointLaw, icc: float) -> PerArm[Array]:
    """Return the ICCs that give each mediator itself this one, which the score has too."""
    explained = joint._loadings**2

    def within(arm: int) -> Array:
        cuts = joint._thresholds[arm]
        whole = latent_correlation(cuts, cuts, icc * event_covariance(cuts, cuts, 1.0))
        own = np.clip((whole - icc * explained) / (1 - explained), 0, 1)
        return np.where(joint.events & (icc < 1), own, icc)

    return each_arm(within)


# The arrays are large, so only the latest are kept, and no law holds its own.
@lru_cache(maxsize=4)
def _points(joint: JointLaw) -> PerArm[Array]:
    events = tuple(joint.events.tolist())
    latent = _latent_points(joint.correlation, tuple(joint._loadings.tolist()), events)

    def within(arm: int) -> Array:
        points = latent.copy()
        for row, law in zip(points, joint.laws, strict=False):
            if isinstance(law, ProportionLaw):  # One point is split, so the prevalence is exact.
                np.clip(law.prevalence[arm] * POINTS - row, 0, 1, out=row)
                row -= law.prevalence.control
            elif arm:
                row += law.mean_shift
        return points

    return each_arm(within)


@lru_cache(maxsize=4)
def _latent_points(
    correlation: Matrix, loadings: tuple[float, ...], events: tuple[bool, ...]
) -> Array:
    """A binary mediator's row holds each point's rank, from the highest."""
    count, on_score = len(loadings), np.array(loadings)
    mixing = np.eye(count + any(loadings))
    root = np.linalg.cholesky(np.array(correlation))
    mixing[:count, :count] = np.sqrt(1 - on_score**2)[:, None] * root
    mixing[:count, count:] = on_score[:, None]
    points = mixing @ normal_points(len(mixing))
    for row in (points[at] for at in np.flatnonzero(events)):
        row[np.argsort(-row)] = np.arange(POINTS)
    return points

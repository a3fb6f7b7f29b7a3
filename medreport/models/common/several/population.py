"""Simulated trials with several mediators: the index and the outcome first, then the rest."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm
from medreport.estimation.samples import Estimates, Trials
from medreport.models.common.index_population import IndexPopulation
from medreport.models.common.several.analysis import parallel_estimates
from medreport.models.common.several.paths import ParallelPaths
from medreport.randomization.draws import Draws
from medreport.simulation.population import PLANNED, Null, Population


@dataclass(frozen=True, eq=False)
class ParallelPopulation(Population):
    index: IndexPopulation
    weights: Array
    loadings: Array
    """Each mediator's regression on the index."""
    mixing: Array
    """Makes what the index leaves of the mediators from independent normals, one fewer."""
    idle_shifts: Array
    """Treatment's effect on that."""
    order: tuple[int, ...]

    def under(self, null: Null) -> Self:
        shifts = self.idle_shifts * (null != "no_mediator_shift")
        return replace(self, index=self.index.under(null), idle_shifts=shifts)

    def with_draws(self, draws: Draws) -> Self:
        return replace(self, index=self.index.with_draws(draws))

    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        trials = self.index.draw(random, count, arms)
        noise = random.standard_normal((count, self.mixing.shape[1], sum(arms)))
        noise = self.index.draws.correlated(random, noise, "mediator", arms)
        mediators = self.mixing @ noise + self.loadings[:, None] * trials.mediator[:, None]
        mediators[:, :, arms.control :] += self.idle_shifts[:, None]
        return replace(trials, mediator=mediators)

    def estimates(self, trials: Trials) -> Estimates:
        return parallel_estimates(trials, self.index.outcome_fit(trials, self.weights), self.order)

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        return {PLANNED: self.estimates(self.draw(random, count, arms))}


def population_of(index: Population, paths: ParallelPaths, ids: Sequence[str]) -> Population:
    assert isinstance(index, IndexPopulation)
    loadings = paths.correlation @ paths.weights
    # Without the mediator that weighs most, the rest has a covariance of full rank; and unlike
    # eigenvectors, its Cholesky factor is the same on every machine.
    heaviest = int(np.abs(paths.weights).round(9).argmax())
    rest = [at for at in range(len(ids)) if at != heaviest]
    mixing = np.zeros((len(ids), len(rest)))
    left = paths.correlation - np.outer(loadings, loadings)
    mixing[rest] = np.linalg.cholesky(left[np.ix_(rest, rest)])
    mixing[heaviest] = -(paths.weights @ mixing) / paths.weights[heaviest]
    idle = paths.shifts - loadings * paths.index_shift
    order = tuple(map(paths.ids.index, ids))
    return ParallelPopulation(index, paths.weights, loadings, mixing, idle, order)

"""A binary outcome's probit law, solved from three equations in each arm (the paper's S1.4).

For a fixed γ, the equations for the probability and for κ are the gradient of a convex function,
so they have one solution. That leaves a search in γ alone, which walks outward from zero: it
finds the solution nearest zero, and it shows how large an indirect effect can be.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Self

import numpy as np
from scipy.special import log_ndtr, ndtr, ndtri

from medreport.core.normal import Array, density, grid_for, log_density
from medreport.core.roots import NoRootError, find_root
from medreport.mediators.binary import LEVELS, ProbitLaw
from medreport.outcomes.continuous import OutcomeIndex

# Beyond these probit slopes the outcome is a deterministic function of mediator and score.
_STEEPEST_IN_MEDIATOR = 25.0
_STEEPEST_IN_SCORE = 64.0
RESIDUAL_TOLERANCE = 1e-10
_AGREEMENT = 1e-6


@dataclass(frozen=True)
class ProbitOutcome:
    index: OutcomeIndex

    @property
    def steepness(self) -> float:
        return self.index.score_slope

    def central_moments(self, score: Array) -> tuple[Array, Array]:
        index = self.index.at(LEVELS, score)
        risk = ndtr(index)
        return risk, risk * ndtr(-index)

    def fourth_moment(self, score: Array, about: float) -> Array:
        risk = ndtr(self.index.at(LEVELS, score))
        return risk * (1 - about) ** 4 + (1 - risk) * about**4

    def with_index(self, index: OutcomeIndex) -> Self:
        return replace(self, index=index)

    def working(self) -> dict[str, float]:
        return {"outcome_intercept": self.index.level}


def largest_correlation(probability: float) -> float:
    """Return the bound on |κ|, reached when the outcome is a threshold on the score."""
    return density(float(ndtri(probability))) / math.sqrt(probability * (1 - probability))


@dataclass
class _Point:
    """A law that has the right probability and κ."""

    index: OutcomeIndex
    effect: float
    """δ(a) / (q_1 − q_0)."""
    effect_slope: float
    drift: tuple[float, float]
    """How the level and the score's slope change with γ."""


class UnsolvedError(Exception):
    """The law needs slopes beyond the limits."""


class Profile:
    """The laws of one arm that have its probability and κ, as γ varies."""

    def __init__(self, mediator: ProbitLaw, arm: int, probability: float, correlation: float):
        self.mediator, self.arm = mediator, arm
        self.spread = math.sqrt(probability * (1 - probability))
        self.goal = np.array([probability, correlation * self.spread])
        self.resolved = -1.0
        # With γ = 0 both equations have a closed form.
        latent = correlation / largest_correlation(probability)
        if abs(latent) >= 1:
            raise UnsolvedError
        stretch = 1 / math.sqrt(1 - latent**2)
        level, center = float(ndtri(probability)) * stretch, mediator.prevalence[arm]
        self.points = {0.0: self._solve(OutcomeIndex(level, latent * stretch, 0.0, center))}

    def at(self, slope: float) -> _Point:
        if slope not in self.points:
            start = self.points[min(self.points, key=lambda known: abs(known - slope))]
            index, step = start.index, slope - start.index.mediator_slope
            level = index.level + step * start.drift[0]
            score_slope = index.score_slope + step * start.drift[1]
            self.points[slope] = self._solve(OutcomeIndex(level, score_slope, slope, index.center))
        return self.points[slope]

    def walk(self, direction: float, goal: float = math.inf) -> Iterator[tuple[float, float]]:
        """Yield (γ, |effect|) outward from zero, and at each peak. Steps aim just past the goal."""
        slope, point, room = 0.0, self.at(0.0), _STEEPEST_IN_MEDIATOR
        least = 1e-6
        while room > 1e-3:
            step = min(max(0.5, abs(slope) / 4), room)
            if point.effect_slope > 0:
                step = min(step, 1.2 * (goal - abs(point.effect)) / point.effect_slope + least)
            least *= 2  # So that a slope that is mostly rounding error cannot stall the walk.
            further = slope + direction * step
            try:
                if point.effect_slope > 1e-9 and self.at(further).effect_slope < 0:
                    peak = find_root(lambda at: self.at(at).effect_slope, slope, further)
                    yield peak, abs(self.at(peak).effect)
                slope, point, room = further, self.at(further), room - step
            except UnsolvedError:
                room = step / 2  # Closes in on the last law, so that every walk ends at it.
                continue
            yield slope, abs(point.effect)

    def _refine_grid(self, score_slope: float) -> None:
        if abs(score_slope) > _STEEPEST_IN_SCORE:
            raise UnsolvedError
        if abs(score_slope) <= self.resolved:
            return
        self.resolved = 1 + 1.5 * abs(score_slope)
        has_score = self.mediator.score_sd > 0
        grid = grid_for(self.mediator.score_sd, self.resolved) if has_score else grid_for()
        mass = np.exp(self.mediator.log_probabilities(grid.score) + grid.log_weight)
        self.score, self.mass = grid.score, mass[self.arm].ravel()
        # The participants whom treatment moves; with no shift, any weights serve.
        moved = mass[1, 1] - mass[0, 1] if abs(self.mediator.shift) > 1e-9 else mass[0].prod(0)
        self.contrast = np.concatenate([-moved, moved]) / moved.sum()
        centered = np.repeat(LEVELS.ravel(), grid.score.size) - self.mediator.prevalence[self.arm]
        self.terms = np.stack([np.ones_like(centered), np.tile(grid.score, 2), centered])

    def _evaluate(self, parameters: Array) -> tuple[float, Array, Array, Array]:
        """The convex objective and its gradient, with Φ and φ on the grid."""
        self._refine_grid(parameters[1])
        index = parameters @ self.terms
        risk, height = ndtr(index), np.exp(log_density(index))
        objective = self.mass @ (index * risk + height) - parameters[:2] @ self.goal
        return objective, self.terms[:2] @ (self.mass * risk) - self.goal, risk, height

    def _solve(self, start: OutcomeIndex) -> _Point:
        parameters = np.array([start.level, start.score_slope, start.mediator_slope])
        objective, residual, risk, height = self._evaluate(parameters)
        for _ in range(60):
            curvature = (self.terms[:2] * (self.mass * height)) @ self.terms.T
            if abs(residual).max() <= 1e-13 * self.spread + 1e-15:
                level, score_slope, slope = map(float, parameters)
                drift = -_solve_pair(curvature, curvature[:, 2])
                effect_slope = self.terms @ (self.contrast * height) @ [*drift, 1]
                index = OutcomeIndex(level, score_slope, slope, start.center)
                effect = float(self.contrast @ risk)
                return _Point(index, effect, float(effect_slope), (drift[0], drift[1]))
            step = np.append(_solve_pair(curvature, residual), 0)
            step /= max(1, abs(step).max() / (1 + abs(parameters[:2]).max() / 2))
            for _ in range(30):
                tried = self._evaluate(parameters - step)
                if tried[0] <= objective + 1e-13:
                    break
                step /= 2
            parameters -= step
            objective, residual, risk, height = tried
        raise UnsolvedError


def _solve_pair(curvature: Array, right: Array) -> Array:
    (first, cross), (_, second) = curvature[:, :2].tolist()
    second = second or 1.0  # Without a score its slope has no equation, and stays at zero.
    determinant = first * second - cross * cross
    if not determinant > 1e-200:
        raise UnsolvedError
    solution = [second * right[0] - cross * right[1], first * right[1] - cross * right[0]]
    return np.array([value / determinant for value in solution])


@lru_cache(maxsize=256)
def solve_probit(
    mediator: ProbitLaw, arm: int, probability: float, correlation: float, mediator_effect: float
) -> ProbitOutcome | None:
    """Return the law with this probability, κ and δ(a) / (q_1 − q_0); None if there is none."""
    goal, nearer = abs(mediator_effect), 0.0
    try:
        profile = Profile(mediator, arm, probability, correlation)
        if goal == 0:
            return ProbitOutcome(profile.at(0.0).index)
        for slope, reached in profile.walk(math.copysign(1, mediator_effect), goal):
            if reached >= goal:
                with contextlib.suppress(NoRootError):  # As for an effect far below rounding.
                    find_root(lambda at: profile.at(at).effect - mediator_effect, nearer, slope)
                break
            nearer = slope
    except UnsolvedError:
        return None
    # The residual decides, not the search: an effect that levels off is approached, never crossed.
    best = min(profile.points.values(), key=lambda point: abs(point.effect - mediator_effect))
    solved = abs(best.effect - mediator_effect) <= RESIDUAL_TOLERANCE
    return ProbitOutcome(best.index) if solved else None


def mediator_effect_range(
    mediator: ProbitLaw, arm: int, probability: float, correlation: float
) -> tuple[float, float] | None:
    """Return the range of δ(a) / (q_1 − q_0) that has a law; None if κ alone is out of reach."""
    try:
        profile = Profile(mediator, arm, probability, correlation)
    except UnsolvedError:
        return None
    low, high = (max((size for _, size in profile.walk(way)), default=0.0) for way in (-1, 1))
    return -low, high


@lru_cache(maxsize=256)
def effect_for_odds_ratio(
    mediator: ProbitLaw, arm: int, probability: float, correlation: float, ratio: float
) -> float | None:
    """Return δ(a) / (q_1 − q_0) of the law with this odds ratio; None if there is none.

    The odds ratio is that of E μ_a(1, z) against E μ_a(0, z).
    """
    goal, nearer = math.log(ratio), 0.0
    try:
        profile = Profile(mediator, arm, probability, correlation)

        def excess(slope: float) -> float:
            return log_odds_ratio(profile.at(slope).index) - goal

        if not goal:
            return 0.0
        for slope, _ in profile.walk(math.copysign(1, goal)):
            if excess(slope) * goal >= 0:
                effect = profile.at(find_root(excess, nearer, slope)).effect
                # Past a peak in the effect, the law that is sized would be another one.
                law = solve_probit(mediator, arm, probability, correlation, effect)
                same = law and abs(log_odds_ratio(law.index) - goal) <= _AGREEMENT
                return effect if same else None
            nearer = slope
    except UnsolvedError:
        pass
    return None


def odds_ratio_range(
    mediator: ProbitLaw, arm: int, probability: float, correlation: float
) -> tuple[float, float] | None:
    """Return the odds ratios at which the effect stops growing; None if κ is out of reach."""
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
        return math.exp(log_odds_ratio(profile.at(slope).index))

    return furthest(-1), furthest(1)


def log_odds_ratio(index: OutcomeIndex) -> float:
    def log_odds(level: int) -> float:
        mean = index.level + index.mediator_slope * (level - index.center)
        probit = mean / math.hypot(1, index.score_slope)
        return float(log_ndtr(probit) - log_ndtr(-probit))

    return log_odds(1) - log_odds(0)

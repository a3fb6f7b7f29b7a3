"""The working models and their variances, written from the method paper alone.

Nothing here imports medreport. Pairs are indexed by arm, and tables by [mediator level, node].
"""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.optimize import root
from scipy.special import ndtr, ndtri, roots_hermitenorm

ARMS = (0, 1)
NIE, NDE = ("nie_control", "nie_treated"), ("nde_control", "nde_treated")
# Gauss–Hermite, where medreport uses a uniform grid. It is ample for these mild designs.
Z, _WEIGHTS = roots_hermitenorm(48)
M = np.array([[0.0], [1.0]])


class NoLawError(Exception):
    """The inputs leave a negative variance."""


def mean(table):
    """Sums over the mediator's levels and averages over the score."""
    return (table * _WEIGHTS).sum(axis=(-2, -1)) / _WEIGHTS.sum()


def density(x):
    return np.exp(-x * x / 2) / math.sqrt(2 * math.pi)


def effects_from(indirect, total):
    """Section 4.1: ζ(a) = ATE − δ(1 − a)."""
    direct = {NDE[a]: total - indirect[1 - a] for a in ARMS}
    return dict(zip(NIE, indirect, strict=True)) | direct | {"ate": total}


@dataclass(frozen=True)
class Linear:
    """Section S6, with the mediator in its residual SDs."""

    shift: float
    slope: np.ndarray
    residual: np.ndarray
    outcome_variance: np.ndarray
    total: float

    def effects(self):
        return effects_from(self.slope * self.shift, self.total)

    def variances(self, method, share):
        pi, gamma, s2 = np.array([1 - share, share]), self.slope, self.outcome_variance
        balance, found = pi.prod(), {"ate": (s2 / pi).sum()}
        for a, b in [(0, 1), (1, 0)]:
            if method == "regression":  # The theorem.
                cost = self.shift**2 * self.residual
                found[NIE[a]] = gamma[a] ** 2 / balance + cost[a] / pi[a]
                found[NDE[a]] = (s2[a] - gamma[a] ** 2 + (gamma[a] - gamma[b]) ** 2) / pi[a]
                found[NDE[a]] += (s2[b] - gamma[b] ** 2 + cost[b]) / pi[b]
            else:  # The corollary, with the arms pooled by their shares.
                found[NIE[a]] = (pi @ gamma) ** 2 / balance + self.shift**2 * (pi @ self.residual)
                found[NDE[a]] = (pi @ self.residual) * (1 / balance + self.shift**2)
        return found

    def with_shift(self, factor):
        total = self.total + self.slope[1] * self.shift * (factor - 1)
        return replace(self, shift=factor * self.shift, total=total)

    def with_slopes(self, factor):
        variance = self.outcome_variance + (factor**2 - 1) * self.slope**2
        return replace(self, slope=factor * self.slope, outcome_variance=variance)


@dataclass(frozen=True)
class Weighted:
    """Sections 3 and 4: a probit mediator, and an outcome that is linear or probit."""

    score_mean: float
    score_sd: float
    shift: float
    prevalence: np.ndarray
    coefficients: np.ndarray
    """For each arm, of 1, z and m − q_a."""
    residual: np.ndarray | None
    """None for a binary outcome."""

    @cached_property
    def eta(self):
        return [self.score_mean + self.score_sd * Z + a * self.shift for a in ARMS]

    @cached_property
    def g(self):
        return [ndtr((2 * M - 1) * eta) for eta in self.eta]

    @cached_property
    def mu(self):
        rows = zip(self.coefficients, self.prevalence, strict=True)
        indexes = [c[0] + c[1] * Z + c[2] * (M - q) for c, q in rows]
        return [ndtr(index) if self.residual is None else index for index in indexes]

    def theta(self, a, k):
        return mean(self.g[k] * self.mu[a])

    def noise(self, a):
        return self.mu[a] * (1 - self.mu[a]) if self.residual is None else self.residual[a]

    def squared_error(self, a, k):
        return (self.mu[a] - self.theta(a, k)) ** 2 + self.noise(a)

    def effects(self):
        indirect = [self.theta(a, 1) - self.theta(a, 0) for a in ARMS]
        return effects_from(indirect, self.theta(1, 1) - self.theta(0, 0))

    @cached_property
    def components(self):
        """For each arm: B(a,a), d, B(a,1−a), C and K, from their definitions in section 3."""
        rows = []
        for a, k in [(0, 1), (1, 0)]:
            g, ratio, error = self.g[a], self.g[k] / self.g[a], self.squared_error(a, k)
            d, cross = mean(g * ratio**2), mean(g * error)
            product = (self.mu[a] - self.theta(a, k)) * (self.mu[a] - self.theta(a, a))
            shared = mean(g * ratio * (product + self.noise(a)))
            own = mean(g * self.squared_error(a, a))
            rows.append([own, d, cross, mean(g * ratio**2 * error) - d * cross, shared])
        return np.array(rows)

    def variances(self, method, share):
        pi, (own, d, cross, c, k) = np.array([1 - share, share]), self.components.T
        if method in ("without_covariance", "cauchy_schwarz"):
            k = 0 * k
        if method == "cauchy_schwarz":
            c = np.array([self._largest_covariance(a) for a in ARMS])
        weighted, found = d * cross + c, {"ate": (own / pi).sum()}
        for a in ARMS:
            found[NIE[a]] = (own[a] + weighted[a] - 2 * k[a]) / pi[a]
            found[NDE[a]] = own[a] / pi[a] + weighted[1 - a] / pi[1 - a]
        if method == "two_step":
            information = sum(pi[a] * self._information[a] for a in ARMS)
            for name, (g, h) in self._gradients.items():
                found[name] += g @ np.linalg.solve(information, g + 2 * h)
        return found

    def _largest_covariance(self, a):
        g, theta, (_, d, cross, _, _) = self.g[a], self.theta(a, 1 - a), self.components[a]
        if self.residual is None:
            fourth = self.mu[a] * (1 - theta) ** 4 + (1 - self.mu[a]) * theta**4
        else:
            h, v = self.mu[a] - theta, self.residual[a]
            fourth = h**4 + 6 * h**2 * v + 3 * v**2
        weights = mean(g * (self.g[1 - a] / g) ** 4) - d**2
        return math.sqrt(weights * (mean(g * fourth) - cross**2))

    # The two-step terms are not in the paper: S, I, G and H are those of docs/two-step.md.
    @cached_property
    def _scores(self):
        regressors = [np.array([1 + 0 * Z, a + 0 * Z, Z])[:, None] for a in ARMS]
        return [regressors[a] * (2 * M - 1) * density(self.eta[a]) / self.g[a] for a in ARMS]

    @cached_property
    def _information(self):
        return [mean(g * s[:, None] * s) for g, s in zip(self.g, self._scores, strict=True)]

    @cached_property
    def _gradients(self):
        def terms(a, k):
            centered, s = self.g[k] * (self.mu[a] - self.theta(a, k)), self._scores
            return np.array([mean(centered * (s[k] - s[a])), mean(centered * s[a])])

        indirect = {NIE[a]: terms(a, 1) - terms(a, 0) for a in ARMS}
        return indirect | {NDE[a]: terms(1, a) - terms(0, a) for a in ARMS}

    def with_shift(self, factor):
        return replace(self, shift=factor * self.shift)

    def with_slopes(self, factor):
        return replace(self, coefficients=self.coefficients * [1, 1, factor])


def linear_law(inputs, indirect, total):
    shift, variance = inputs["mediator.shift"] / inputs["mediator.residual_sd"], _variance(inputs)
    slope = indirect / shift
    room = variance - slope**2
    residual = inputs["outcome.residual_sd"] ** 2 if "outcome.residual_sd" in inputs else room
    if (residual > room).any() or (residual <= 0).any():
        raise NoLawError
    return Linear(shift, slope, residual, variance, total)


def weighted_law(inputs, indirect, total):
    q, r2 = inputs["mediator.prevalence"], inputs["mediator.r_squared"]
    centers = ndtri(q) / math.sqrt(1 - r2)
    b, gamma, _, residual = _projection(inputs, indirect)
    mediator = centers[0], math.sqrt(r2 / (1 - r2)), centers[1] - centers[0], q
    if "outcome.probability" not in inputs:
        if (residual < 0).any():
            raise NoLawError
        return Weighted(*mediator, np.array([[0, total], b, gamma]).T, residual)
    risk = inputs["outcome.probability"]
    wanted = np.array(
        [risk, inputs["outcome.score_correlation"] * _variance(inputs) ** 0.5, indirect]
    )

    def misfit(coefficients):  # Section 4.2: the probability, the correlation and the NIE.
        law = Weighted(*mediator, coefficients.reshape(2, 3), None)
        own = [law.g[a] * law.mu[a] for a in ARMS]
        found = [[mean(own[a]), mean(own[a] * Z), law.effects()[NIE[a]]] for a in ARMS]
        return (found - wanted.T).ravel()

    start = np.array([ndtri(risk), 2.5 * b, 2.5 * gamma]).T.ravel()
    solution = root(misfit, start, tol=1e-12)
    assert np.abs(solution.fun).max() < 1e-11
    return Weighted(*mediator, solution.x.reshape(2, 3), None)


def projected_law(inputs, indirect, total, share):
    """A binary mediator read as linear, for the comparisons (docs/methods.md)."""
    q, (_, _, xi, residual) = inputs["mediator.prevalence"], _projection(inputs, indirect)
    shift = (q[1] - q[0]) / math.sqrt(np.array([1 - share, share]) @ (q * (1 - q) - xi**2))
    return Linear(shift, indirect / shift, residual, _variance(inputs), total)


def _variance(inputs):
    risk = inputs.get("outcome.probability")
    return inputs["outcome.sd"] ** 2 if risk is None else risk * (1 - risk)


def _projection(inputs, indirect):
    """b, γ, ξ and σ²_v of the paper's table for a continuous outcome, per SD of the score."""
    q, s2 = inputs["mediator.prevalence"], _variance(inputs)
    gamma = indirect / (q[1] - q[0])
    xi = math.sqrt(inputs["mediator.r_squared"]) * density(ndtri(q))
    b = inputs["outcome.score_correlation"] * np.sqrt(s2) - gamma * xi
    return b, gamma, xi, s2 - b**2 - gamma**2 * q * (1 - q) - 2 * b * gamma * xi

"""The normalized RMPW estimators, with standard errors from their sample influence values."""

from dataclasses import dataclass

import numpy as np

from medreport.core.estimands import FIVE_EFFECTS, contrast
from medreport.core.normal import Array
from medreport.core.vocabulary import ARMS
from medreport.estimation.groups import enlargements
from medreport.estimation.newton import LOOSE
from medreport.estimation.probit import ProbitFits, fit_probits, tail_and_ratio
from medreport.estimation.samples import Estimates, PathEstimates, Trials

_MEANS = 4  # θ(a, k) is at position 2a + k.
_UNIT = np.eye(_MEANS)
_PAIRS = [contrast(estimand) for estimand in FIVE_EFFECTS]
_CONTRASTS = np.array([_UNIT[2 * a + k] - _UNIT[2 * b + j] for (a, k), (b, j) in _PAIRS])
_ROUNDING = 1e-24  # Relative to the variance of the total effect.


def cross_position(arm: int) -> int:
    return 2 * arm + 1 - arm


def weighted_means(trials: Trials, ratio: Array, spare_rows: int = 0) -> tuple[Array, Array]:
    """Return the four means θ(a, k), and each participant's influence on them."""
    count, size = trials.outcome.shape
    means, influence = np.empty((count, _MEANS)), np.zeros((count, _MEANS + spare_rows, size))
    for arm, members in enumerate(trials.arms):
        outcome, weight = trials.outcome[:, members], ratio[:, members]
        total = np.maximum(weight.sum(axis=1, keepdims=True), 1e-150)
        own = outcome.mean(axis=1, keepdims=True)
        cross = np.einsum("tn,tn->t", weight, outcome)[:, None] / total
        means[:, 3 * arm], means[:, cross_position(arm)] = own[:, 0], cross[:, 0]
        on_own = influence[:, 3 * arm, members]
        on_cross = influence[:, cross_position(arm), members]
        np.multiply(outcome - own, 1 / outcome.shape[1], out=on_own)
        np.multiply((outcome - cross) * weight, 1 / total, out=on_cross)
    return means, influence


def fixed_ratio_estimates(trials: Trials, ratio: Array) -> Estimates:
    """Estimate the effects and their errors, taking the ratios as given."""
    means, influence = weighted_means(trials, ratio)
    never = np.zeros(len(means), dtype=bool)
    return Estimates(means @ _CONTRASTS.T, _variances(_CONTRASTS, influence), never)


def other_arm_index(trials: Trials, index: Array, signed_shift: Array) -> Array:
    """Return each participant's signed probit index, had they been in the other arm."""
    control, treated = trials.arms
    other = np.empty_like(index)
    np.add(index[:, control], signed_shift[:, control], out=other[:, control])
    np.subtract(index[:, treated], signed_shift[:, treated], out=other[:, treated])
    return other


@dataclass(frozen=True)
class FittedWeights:
    """The estimates with a probit refitted in each trial, and what their errors are made from."""

    trials: Trials
    probit: ProbitFits
    ratio: Array
    value: Array
    influence: Array
    """Each participant's influence on the four means, followed by the probit's scores."""
    loadings: Array
    """A contrast's influence is ψ + Gᵀ I⁻¹ S: so much of each row of `influence`."""

    @property
    def probit_scores(self) -> Array:
        return self.influence[:, _MEANS:]

    def fixed(self) -> Estimates:
        """Return the estimates with errors that treat the fitted ratios as fixed."""
        variance = _variances(_CONTRASTS, self.influence[:, :_MEANS])
        return Estimates(self.value, variance, self.probit.failed)

    def two_step(self, corrected: bool = False) -> Estimates:
        probit, influence = self.probit, self._corrected() if corrected else self.influence
        if self.trials.in_groups or self.trials.factor_terms:
            influence = self._by_unit(influence)
        variance = _variances(self.loadings, influence)
        if not corrected:
            return Estimates(self.value, variance, probit.failed)
        fixed = _variances(_CONTRASTS, influence[:, :_MEANS])
        shift = PathEstimates(probit.coefficients[:, 1], probit.covariance[:, 1, 1])
        paths = {
            column: (shift, PathEstimates(self.value[:, column], fixed[:, column]))
            for column, estimand in enumerate(FIVE_EFFECTS)
            if estimand.kind == "indirect"
        }
        return Estimates(self.value, variance, probit.failed, paths)

    def _by_unit(self, influence: Array) -> Array:
        """Add up each group's terms, and allow for what the factors took from the outcome."""
        trial, size = self.trials, self.trials.outcome.shape[1]
        if not trial.clusters:
            return np.asarray(influence * ((size - 2) / (size - 2 - trial.factor_terms)) ** 0.5)
        factors = enlargements(trial.regressors(), trial.clusters, [1])
        return trial.clusters.sums(influence) * factors

    def _corrected(self) -> Array:
        """Divide each term by one minus the participant's share of the weight in that mean."""
        influence = self.influence.copy()
        for arm, members in enumerate(self.trials.arms):
            weight = self.ratio[:, members]
            others = 1 - weight / weight.sum(axis=1, keepdims=True)
            influence[:, 3 * arm, members] /= 1 - 1 / weight.shape[1]
            influence[:, cross_position(arm), members] /= np.maximum(others, 1e-12)
        return influence


def fit_weights(
    trials: Trials, start: Array, at_start: Array | None = None, tolerance: float = LOOSE
) -> FittedWeights:
    signed = trials.regressors()
    signed *= 2 * trials.mediator[:, None] - 1
    fits = fit_probits(signed, start, tolerance, at_start)
    other = other_arm_index(trials, fits.index, signed[:, 0] * fits.coefficients[:, 1:2])
    ratio, other_mills = tail_and_ratio(other)
    ratio /= fits.probability
    ratio[fits.failed] = 1  # Keeps a failed trial's arithmetic finite; it is never a rejection.
    means, influence = weighted_means(trials, ratio, spare_rows=signed.shape[1])
    np.multiply(signed, fits.mills_ratio[:, None], out=influence[:, _MEANS:])
    gradients = _CONTRASTS @ _gradients(trials, signed, influence, fits, other_mills)
    contrasts = np.broadcast_to(_CONTRASTS, (len(means), *_CONTRASTS.shape))
    loadings = np.concatenate([contrasts, gradients @ fits.covariance], axis=2)
    return FittedWeights(trials, fits, ratio, means @ _CONTRASTS.T, influence, loadings)


def _gradients(
    trials: Trials, signed: Array, influence: Array, fits: ProbitFits, other_mills: Array
) -> Array:
    """Return the derivative of each mean in the probit's coefficients."""
    gradients = np.zeros((len(signed), _MEANS, signed.shape[1]))
    for arm in ARMS:
        members, position = trials.arms[arm], cross_position(arm)
        values = influence[:, position, members]
        own, other = values * fits.mills_ratio[:, members], values * other_mills[:, members]
        gradients[:, position] = (signed[:, :, members] @ (other - own)[:, :, None])[:, :, 0]
        # The arm is the one regressor that differs between a ratio's two probabilities.
        treated_side = -own if arm else other
        gradients[:, position, 1] = np.einsum("tn,tn->t", signed[:, 0, members], treated_side)
    return gradients


def _variances(contrasts: Array, influence: Array) -> Array:
    """A variance that is only rounding, as when all the ratios are 1, is returned as zero."""
    values = contrasts @ influence
    variance: Array = (values[:, :, None] @ values[:, :, :, None])[:, :, 0, 0]
    return np.where(variance > _ROUNDING * variance[:, -1:], variance, 0.0)

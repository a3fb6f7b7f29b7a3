"""Binary and continuous mediators in one real trial: the natural effects, and a design's inputs."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import ndtr

from medreport.core.normal import Array
from medreport.core.roots import find_root
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.newton import Search
from medreport.estimation.probit import fit_probits
from medreport.estimation.real_trials import SeparationError
from medreport.estimation.samples import Trials
from medreport.keys.key import Matrix
from medreport.mediators.base import R_SQUARED, MediatorFits
from medreport.mediators.binary import PREVALENCE
from medreport.mediators.joint import JointLaw
from medreport.mediators.normal import NormalLaw
from medreport.mediators.proportion import ProportionMediator

Mean = Callable[[Array], Array]
_ARM = 1
_FURTHEST = 8.0


@dataclass(frozen=True)
class MixedFits(MediatorFits):
    """Least-squares fits. `outcome` is as in `Mediators.average`."""

    trial: Trials
    search: Search
    events: tuple[int, ...]

    def _predictors(self, outcome: Array) -> tuple[Array, Array]:
        """Split each linear predictor under control: at the mediators' means, and their part."""
        mediators = self.trial.mediators[0]
        part = outcome[-len(mediators) :] @ mediators
        rest = outcome[0] + outcome[2 : -len(mediators)] @ self.trial.covariates[0]
        return rest + part.mean(), part - part.mean()

    def arm_means(self, mean_of: Mean, outcome: Array) -> Array:
        """Return θ(a, k) from each arm's own mediators, which then need no joint law.

        What they add to the fitted mean is adjusted for the covariates, as each shift is.
        """
        (rest, part), regressors = self._predictors(outcome), self.trial.regressors()
        at_means = np.tile(regressors[0].mean(axis=1), (2, 1))
        at_means[:, _ARM] = 0, 1
        means = []
        for arm in (0, outcome[_ARM]):
            plain = mean_of(rest + arm)
            fit = fit_linear(regressors, (mean_of(rest + arm + part) - plain)[None])
            means.append(plain.mean() + at_means @ fit.coefficients[0])
        return np.array(means)

    def effects_through(self, mean_of: Mean, outcome: Array) -> Array:
        """Return what the treated arm's mean would lose with each mediator alone moved back."""
        treated, effects = self.trial.arms[1], []
        index = np.add(*self._predictors(outcome))[treated] + outcome[_ARM]
        slopes = outcome[-len(self.mean_shifts) :]
        for at, (shift, slope) in enumerate(zip(self.mean_shifts, slopes, strict=True)):
            if at in self.events:
                without = index - slope * self.trial.mediators[0, at, treated]
                gains = mean_of(without + slope) - mean_of(without)
                effects.append(shift * np.average(gains, weights=self._changed(at)))
            else:
                effects.append(np.mean(mean_of(index) - mean_of(index - slope * shift)))
        return np.array(effects)

    def _changed(self, at: int) -> Array:
        """Return each treated participant's chance that treatment changed this binary mediator.

        Its probit on all else is moved back, until the prevalence has lost the mediator's shift.
        """
        regressors = self.trial.regressors(with_mediator=True)
        regressors = np.delete(regressors, at - len(self.mean_shifts), axis=1)
        signed = regressors * (2 * self.trial.mediators[:, at] - 1)
        fit = fit_probits(signed, np.zeros(signed.shape[1]), self.search.tolerance)
        index = fit.coefficients[0] @ regressors[0, :, self.trial.arms[1]]
        chances, shift = ndtr(index), float(self.mean_shifts[at])

        def excess(back: float) -> float:
            return float(np.mean(chances - ndtr(index - back))) - shift

        back = math.copysign(_FURTHEST, shift)
        if excess(back) * shift > 0:  # Otherwise no move is enough, as in a very sparse arm.
            back = find_root(excess, 0.0, back, 1e-10)
        return np.asarray(np.abs(chances - ndtr(index - back)) + 1e-300)

    @cached_property
    def binary_inputs(self) -> dict[int, ProportionMediator]:
        """Each binary mediator as its own probit describes it. Raises SeparationError."""
        return {at: self._described(at) for at in self.events}

    def _described(self, at: int) -> ProportionMediator:
        alone = replace(self.trial, mediator=self.trial.mediators[:, at])
        try:
            fits = ProportionMediator.fit(alone, self.search)
        except SeparationError as error:
            raise SeparationError(error.variances, at) from None
        values = ProportionMediator.pilot_values(fits, alone, np.ones(1), ())
        prevalence = PerArm(*(values[PREVALENCE, arm] for arm in ARM_NAMES))
        return ProportionMediator({PREVALENCE: prevalence, R_SQUARED: values[R_SQUARED, None]})

    @cached_property
    def _joint(self) -> JointLaw:
        binary, amount = self.binary_inputs, NormalLaw(0.0, 1.0, False)
        laws = (binary[at].law if at in binary else amount for at in range(len(self.mean_shifts)))
        observed = np.array(super().correlations)
        return JointLaw(tuple(laws)).matching(observed, float(self.trial.treated.mean()))

    @property
    def correlations(self) -> Matrix:
        return self._joint.correlation

    @property
    def covariance_by_arm(self) -> PerArm[Array]:
        """As the design that these fits give will have it."""
        units = np.where(self._joint.events, 1, np.sqrt(self.covariance.diagonal()))
        return self._joint.covariance.map(lambda own: own * np.outer(units, units))

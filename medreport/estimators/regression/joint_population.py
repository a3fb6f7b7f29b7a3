"""Simulated trials whose mediators are drawn whole: binary ones, and any that have error."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field, fields, replace
from typing import Any, Self

import numpy as np

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm
from medreport.estimation.samples import Estimates, Trials
from medreport.estimators.regression.analysis import Starts
from medreport.estimators.regression.mixed_laws import mean_covariance
from medreport.estimators.regression.population import LinkDraws, RegressionPopulation
from medreport.mediators.joint import JointLaw
from medreport.mediators.normal import NormalLaw
from medreport.randomization.draws import Draws
from medreport.simulation.population import Null


def _parts(population: RegressionPopulation) -> dict[str, Any]:
    return {each.name: getattr(population, each.name) for each in fields(population)}


@dataclass(frozen=True, kw_only=True)
class NoisyPopulation(RegressionPopulation):
    """The outcome follows the true mediators, and the analysis sees them with error."""

    error_sds: Array | None = None
    """For each mediator, in its true SDs."""
    true_share: PerArm[float] | None = None
    """The true mediators' part of the outcome's variance, for a cluster trial."""

    @staticmethod
    def of(true: RegressionPopulation, error_sds: Array, share: PerArm[float]) -> "NoisyPopulation":
        noisy = true if isinstance(true, NoisyPopulation) else NoisyPopulation(**_parts(true))
        return replace(noisy, error_sds=error_sds, true_share=share)

    def with_draws(self, draws: Draws) -> Self:
        return super().with_draws(
            draws.with_mediated(self.true_share) if self.true_share else draws
        )

    def _true(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        return super().draw(random, count, arms)

    def draw(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        trials = self._true(random, count, arms)
        if self.error_sds is None:
            return trials
        assert isinstance(self.mediator, NormalLaw)
        # The error clusters as the mediator does, so that the measurement has the stated ICC.
        errors = random.standard_normal(trials.mediators.shape)
        errors = self.draws.correlated(random, errors, "mediator", arms) * self.error_sds[:, None]
        errors[:, :, arms.control :] *= self.mediator.treated_spread
        return replace(trials, mediator=trials.mediator + errors.reshape(trials.mediator.shape))


@dataclass(frozen=True)
class _Drawn(NormalLaw):
    """Hands an index that is already drawn to the draws of the outcome."""

    index: Array = field(kw_only=True)
    score: Array = field(kw_only=True)

    def draw(
        self,
        random: np.random.Generator,
        score: Array,
        controls: int,
        correlated: Callable[[Array], Array],
    ) -> tuple[Array, float]:
        return self.index, 0.0


@dataclass(frozen=True, kw_only=True)
class JointPopulation(NoisyPopulation):
    """`mediator` and `outcome` are those of the index, which is a weighted sum of `joint`."""

    joint: JointLaw
    weights: Array
    order: tuple[int, ...]
    """The position of each of the [[mediators]] in the data. It is empty for one [mediator]."""

    @classmethod
    def around(
        cls,
        of_index: RegressionPopulation,
        joint: JointLaw,
        weights: Array,
        order: tuple[int, ...] = (),
    ) -> Self:
        law = of_index.mediator
        parts = _parts(replace(of_index, mediator=NormalLaw(law.mean_shift, 1.0, False)))
        return cls(**parts, joint=joint, weights=weights / law.unit, order=order)

    def under(self, null: Null) -> Self:
        changed = super().under(null)
        return (
            replace(changed, joint=self.joint.shifted(0))
            if null == "no_mediator_shift"
            else changed
        )

    def with_draws(self, draws: Draws) -> Self:
        """A binary outcome's copula is solved as if the index were normal."""
        if not isinstance(outcome := self.outcome, LinkDraws):
            return super().with_draws(draws)
        from_score = self.weights @ self.joint.score_slopes
        sd = math.sqrt(self.weights @ mean_covariance(self.joint) @ self.weights + from_score**2)
        law = NormalLaw(self.mediator.mean_shift, sd, False)
        normal = replace(self, mediator=law, outcome=replace(outcome, slope=sd * outcome.slope))
        return replace(self, draws=NoisyPopulation.with_draws(normal, draws).draws)

    def _true(self, random: np.random.Generator, count: int, arms: PerArm[int]) -> Trials:
        joint = self.joint
        mediators, score = joint.draw(random, count, arms, self.draws)
        index = self.weights @ mediators - self.weights @ joint.control_means
        if joint.has_score and not isinstance(self.outcome, LinkDraws):
            # As for a continuous mediator, the stated SDs leave out what the score adds through it.
            index -= self.weights @ joint.score_slopes * score[:, 0]
        given = replace(self, mediator=_Drawn(0.0, 1.0, False, index=index, score=score))
        trials = RegressionPopulation.draw(given, random, count, arms)
        covariates = (
            score if self._needs_only_score else np.concatenate([score, trials.covariates], 1)
        )
        return replace(
            trials, covariates=covariates, mediator=mediators if self.order else mediators[:, 0]
        )

    @property
    def _needs_only_score(self) -> bool:
        """Whether a continuous outcome would otherwise get a covariate that predicts nothing."""
        if isinstance(self.outcome, LinkDraws) or self.covariates.law != "score":
            return False
        return self.joint.has_score and not any(at.score_slope for at in self.outcome.indexes)

    def _covariates(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> tuple[Array, Array]:
        if isinstance(self.mediator, _Drawn) and self._needs_only_score:
            return self.mediator.score, self.mediator.score[:, 0]
        return super()._covariates(random, count, arms)

    def estimates(self, trials: Trials) -> Estimates:
        start = None
        if isinstance(outcome := self.outcome, LinkDraws):
            start = self.outcome_start(trials.covariates.shape[1], outcome.slope * self.weights)
            start[0] -= outcome.slope * self.weights @ self.joint.control_means
        return self.analysis.estimates(trials, Starts(None, start, self.order))

    def analyze(
        self, random: np.random.Generator, count: int, arms: PerArm[int]
    ) -> dict[str, Estimates]:
        """The paper compares no other analysis with this one."""
        return RegressionPopulation.analyze(self.planned_only(), random, count, arms)

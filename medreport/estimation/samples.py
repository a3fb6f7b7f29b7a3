"""A batch of trials' data, and the estimates made from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array, Flags
from medreport.core.vocabulary import ARM_NAMES, ArmName, PerArm
from medreport.estimation.clustering import Clustering
from medreport.keys.key import key_of


@dataclass(frozen=True)
class Trials:
    """Arrays are indexed [trial, participant], and the control arm comes first."""

    controls: int
    covariates: Array
    """Indexed [trial, covariate, participant]."""
    mediator: Array
    """Where there are several, indexed [trial, mediator, participant]."""
    outcome: Array
    times: Array | None = None
    """If the outcome says whether an event happened: when it did, or when follow-up ended."""
    clusters: Clustering | None = None
    untied: bool = False
    """Whether it is known that no event shares its time with anyone, as in a simulation."""
    in_groups: bool = False
    """Whether individuals were randomized, and the clusters are their therapists or groups."""
    strata: NDArray[np.intp] | None = None
    """Each participant's combination of the stratification factors, numbered from 0."""
    factor_terms: int = 0
    """How many covariates are the indicators of those factors. They come first."""
    horizon: float | None = None
    """The time at which a real trial's risks are given; None for the last time."""

    def at(self, rows: NDArray[np.intp]) -> "Trials":
        """Take these participants, who must fit `controls` and `clusters` as they stand."""
        return replace(
            self,
            covariates=self.covariates.take(rows, axis=-1),
            mediator=self.mediator.take(rows, axis=-1),
            outcome=self.outcome.take(rows, axis=-1),
            times=None if self.times is None else self.times.take(rows, axis=-1),
            untied=False,
            strata=None if self.strata is None else self.strata[rows],
        )

    @property
    def treated(self) -> Array:
        return (np.arange(self.outcome.shape[1]) >= self.controls).astype(float)

    @property
    def arms(self) -> tuple[slice, slice]:
        return slice(0, self.controls), slice(self.controls, self.outcome.shape[1])

    @property
    def units(self) -> tuple[slice, slice]:
        """Like `arms`, for what was randomized: the participants, or their clusters."""
        if not self.clusters:
            return self.arms
        controls = len(self.clusters.sizes.control)
        return slice(0, controls), slice(controls, None)

    @property
    def freedom(self) -> int | None:
        """The degrees of freedom of an effect's Wald test; None if it is a z test."""
        return self.clusters.freedom if self.clusters else None

    @property
    def mediators(self) -> Array:
        return self.mediator if self.mediator.ndim == 3 else self.mediator[:, None]

    def regressors(self, with_mediator: bool = False) -> Array:
        """Return the intercept, the arm, the covariates and, if asked for, the mediators."""
        count, covariates, size = self.covariates.shape
        mediators = self.mediators.shape[1] if with_mediator else 0
        regressors = np.empty((count, 2 + covariates + mediators, size))
        regressors[:, 0] = 1
        regressors[:, 1] = np.arange(size) >= self.controls
        regressors[:, 2 : 2 + covariates] = self.covariates
        if with_mediator:
            regressors[:, -mediators:] = self.mediators
        return regressors

    def total_regressors(self, adjusted: bool) -> Array:
        """Return the intercept, the arm, any stratification factors, and covariates if adjusted."""
        return self.regressors()[:, : None if adjusted else 2 + self.factor_terms]


@dataclass(frozen=True)
class PathEstimates:
    """One path of an indirect effect, indexed [trial]."""

    value: Array
    variance: Array
    freedom: Array | float | None = None
    """The degrees of freedom of its t statistic; None for a z statistic."""


@dataclass(frozen=True)
class Estimates:
    """Indexed [trial, estimand], in the order of the model's estimands."""

    value: Array
    variance: Array
    failed: Flags
    """The trials whose model could not be fitted. Their total effect needs no model."""
    paths: Mapping[int, tuple[PathEstimates, PathEstimates]] = field(default_factory=dict)
    """By column: the shift; then the onward path, with the sign of the effect."""
    freedom: float | None = None
    """The degrees of freedom of each estimate over its error; None for a z statistic."""
    total: PathEstimates | None = None
    """The statistic that tests the total effect, if it is not the one in the last column."""


@dataclass(frozen=True)
class OutcomeFit:
    """The outcome's regression on arm, covariates and every mediator. Trials are the first axis."""

    slopes: Array
    covariance: Array
    freedom: int | None
    """The degrees of freedom of a slope's t statistic; None for a z statistic."""
    direct: tuple[Array, Array]
    total: tuple[Array, Array]
    """For the direct and the total effect: what its test rests on, and the variance of that."""
    failed: Flags


@dataclass(frozen=True)
class TotalEffect:
    """One real trial's total effect."""

    estimate: float
    variance: float
    tested: tuple[float, float] | None = None
    """The log-rank score and its variance, if the test is not the Wald test of the estimate."""


PilotValues = dict[tuple[str, ArmName | None], float]
"""A pilot's estimates, by design key and arm."""


def per_arm(key: str, pair: PerArm[float]) -> PilotValues:
    return {(key, arm): value for arm, value in zip(ARM_NAMES, pair, strict=True)}


def per_mediator(key: str, values: Array, ids: Sequence[str]) -> PilotValues:
    """With no ids there is one mediator, and the key is its own."""
    keys = [key_of(mediator, key) for mediator in ids] or [key]
    return {(name, None): value for name, value in zip(keys, values.tolist(), strict=True)}

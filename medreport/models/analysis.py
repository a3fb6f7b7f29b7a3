"""A planned analysis, as it is run on simulated trials, on a real one, and on a pilot."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm, each_arm
from medreport.estimation.plan import AnalysisPlan
from medreport.estimation.samples import Estimates, PilotValues, TotalEffect, Trials, per_arm
from medreport.keys.effects import ATE, NDE, NIE
from medreport.mediators.base import Mediators
from medreport.outcomes.base import Outcome

ADJUSTED_PILOT = (
    " The effects are adjusted for the covariates, and the outcome's R² is the share of its "
    "within-arm variance that they explain, corrected for their number."
)
Reestimate = Callable[[int, NDArray[np.int64]], Array]
"""From the number of controls and rows of the pilot, [trial, participant], to the estimates."""


@dataclass(frozen=True)
class Reported:
    """The natural effects, where they are not the statistics that test them."""

    natural: Array
    """In the order of the estimands. Last comes the fitted mean of the treated arm, θ(1, 1)."""
    again: Callable[[Trials, list[int]], Array]
    """The same from a resample and the covariates' terms that it keeps. It may raise NoFitError."""
    ratio: str
    """What the exponential of a coefficient is called."""


@dataclass(frozen=True)
class Findings:
    estimates: Estimates
    """The simulator's statistics, for a batch of one."""
    reported: Reported | None = None
    weights: Array | None = None
    """Each participant's weight, if the estimator has any."""
    unbounded_terms: tuple[int, ...] = ()
    """The covariates' terms whose coefficient for the outcome is infinite."""


@dataclass(frozen=True)
class PilotFit:
    values: PilotValues
    implied: tuple[str, ...]
    """Keys that get an interval, and that a design leaves out because the others imply them."""
    notes: tuple[str, ...] = ()
    reestimate: Reestimate | None = None
    """For the resampling check, where the estimator has one."""
    matrices: Mapping[str, list[Any]] = field(default_factory=dict)
    """By key: what the design states, where `values` holds only a summary for the interval."""
    tested: Mapping[str, float] = field(default_factory=dict)
    """By estimand: the coefficient that tests it, where `values` holds something else."""


@dataclass(frozen=True)
class Analysis(ABC):
    """It takes from the design which analysis to run, and none of its assumed values."""

    onward_is_slope: ClassVar[bool] = True
    """Whether a joint test's second path is the mediator's coefficient, and not the effect."""

    plan: AnalysisPlan
    mediators: type[Mediators]
    outcome: type[Outcome]

    @abstractmethod
    def estimates(self, trials: Trials) -> Estimates:
        """Analyze a batch of trials, as the simulator does."""

    @property
    @abstractmethod
    def description(self) -> str: ...

    @abstractmethod
    def findings(self, trial: Trials) -> Findings:
        """Analyze a real trial, whose continuous variables are standardized. Raises NoFitError."""

    @abstractmethod
    def total(self, trial: Trials) -> TotalEffect:
        """Estimate a real trial's total effect, which needs no mediator."""

    @property
    @abstractmethod
    def pilot_description(self) -> str: ...

    @abstractmethod
    def pilot_fit(self, trial: Trials) -> PilotFit:
        """Estimate a design's inputs from a pilot. Raises NoFitError."""

    @property
    def allows_sd_by_arm(self) -> bool:
        """Whether the mediator's SD may differ by arm. A pilot is then fitted within each arm."""
        return False

    def suited_to(self, pilot: Trials) -> Self:
        """Choose from the whole pilot whether the mediator's SD differs by arm."""
        return self

    def pilot_remarks(self, pilot: Trials) -> tuple[str, ...]:
        """Return advice for whoever edits the design, which has no place in a report."""
        return ()


def pilot_effects(trial: Trials, indirect: PerArm[float] | float) -> PilotValues:
    """`indirect` is one number where the analysis has one for both arms."""
    control, treated = (float(trial.outcome[0, members].mean()) for members in trial.arms)
    total: PilotValues = {(ATE, None): treated - control}
    if not isinstance(indirect, PerArm):
        return {(NIE, None): indirect, (NDE, None): treated - control - indirect, **total}
    direct = each_arm(lambda arm: treated - control - indirect[1 - arm])
    return per_arm(NIE, indirect) | per_arm(NDE, direct) | total

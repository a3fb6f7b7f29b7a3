"""What every model provides to estimate its inputs from pilot data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array
from medreport.core.vocabulary import ArmName
from medreport.estimation.samples import Trials

Values = dict[tuple[str, ArmName | None], float]
"""By design key and arm."""
Reestimate = Callable[[int, NDArray[np.int64]], Array]
"""From the number of controls and rows of the pilot, [trial, participant], to the estimates."""


class SeparationError(Exception):
    """A likelihood has no maximum. `variances` are those of the covariates' coefficients."""

    def __init__(self, variances: Array) -> None:
        self.variances = variances


class DeterminedMediatorError(Exception):
    """Within an arm, the covariates determine the mediator."""


@dataclass(frozen=True)
class PilotFit:
    values: Values
    implied: tuple[str, ...]
    """Keys that get an interval, and that a design leaves out because the others imply them."""
    notes: tuple[str, ...] = ()
    reestimate: Reestimate | None = None
    """For the resampling check, where the model has one."""


@dataclass(frozen=True)
class PilotChoices:
    """The planned analysis, which the estimates must suit."""

    method: str | None = None
    names_test: bool = False
    adjusted: bool = False
    """Whether a continuous outcome is adjusted for the covariates."""
    mediator_sd_by_arm: bool | None = None
    """None leaves it to the data."""


@dataclass(frozen=True)
class PilotMethod(ABC):
    choices: PilotChoices = field(default=PilotChoices(), kw_only=True)

    @property
    @abstractmethod
    def description(self) -> str: ...

    @property
    def analysis(self) -> Mapping[str, str]:
        """What it writes under [analysis], besides the user's choices."""
        return {}

    def suited_to(self, trial: Trials, choices: PilotChoices) -> Self:
        """Settles on the whole pilot whatever must stay the same in every resample."""
        return replace(self, choices=choices)

    def remarks(self, trial: Trials) -> tuple[str, ...]:
        """Advice for whoever edits the design, which has no place in a report."""
        return ()

    def terms_in_each_arm(self, covariate_terms: int) -> int:
        """How many of the covariates' terms it fits to one arm alone."""
        return 0

    @abstractmethod
    def fit(self, trial: Trials) -> PilotFit: ...

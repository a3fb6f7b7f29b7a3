"""What every model provides to estimate its inputs from pilot data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import ClassVar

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


class PilotMethod(ABC):
    description: ClassVar[str]
    analysis: ClassVar[Mapping[str, str]] = {}
    """What it writes under [analysis]."""

    def terms_in_each_arm(self, covariate_terms: int) -> int:
        """How many of the covariates' terms it fits to one arm alone."""
        return 0

    @abstractmethod
    def fit(self, trial: Trials) -> PilotFit: ...

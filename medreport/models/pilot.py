"""What every model provides to estimate its inputs from pilot data."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import ClassVar, Self

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array
from medreport.core.vocabulary import ArmName
from medreport.estimation.samples import Trials

Values = dict[tuple[str, ArmName | None], float]
"""By design key and arm."""
Reestimate = Callable[[int, NDArray[np.int64]], Array]
"""From the number of controls and rows of the pilot, [trial, participant], to the estimates."""


@dataclass(frozen=True)
class PilotFit:
    values: Values
    implied: tuple[str, ...]
    """Keys that get an interval, and that a design leaves out because the others imply them."""
    notes: tuple[str, ...] = ()
    reestimate: Reestimate | None = None
    """For the resampling check, where the model has one."""
    matrices: Mapping[str, list[list[float]]] = field(default_factory=dict)
    """By key: what the design states, where `values` holds only a summary for the interval."""
    tested: Mapping[str, float] = field(default_factory=dict)
    """By estimand: the coefficient that tests it, where `values` holds something else."""


@dataclass(frozen=True)
class PilotChoices:
    """The planned analysis, which the estimates must suit."""

    method: str | None = None
    names_test: bool = False
    adjusted: bool = False
    """Whether a continuous outcome is adjusted for the covariates."""
    mediator_sd_by_arm: bool | None = None
    """None leaves it to the data."""
    ids: tuple[str, ...] = ()
    """Those of the mediators, if there are several."""


@dataclass(frozen=True)
class PilotMethod(ABC):
    in_paper: ClassVar[bool] = True
    """Whether a design that names no test is sized by the paper's formula."""
    has_sd_by_arm: ClassVar[bool] = False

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

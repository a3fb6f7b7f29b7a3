"""The one description of a planned analysis, for the simulator, `analyze` and `calibrate`."""

from dataclasses import dataclass
from typing import Literal

TotalTest = Literal["z", "t", "welch", "chi-square"]
"""With "z", each outcome has its large-sample test, which for a time to event is the log-rank."""


@dataclass(frozen=True)
class AnalysisPlan:
    """The types of the mediators and the outcome choose the regressions, and this says the rest."""

    slope_by_arm: bool = False
    """Whether the mediator's slope is fitted within each arm, and not once for both."""
    names_test: bool = False
    """Whether the design names its test. The errors then allow for a small sample."""
    adjusted: bool = False
    """Whether every effect on a continuous outcome is adjusted for the covariates."""
    stratified: bool = False
    """Whether every effect is adjusted for stratification factors. Only a real trial has them."""
    mediator_sd_by_arm: bool = False
    outcome_sd_by_arm: bool = False
    """Whether that variable's SD differs by arm, so that a pooled error would be wrong."""
    robust: bool = False
    """Whether the least-squares fits behind the natural effects have HC3 errors."""
    sandwich: bool = False
    """Whether the other fits have sandwich errors. Only a check of the planned errors uses them."""
    total_test: TotalTest = "z"
    mediator_ids: tuple[str, ...] = ()
    """The ids of the [[mediators]]. The effect through each comes first among the estimands."""
    binary_mediators: tuple[str, ...] = ()
    """Those of them that are binary. Each one's shift is a difference in proportions."""

    @property
    def events(self) -> tuple[int, ...]:
        """The positions of the binary ones among the [[mediators]]."""
        return tuple(map(self.mediator_ids.index, self.binary_mediators))

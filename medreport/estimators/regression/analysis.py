"""What the analyses by regression share, whatever the outcome."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from medreport.core.normal import Array
from medreport.core.numbers import number
from medreport.estimation.least_squares import fit_linear
from medreport.estimation.samples import Estimates, Trials
from medreport.mediators.base import MediatorFits
from medreport.mediators.normal import ContinuousMediators
from medreport.mediators.parallel import CORRELATION
from medreport.models.analysis import Analysis

LARGE_SD_RATIO = 1.5
"""A ratio of the arms' SDs that counts even in a pilot too small to tell it from chance."""


@dataclass(frozen=True)
class Starts:
    """Where a simulated trial's fits start. The truth only saves iterations."""

    mediator: Array | None = None
    outcome: Array | None = None
    order: Sequence[int] | None = None
    """The position of each mediator's data, unless they are in the order of the estimands."""


NO_STARTS = Starts()


@dataclass(frozen=True)
class RegressionAnalysis(Analysis):
    @abstractmethod
    def estimates(self, trials: Trials, starts: Starts = NO_STARTS) -> Estimates: ...

    @property
    def _which(self) -> str:
        return "each mediator" if self.plan.mediator_ids else "the mediator"

    def _order(self, starts: Starts) -> Sequence[int]:
        return starts.order or range(len(self.plan.mediator_ids))

    def _matrices(self, fits: MediatorFits) -> dict[str, list[list[float]]]:
        """One number holds the correlation of two mediators, and more need a matrix."""
        if not self.plan.mediator_ids[2:]:
            return {}
        return {CORRELATION: list(map(list, fits.correlations))}

    def pilot_remarks(self, pilot: Trials) -> tuple[str, ...]:
        """Remark on each mediator whose arms are far from the one SD that the design gives both."""
        if not issubclass(self.mediators, ContinuousMediators):
            return ()
        fit, remarks = fit_linear(pilot.regressors(), pilot.outcome), []
        names = self.plan.mediator_ids or ["the mediator"]
        for name, mediator in zip(names, pilot.mediators[0], strict=True):
            if name in self.plan.binary_mediators:
                continue
            residuals = fit.refit(mediator[None] - mediator.mean()).residuals[0]
            control, treated = (float(residuals[members].std(ddof=1)) for members in pilot.arms)
            if max(control, treated) > LARGE_SD_RATIO * min(control, treated):
                remarks.append(
                    f"The SD of {name} given the covariates is about {number(control, 2)} under "
                    f"control and {number(treated, 2)} under treatment, and this model has one for "
                    "both. Another scale, such as the logarithm, may suit it better."
                )
        return tuple(remarks)

"""The model with a continuous mediator and a continuous outcome."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, ClassVar

from medreport.core.checks import Check
from medreport.core.vocabulary import ARMS
from medreport.models.common.checks import effect_checks
from medreport.models.common.paths import POOLED
from medreport.models.laws import NoLawError
from medreport.models.linear.checks import interaction_check, residual_check
from medreport.models.linear.inputs import SHIFT, ContinuousMediator
from medreport.models.linear.laws import LinearLaws, variance_fits

if TYPE_CHECKING:
    from medreport.models.pilot import PilotMethod


@dataclass(frozen=True)
class LinearModel(ContinuousMediator):
    types: ClassVar[Mapping[str, str]] = {"mediator": "continuous", "outcome": "continuous"}

    @classmethod
    def pilot_method(cls) -> "PilotMethod":
        from medreport.models.linear.pilot import LeastSquaresPilot

        return LeastSquaresPilot()

    def checks(self) -> Iterator[Check]:
        yield from effect_checks(self, SHIFT)
        if self.planned_method == POOLED:
            yield interaction_check(self)
        yield residual_check(self)

    def solve(self) -> LinearLaws:
        self.require_moved_mediator()
        paths = self.paths
        if not all(variance_fits(paths, arm) for arm in ARMS):
            raise NoLawError("residual_variance")
        return LinearLaws(self.targets, paths)

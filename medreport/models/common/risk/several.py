"""Several mediators, for an outcome that is a risk."""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from medreport.core.checks import Check, judged
from medreport.core.wording import say
from medreport.models.common.risk.mediators import NormalMediator
from medreport.models.common.several.model import SeveralMediators

if TYPE_CHECKING:
    from medreport.models.pilot import PilotMethod


@dataclass(frozen=True)
class SeveralWithRatios(SeveralMediators):
    @classmethod
    def pilot_method(cls) -> "PilotMethod | None":
        return cls.single.pilot_method()

    def slope_of(self, mediator: str) -> float:
        return math.log(self.number(self.effect_key(mediator)))

    def stated_slope(self, slope: float) -> float:
        return math.exp(min(max(slope, -700), 700))

    def strength_check(self) -> Check:
        failures, paths = [], self.paths
        if abs(paths.index_slope) > NormalMediator.steepest:
            steepest = paths.ids[int(np.abs(paths.slopes).argmax())]
            key = self.effect_key(steepest)
            said = say("risk_calibration.steep_together", key=key, ratio=self.number(key))
            failures.append((said, key))
        return judged("risk_calibration", failures, say("risk_calibration.together"))

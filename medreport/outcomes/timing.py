"""A trial that recruits over time and loses people, with exponential times to both events."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np
from scipy.special import exprel

from medreport.core.normal import Array, Numbers
from medreport.core.numbers import difference
from medreport.core.vocabulary import ARMS, PerArm, each_arm

_LARGEST_RISK = 1 - 1e-16


@dataclass(frozen=True)
class Timing:
    """Entry is uniform, and everyone is followed to one closing date."""

    recruitment: float
    minimum: float
    mediator_at: float
    dropout: PerArm[float]
    hazard: PerArm[float]
    """The hazards of dropping out and of the event."""

    @property
    def length(self) -> float:
        return self.minimum + self.recruitment

    @property
    def horizon(self) -> float:
        """The time since randomization at which risks are given."""
        return self.minimum + self.recruitment / 2

    @property
    def span(self) -> float:
        """The time from the mediator to the horizon."""
        return self.horizon - self.mediator_at

    def risks(self, time: float) -> PerArm[float]:
        return self.hazard.map(lambda hazard: -math.expm1(-hazard * time))

    def with_risks(self, risks: PerArm[float]) -> Self:
        """Take the hazards that give these risks from the mediator to the horizon."""
        hazard = risks.map(lambda risk: -math.log1p(-min(risk, _LARGEST_RISK)) / self.span)
        return replace(self, hazard=hazard)

    @cached_property
    def overall_effect(self) -> float:
        control, treated = self.risks(self.horizon)
        return difference(treated, control)

    @cached_property
    def reach(self) -> PerArm[float]:
        """The share who are event-free and still followed when the mediator is measured."""
        return each_arm(lambda a: math.exp(-(self.hazard[a] + self.dropout[a]) * self.mediator_at))

    def time_at_risk(self, arm: int, hazard: Numbers) -> Numbers:
        """Return the mean time until the event, dropout or the closing date."""
        leaving = hazard + self.dropout[arm]
        staying = np.exp(-leaving * self.minimum) * exprel(-leaving * self.recruitment)
        return (1 - staying) / leaving

    @cached_property
    def event_chance(self) -> PerArm[float]:
        """The chance that a participant's event is observed."""
        return each_arm(lambda a: float(self.hazard[a] * self.time_at_risk(a, self.hazard[a])))

    @cached_property
    def early_chance(self) -> PerArm[float]:
        """The chance that it is observed before the mediator is measured."""
        leaving = each_arm(lambda arm: self.hazard[arm] + self.dropout[arm])
        return each_arm(lambda arm: (1 - self.reach[arm]) * self.hazard[arm] / leaving[arm])

    def followed(self, arm: int, times: Array) -> Array:
        """Return the chance of still being followed, at these times after the mediator."""
        left = self.length - self.mediator_at - times
        entered = np.minimum(left / self.recruitment, 1) if self.recruitment else 1.0
        return np.asarray(entered * np.exp(-self.dropout[arm] * times))

    @property
    def log_hazard_ratio(self) -> float:
        return math.log(self.hazard.treated / self.hazard.control)

    @cached_property
    def scale(self) -> float:
        """The difference in risk at the horizon, for each unit of the log hazard ratio."""
        if abs(self.log_hazard_ratio) > 1e-7:
            return self.overall_effect / self.log_hazard_ratio
        cumulative = self.hazard.control * self.horizon
        return cumulative * math.exp(-cumulative)

    def variance(self, share: Numbers) -> Numbers:
        """Return Lachin and Foulkes's variance of the log hazard ratio, on the root-N scale."""
        control, treated = self.event_chance
        return 1 / ((1 - share) * control) + 1 / (share * treated)

    def null_variance(self, share: Numbers) -> Numbers:
        """The same, if both arms had the weighted mean hazard."""
        hazard = (1 - share) * self.hazard.control + share * self.hazard.treated
        control, treated = (hazard * self.time_at_risk(arm, hazard) for arm in ARMS)
        return 1 / ((1 - share) * control) + 1 / (share * treated)

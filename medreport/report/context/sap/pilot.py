"""The sap's section on the pilot data behind the inputs."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

from medreport.design.schema import Pilot, PilotInterval, ResampledPower
from medreport.planning.alternatives import IntervalEnds
from medreport.report.context.inputs import digits_for
from medreport.report.context.sap.what_if import Consequence, WhatIf


@dataclass(frozen=True)
class IntervalRow:
    heading: str
    includes_zero: bool
    estimate: str
    ends: list[tuple[str, Consequence]]
    """The lower end and the upper one."""


class PilotSection(WhatIf):
    @property
    def summary(self) -> Pilot:
        assert self.record.pilot
        return self.record.pilot.summary

    @property
    def everyone(self) -> int:
        return sum(self.summary.rows_used) + self.summary.rows_left_out

    @property
    def share_left_out(self) -> float:
        return self.summary.rows_left_out / self.everyone

    @property
    def copies_chance_split(self) -> bool:
        """Whether the allocation is the pilot's, and within two SDs of a fair coin's."""
        used = self.summary.rows_used
        copied = tuple(self.facts.pair("design.allocation")) == tuple(used)
        return copied and 0 < abs(used.treated - used.control) <= 2 * math.sqrt(sum(used))

    @property
    def ignores_losses(self) -> bool:
        return bool(self.summary.rows_left_out) and not any(self.facts.attrition)

    @cached_property
    def rows(self) -> list[IntervalRow]:
        assert self.record.pilot
        pairs = zip(self.summary.intervals, self.record.pilot.interval_ends, strict=True)
        return [self._row(interval, ends) for interval, ends in pairs]

    @property
    def estimates(self) -> list[tuple[str, list[str]]]:
        """Each input's estimate and the ends of its interval. A secondary aim gives no more."""
        return [
            (
                self.inputs.heading(each.input, each.arm),
                [self._shown(each, value) for value in (each.estimate, each.lower, each.upper)],
            )
            for each in self.summary.intervals
        ]

    @property
    def any_zero(self) -> bool:
        return any(row.includes_zero for row in self.rows)

    @property
    def has_dash(self) -> bool:
        return self.any_dash(consequence for row in self.rows for _, consequence in row.ends)

    @property
    def resampled(self) -> list[tuple[str, ResampledPower]]:
        """Each check by resampling, with the name of its effect."""
        return [
            (self.inputs.value("design.estimands", (check.estimand,)), check)
            for check in self.summary.resampling
        ]

    def _shown(self, interval: PilotInterval, value: float) -> str:
        # A ratio for a small unit has its digits in its distance from 1.
        digits = max(digits_for(value, (interval.upper - interval.lower) / 2), 3)
        return self.inputs.bare(interval.input, value, digits)

    def _row(self, interval: PilotInterval, ends: IntervalEnds) -> IntervalRow:
        shown = partial(self._shown, interval)
        return IntervalRow(
            self.inputs.heading(interval.input, interval.arm),
            ends.includes_zero,
            shown(interval.estimate),
            [
                (shown(interval.lower), self.consequence(ends.lower)),
                (shown(interval.upper), self.consequence(ends.upper)),
            ],
        )

"""The sap's section on sensitivity: its parts, and the table of one input at a time."""

from dataclasses import dataclass
from functools import cached_property

from medreport.design.schema import DECLARED
from medreport.keys.key import generic
from medreport.planning.results import SufficientSize
from medreport.planning.sweeps import Point, Sweep
from medreport.report.context.inputs import digits_for
from medreport.report.context.sap.assurance import AssuranceTables
from medreport.report.context.sap.curves import Curves, assumed_digits
from medreport.report.context.sap.weaker_paths import WeakerPaths
from medreport.report.context.sap.what_if import Consequence, LowestPower, WhatIf


@dataclass(frozen=True)
class SweepEnd:
    value: str
    consequence: Consequence


@dataclass(frozen=True)
class SweepRow:
    heading: str
    together: bool
    assumed: str
    ends: list[SweepEnd | None]
    """The lower value and the higher one. None if the assumed value is at that limit."""


@dataclass(frozen=True)
class WorstChange:
    input: str
    is_mean: bool
    value: str
    assumed: str
    size: str
    power: LowestPower


class SensitivitySection(WhatIf):
    @property
    def weaker(self) -> WeakerPaths | None:
        robustness = self.record.robustness
        return WeakerPaths(self.facts) if robustness and robustness.paths else None

    @property
    def assurance(self) -> AssuranceTables | None:
        return AssuranceTables(self.facts) if self.record.uncertainty else None

    @property
    def curves(self) -> Curves:
        return Curves(self.facts)

    @property
    def _sweeps(self) -> tuple[Sweep, ...]:
        return self.record.sensitivity.sweeps

    @cached_property
    def rows(self) -> list[SweepRow]:
        return [
            SweepRow(
                self.inputs.heading(sweep.input, sweep.arm),
                sweep.together,
                self.inputs.bare(sweep.input, sweep.design_value, assumed_digits(sweep)),
                [self._end(sweep, point) for point in _ends(sweep)],
            )
            for sweep in self._sweeps
        ]

    @cached_property
    def worst(self) -> WorstChange | None:
        """The step that needs the largest trial or, at a fixed size, leaves the least power."""
        steps = [(sweep, point) for sweep in self._sweeps for point in _ends(sweep)]
        costs = [self._cost(point) for _, point in steps]
        if max(costs, default=0) <= 0:
            return None
        sweep, point = steps[costs.index(max(costs))]
        return WorstChange(
            self.inputs.phrase(sweep.input, sweep.arm),
            sweep.together and not sweep.arm,
            self.inputs.number(sweep.input, point.value, _digits(sweep, point)),
            self.inputs.number(sweep.input, sweep.design_value, assumed_digits(sweep)),
            self.consequence(point).size,
            self.lowest(point.planned.power if point.planned else {}),
        )

    @property
    def any_together(self) -> bool:
        return any(sweep.together for sweep in self._sweeps)

    @property
    def has_dash(self) -> bool:
        return self.any_dash(end.consequence for row in self.rows for end in row.ends if end)

    @property
    def has_ratio(self) -> bool:
        return any(DECLARED[generic(sweep.input)].is_ratio for sweep in self._sweeps)

    @property
    def risk_moves_total(self) -> bool:
        """Whether one arm's risk is varied while the other's stays as it is."""
        return (
            any(
                sweep.input == "outcome.probability" and not sweep.together
                for sweep in self._sweeps
            )
            and "outcome.probability" not in self.record.completed_inputs
        )

    @property
    def omits_mediators(self) -> bool:
        return len(self.facts.mediators) > 2

    @property
    def has_matrix(self) -> bool:
        return isinstance(self.facts.get("design.mediator_correlation"), tuple)

    @property
    def sufficient(self) -> SufficientSize | None:
        """The cluster size that would give a fixed number of clusters the power."""
        return self.record.planned.cluster_size if self.record.planned else None

    def _end(self, sweep: Sweep, point: Point) -> SweepEnd | None:
        if point.value == sweep.design_value:
            return None
        value = self.inputs.bare(sweep.input, point.value, _digits(sweep, point))
        return SweepEnd(value, self.consequence(point))

    def _cost(self, point: Point) -> float:
        """Return how much worse a step is than the design. A loss that cannot be seen is none."""
        if self.has_sizes:
            return (point.clusters or point.randomized_total or 0) - (self.assumed_units or 0)
        lowest = self.lowest(point.planned.power if point.planned else {})
        if lowest.power is None or lowest.shown == self.assumed.shown:
            return 0
        return round((self.assumed.power or 0) - lowest.power, 7)


def _ends(sweep: Sweep) -> list[Point]:
    return sorted([sweep.low, sweep.high], key=lambda point: point.value)


def _digits(sweep: Sweep, point: Point) -> int:
    return digits_for(point.value, point.value - sweep.design_value)

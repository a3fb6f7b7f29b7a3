"""The geometry of the planner's charts. The calculation supplies every power."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from medreport.app.answer import PlannerAnswer
from medreport.core.numbers import count, number, percent, power_percent
from medreport.planning.calculation import Calculation
from medreport.planning.mechanism import example_design
from medreport.planning.power import trial_size
from medreport.planning.robustness import robustness_of

_LEFT, _RIGHT, _TOP, _BOTTOM, _HEIGHT = 44, 18, 22, 42, 270
_NARROWEST, _WIDEST = 260, 1400
_STEPS_TO_OWN, _STEPS = 20, 36
_MOST_CURVES = 6
_PIXELS_PER_TICK = 90


@dataclass(frozen=True)
class Curve:
    label: str
    powers: list[float]


@dataclass(frozen=True)
class CurveChart:
    width: int
    totals: list[int]
    curves: list[Curve]
    own: int
    target: float

    left, top, height, floor = _LEFT, _TOP, _HEIGHT, _HEIGHT - _BOTTOM

    @property
    def right(self) -> int:
        return self.width - _RIGHT

    def x(self, total: float) -> float:
        return round(_LEFT + (self.right - _LEFT) * total / self.totals[-1], 1)

    def y(self, power: float) -> float:
        return round(self.floor - (self.floor - _TOP) * power, 1)

    def line(self, curve: Curve) -> str:
        points = zip(self.totals, curve.powers, strict=True)
        return " ".join(f"{self.x(total)},{self.y(power)}" for total, power in points)

    @property
    def ticks(self) -> range:
        rough = max(self.totals[-1] * _PIXELS_PER_TICK / self.width, 1)
        unit = 10 ** math.floor(math.log10(rough))
        step = next(unit * factor for factor in (1, 2, 5, 10) if unit * factor >= rough)
        return range(0, self.totals[-1] + 1, step)

    def reading(self, at: int) -> str:
        powers = (f"{c.label} {power_percent(c.powers[at], self.target)}" for c in self.curves)
        return f"{count(self.totals[at])} randomized: {'; '.join(powers)}"


def curve_chart(summary: PlannerAnswer, width: int) -> CurveChart | None:
    calculation, own = summary.calculation, summary.calculation.verdict.randomized.total
    design = example_design(summary.design, calculation.mechanism)
    labels = {row.id: row.label for row in summary.powers if row.is_listed or row.id == "ate"}
    if calculation.mechanism and (cell := calculation.mechanism.example):
        name = f"nie_via_{cell.mediator}" if cell.mediator else design.plan.listed[0].id
        labels[name] = (
            f"Mediation at a shift of {summary.shift_in_words(cell.mediator, cell.shift)}, "
            f"{summary.strength_name(cell.mediator)} {number(cell.strength)}"
        )
    steps = (round(own * step / _STEPS_TO_OWN) for step in range(1, _STEPS + 1))
    totals, trial = sorted(set(steps) - {0}), trial_size(design.plan, calculation.recommendation)

    def powers(name: str) -> list[float]:
        analyzed = (trial.total * total / own / _stretch(calculation, name) for total in totals)
        return [design.as_analyzed.power(name, each, trial.share) or 0.0 for each in analyzed]

    curves = [Curve(label, powers(name)) for name, label in list(labels.items())[:_MOST_CURVES]]
    width = min(max(width, _NARROWEST), _WIDEST)
    return CurveChart(width, totals, curves, own, design.plan.power) if curves else None


def _stretch(calculation: Calculation, name: str) -> float:
    simulated = calculation.size_by_simulation
    return simulated.stretch.get(name, 1) if simulated else 1


@dataclass(frozen=True)
class Tile:
    text: str
    shade: int
    """From 0 to 5, of which 4 and 5 have the power wanted."""
    reading: str
    is_own: bool = False


@dataclass(frozen=True)
class HeatMap:
    title: str
    across: str
    down: str
    columns: list[str]
    rows: list[tuple[str, list[Tile]]]


def _tile(
    power: float | None, target: float, where: str, more: str = "", own: bool = False
) -> Tile:
    if power is None:
        return Tile("–", 0, f"{where}: no trial could have these values.", own)
    whole = min(round(100 * power), 99)
    whole -= power < target <= whole / 100 + 1e-12
    shade = 4 + (power > (1 + target) / 2) if power >= target else int(4 * power / target)
    return Tile(str(whole), shade, f"{where}: {power_percent(power, target)} power.{more}", own)


def heat_maps(summary: PlannerAnswer) -> list[HeatMap]:
    if mechanism := summary.calculation.mechanism:
        return [_grid(summary, each) for each in dict.fromkeys(c.mediator for c in mechanism.grid)]
    design, calculation = summary.design, summary.calculation
    trial, factors = trial_size(design.plan, calculation.recommendation), (0.5, 0.75, 1, 1.25, 1.5)
    if not (surface := robustness_of(design, trial, factors).surface):
        return []

    def row(effect: float, powers: Sequence[float | None]) -> list[Tile]:
        return [
            _tile(
                power,
                design.plan.power,
                f"Effect on the mediator at {percent(shift)} of the plan, and the mediator’s "
                f"effect at {percent(effect)}",
                own=shift == effect == 1,
            )
            for shift, power in zip(factors, powers, strict=True)
        ]

    label = summary.label(calculation.definitions[surface.estimand])
    basis = ", by formula" * bool(calculation.size_by_simulation)
    return [
        HeatMap(
            f"{label}: power (%) if a path is weaker or stronger{basis}",
            "Effect on the mediator, against the plan",
            "Mediator’s effect",
            list(map(percent, factors)),
            [(percent(f), row(f, own)) for f, own in zip(factors, surface.power, strict=True)][
                ::-1
            ],
        )
    ]


def _grid(summary: PlannerAnswer, mediator: str | None) -> HeatMap:
    mechanism = summary.calculation.mechanism
    assert mechanism
    cells, strength = (
        [c for c in mechanism.grid if c.mediator == mediator],
        summary.strength_name(mediator),
    )
    rows = []
    for row in (row for row in mechanism.detectable if row.mediator == mediator):
        shift, tiles = summary.shift_in_words(mediator, row.shift), []
        for cell in (cell for cell in cells if cell.shift == row.shift):
            more = f" The indirect effect is {summary.amount(cell.nie)}" if cell.nie else ""
            if more and cell.proportion_mediated:
                more += f", or {percent(cell.proportion_mediated, 2)} of the total"
            if cell.randomized_total:
                more += f". {summary.target} power would need {count(cell.randomized_total)}."
            where = f"Shift of {shift}, {strength} {number(cell.strength, 6)}"
            tiles.append(_tile(cell.power, mechanism.power, where, more, row.expected))
        rows.append((shift.replace("percentage ", "") + " (expected)" * row.expected, tiles))
    return HeatMap(
        f"Power (%) to detect mediation through {summary.mediator_name(mediator)}",
        f"Mediator’s {strength}",
        "Effect on the mediator",
        list(dict.fromkeys(number(cell.strength, 6) for cell in cells)),
        rows,
    )

"""The trial's power if a path through the mediator is weaker than planned, or is confounded.

With a weaker path the rest of the laws stay, so the total effect shrinks with the indirect one.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Annotated, Self, get_args

from medreport.core.errors import NoLawError
from medreport.core.plain import Added
from medreport.planning.confounding import (
    ConfoundedEffect,
    Confounder,
    Confounding,
    confounding_in,
)
from medreport.planning.power import PowerCalculator, TrialSize
from medreport.planning.results import Path
from medreport.planning.solving import SolvedDesign
from medreport.planning.sweeps import totals_of

_WEAKER = (0.75, 0.5)
GRID = tuple(eighth / 8 for eighth in range(2, 11))


@dataclass(frozen=True)
class WeakerPath:
    path: Path
    factor: float
    effect: Mapping[str, float | None]
    power: Mapping[str, float | None]
    """The powers at the trial's own size, under the planned analysis."""
    randomized_total: int | None
    """The size that would restore the power of every listed estimand."""
    clusters: int | None = None


@dataclass(frozen=True)
class PowerSurface:
    estimand: str
    factors: tuple[float, ...]
    power: tuple[tuple[float | None, ...], ...]
    """Indexed [mediator's effect, shift]; None where no trial has that pair."""


@dataclass(frozen=True)
class Robustness:
    paths: tuple[WeakerPath, ...]
    surface: PowerSurface | None
    confounding: Annotated[tuple[Confounder, ...], Added("1.2.0")] = ()
    confounded: Annotated[ConfoundedEffect | None, Added("1.2.0")] = None

    def with_confounding(self, found: Confounding | None) -> Self:
        return replace(self, confounding=found.rows, confounded=found.effect) if found else self


def robustness_of(
    design: SolvedDesign, trial: TrialSize, factors: Sequence[float] = GRID
) -> Robustness:
    plan, sizes = design.plan, design.as_analyzed.sizes
    indirect = [e for e in plan.estimands if e.kind == "indirect" and sizes[e.id]]
    if not indirect:
        return Robustness((), None)
    listed = [estimand for estimand in indirect if estimand in plan.listed]
    hardest = [plan.by_id[name] for name in design.as_analyzed.hardest_mediators]
    candidates = sorted(listed, key=lambda e: e.mediator or "") or (hardest or indirect)[:1]
    name = max(candidates, key=lambda estimand: sizes[estimand.id] or 0).id

    def power(shift: float, mediator_effect: float) -> float | None:
        calculator = _weakened(design, shift=shift, mediator_effect=mediator_effect)
        return calculator.power(name, *trial) if calculator else None

    paths = (_weaker(design, trial, path, factor) for path in get_args(Path) for factor in _WEAKER)
    grid = tuple(tuple(power(shift, effect) for shift in factors) for effect in factors)
    found = Robustness(tuple(filter(None, paths)), PowerSurface(name, tuple(factors), grid))
    return found.with_confounding(confounding_in(design, trial))


def _weakened(design: SolvedDesign, **factors: float) -> PowerCalculator | None:
    try:
        laws = design.laws.scaled(**factors, as_stated=True)
        return PowerCalculator(laws, design.plan, design.plan.analysis)
    except NoLawError:
        return None


def _weaker(design: SolvedDesign, trial: TrialSize, path: Path, factor: float) -> WeakerPath | None:
    if not (calculator := _weakened(design, **{path: factor})):
        return None
    total, _, clusters = totals_of(calculator.recommendation)
    return WeakerPath(path, factor, calculator.effects, calculator.powers(*trial), total, clusters)

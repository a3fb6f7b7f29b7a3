"""What an unmeasured confounder of mediator and outcome would do to the planned test.

A confounder is measured by the effect that it would give a mediator which has none. That is the
sensitivity parameter of Imai, Keele and Yamamoto, on the scale of a secondary aim's strengths.
"""

import contextlib
import math
from dataclasses import dataclass, replace
from typing import Any

from medreport.core.errors import NoLawError
from medreport.core.estimands import Estimand
from medreport.core.roots import find_root
from medreport.core.vocabulary import both_arms
from medreport.inference.evidence import Evidence
from medreport.inference.two_paths import TwoPathTest
from medreport.keys.key import own_key
from medreport.models.estimator import StrengthScale
from medreport.models.model import Model
from medreport.planning.calculation import Calculation
from medreport.planning.mechanism import (
    Example,
    Mechanism,
    SmallestEffect,
    example_design,
    leading_row,
)
from medreport.planning.power import PowerCalculator, TrialSize, trial_size
from medreport.planning.solving import SolvedDesign

STRENGTHS = "analysis.confounding"
# By the scale, and by whether the mediator is binary, whose SD is about a half.
_USUAL: dict[tuple[StrengthScale, bool], tuple[float, ...]] = {
    ("correlation", False): (0.05, 0.1, 0.2),
    ("outcome_sd", True): (0.1, 0.2, 0.4),
    ("ratio", False): (1.05, 1.1, 1.25),
    ("ratio", True): (1.1, 1.25, 1.5),
}
# The search for a partial correlation tries these upper ends in turn.
_BRACKETS = (0.5, 0.9, 0.999)


@dataclass(frozen=True)
class Confounder:
    strength: float
    false_positive: float | None
    """The chance of a finding if the mediator does nothing. None if no trial could have it."""
    power: float
    """The chance that the assumed effect is found even after this much of it is discounted."""
    randomized_total: int | None
    """The size that would restore the target. None if the confounder explains the whole effect."""
    clusters: int | None = None


@dataclass(frozen=True)
class ConfoundedEffect:
    """The indirect effect that the confounders are set against, and its figures without one."""

    estimand: str
    scale: StrengthScale
    strength: float
    """The mediator's own effect on that scale. A confounder as strong would explain it away."""
    shift: float | None
    """The row of a secondary aim's grid, if the design states no effect."""
    power: float
    randomized_total: int | None
    clusters: int | None = None


@dataclass(frozen=True)
class Confounding:
    effect: ConfoundedEffect
    rows: tuple[Confounder, ...]


def confounding_of(design: SolvedDesign, calculation: Calculation) -> Confounding | None:
    """Return None if the design has no indirect effect to explain away."""
    trial = trial_size(design.plan, calculation.recommendation)
    return confounding_in(design, trial, calculation.mechanism)


def confounding_in(
    design: SolvedDesign, trial: TrialSize, mechanism: Mechanism | None = None
) -> Confounding | None:
    cell = _quoted_cell(design.model, mechanism) if mechanism and mechanism.example else None
    if mechanism and cell:
        design = example_design(design, replace(mechanism, example=cell))
    if not (estimand := _hardest(design)):
        return None
    path = _SecondPath(design, estimand, trial)
    usual = _USUAL[path.scale, design.model.mediators.is_event(estimand.mediator)]
    stated = design.inputs.values.get(STRENGTHS) or usual
    shift = cell.shift if cell else None
    effect = ConfoundedEffect(estimand.id, path.scale, path.strength, shift, *path.discounted(0))
    return Confounding(effect, tuple(map(path.confounder, sorted(set(stated)))))


def difficulty(row: SmallestEffect, is_mixed: bool) -> tuple[bool, float, float]:
    """Rank a mediator by its leading row. Unlike types share only the scale of the effect."""
    if is_mixed:
        return not row.is_plausible, 0, float(f"{abs(row.nie or 0):.6g}")
    return not row.is_plausible, 0 if row.expected else row.shift, round(row.strength or 0, 6)


def _quoted_cell(model: Model, mechanism: Mechanism) -> Example | None:
    """Choose the smallest detectable effect that a statement quotes, or else the grid's example."""
    mediators = dict.fromkeys(row.mediator for row in mechanism.detectable)
    rows = [leading_row([r for r in mechanism.detectable if r.mediator == m]) for m in mediators]
    if not all(row.is_plausible for row in rows):
        return mechanism.example
    is_mixed = len(set(map(model.mediators.is_event, mediators))) > 1
    row = max(rows, key=lambda each: difficulty(each, is_mixed))
    return Example(row.mediator, row.shift, row.strength or 0, mechanism.power)


def _hardest(design: SolvedDesign) -> Estimand | None:
    """A confounder acts on one mediator, so the effect through several is never chosen."""
    plan, calculator = design.plan, design.as_analyzed
    if design.model.mediators.ids:
        true = design.model.effects()  # Error in another can give an idle one an apparent effect.
        return next((plan.by_id[name] for name in calculator.hardest_mediators if true[name]), None)
    sized = [e for e in plan.estimands if e.kind == "indirect" and calculator.size_of(e.id)]
    listed = [estimand for estimand in sized if estimand in plan.listed] or sized[:1]
    return max(listed, key=lambda estimand: calculator.size_of(estimand.id) or 0, default=None)


class _SecondPath:
    """The path from one mediator to the outcome, which is all that a confounder can bias."""

    def __init__(self, design: SolvedDesign, estimand: Estimand, trial: TrialSize) -> None:
        self.design, self.estimand, self.trial = design, estimand, trial
        self.calculator, self.model = design.as_analyzed, design.model
        self.scale = self.model.strength_scale_of(estimand.mediator)
        effect = self.calculator.effects[estimand.id] or 0
        self._sign = math.copysign(1, effect * self.model.mediators.change_behind(estimand))
        self._slope = self._own_slope()

    @property
    def strength(self) -> float:
        if self.scale == "correlation":
            return self._slope / math.hypot(1, self._slope)
        return math.exp(self._slope) if self.scale == "ratio" else self._slope

    def _slope_at(self, strength: float) -> float:
        """Return a number that is in proportion to the mediator's coefficient."""
        if self.scale == "correlation":
            return strength / math.sqrt(1 - strength**2)
        return abs(math.log(strength)) if self.scale == "ratio" else strength

    def _own_slope(self) -> float:
        model, own = self.model, self._coefficient(self.model)
        if self.scale == "ratio":
            return own * model.mediators.shift_unit(self.estimand.mediator)
        if self.scale == "outcome_sd":
            return own / model.outcome.sd

        def excess(correlation: float) -> float:
            return self._coefficient(self._with_strength(correlation)) - own

        high = next((end for end in _BRACKETS if excess(end) > 0), None)
        return self._slope_at(find_root(excess, 0, high, 1e-10) if high else _BRACKETS[-1])

    def _coefficient(self, model: Model) -> float:
        """Return the size of the mediator's coefficient, in the arm of the estimand."""
        key = own_key(self.estimand.mediator, model.outcome.slope_key)
        stated: Any = model.equivalents()[key]
        arm = self.estimand.arm_index if self.estimand.arm else 1
        return abs(model.outcome.coefficient(both_arms(stated)[arm]))

    def _with_strength(self, strength: float) -> Model:
        model = self.model.canonical()
        linear = self._slope_at(strength) if self.scale == "ratio" else strength
        return model.with_values(
            model.estimator.with_strength(self.estimand.mediator, self._sign * linear)
        )

    def confounder(self, strength: float) -> Confounder:
        plan, false_positive = self.design.plan, None
        with contextlib.suppress(NoLawError):
            alone = PowerCalculator(self._with_strength(strength).solve(), plan, plan.analysis)
            false_positive = alone.power(self.estimand.id, *self.trial)
        explained = self._slope_at(strength) / self._slope
        return Confounder(strength, false_positive, *self.discounted(explained))

    def discounted(self, explained: float) -> tuple[float, int | None, int | None]:
        """Return the power, and the people and clusters needed, with this share discounted."""
        calculator, name, plan = self.calculator, self.estimand.id, self.design.plan
        left = round(1 - explained, 12)
        in_trial = self._weakened(calculator.evidence(self.trial.share)[name], left)
        power = float(calculator.test.power(in_trial, plan.levels[name], self.trial.total))
        n = left > 0 and calculator.size(name, self._weakened(calculator.evidence()[name], left))
        if not n:
            return power, None, None
        needed = plan.recommending(name, calculator.raised(n))
        return power, needed.randomized.total, needed.clusters.total if needed.clusters else None

    def _weakened(self, evidence: Evidence, left: float) -> Evidence:
        test = self.calculator.test
        assert isinstance(test, TwoPathTest)
        if not (paths := test.paths_of(evidence)):  # One statistic decides the test.
            return replace(evidence, effect=max(left, 0) * evidence.effect)
        second = replace(paths[1], signal=left * paths[1].signal)
        return replace(evidence, paths=(paths[0], second), product=True)

"""The tests and the allocation: from an effect and a variance to a number of people."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

from scipy.special import ndtr, ndtri

from medreport.core import limits
from medreport.core.vocabulary import ESTIMANDS, NATURAL_EFFECTS, Estimand, Method
from medreport.design.schema import Tables
from medreport.engine.assumptions import sizing_method
from medreport.engine.model import Model
from medreport.engine.targets import Targets


@dataclass(frozen=True)
class GroupSizes:
    control: int
    treated: int
    total: int


@dataclass(frozen=True)
class Plan:
    method: Method
    listed: tuple[Estimand, ...]
    alpha: Mapping[Estimand, float]
    sides: int
    power: float
    treated_share: Fraction
    retention: Fraction
    planned_n: int | None

    @cached_property
    def share(self) -> float:
        return float(self.treated_share)

    @cached_property
    def critical(self) -> dict[Estimand, float]:
        return {name: -float(ndtri(alpha / self.sides)) for name, alpha in self.alpha.items()}

    @cached_property
    def required_z(self) -> dict[Estimand, float]:
        """The expected z statistic at which each test has the power."""
        return {name: z + float(ndtri(self.power)) for name, z in self.critical.items()}

    @property
    def planned_analysis(self) -> Method:
        """No trial knows its ratios, so a design sized as if it did is still analyzed two-step."""
        return "two_step" if self.method == "known_ratio" else self.method

    @property
    def planned_analyzed(self) -> float | None:
        return float(self.planned_n * self.retention) if self.planned_n else None

    def sample_size(self, estimand: Estimand, effect: float | None, variance: float) -> int | None:
        """The paper's ceiling; None where there is no effect to detect, or next to none."""
        if not effect or not variance > 0:
            return None
        root = self.required_z[estimand] * math.sqrt(variance) / abs(effect)
        return max(1, math.ceil(root * root)) if root * root <= limits.SAMPLE_SIZE else None

    def sample_sizes(self, model: Model) -> dict[Estimand, int | None]:
        effects = model.effects(self.method, self.share)
        variances = model.variances(self.method, self.share)
        return {name: self.sample_size(name, effects[name], variances[name]) for name in ESTIMANDS}

    def powers(
        self, model: Model, method: Method, total: float, share: float
    ) -> dict[Estimand, float | None]:
        """The chance of rejecting in the effect's own direction, as in the paper."""
        effects, variances = model.effects(method, self.share), model.variances(method, share)
        return {
            name: float(
                ndtr(abs(effect) * math.sqrt(total / variances[name]) - self.critical[name])
            )
            if effect and variances[name] > 0
            else None
            for name, effect in effects.items()
        }

    def analyzed(self, n: int, treated_share: Fraction | None = None) -> GroupSizes:
        treated, whole = (treated_share or self.treated_share).as_integer_ratio()
        return _rounded_up((whole - treated) * n, treated * n, whole)

    def randomized(self, n: int, treated_share: Fraction | None = None) -> GroupSizes:
        analyzed, (kept, whole) = self.analyzed(n, treated_share), self.retention.as_integer_ratio()
        return _rounded_up(analyzed.control * whole, analyzed.treated * whole, kept)

    def most_demanding(self, sizes: Mapping[Estimand, int | None]) -> Estimand | None:
        """The listed estimand that needs most; None if one of them has no size."""
        has_sizes = all(sizes[name] for name in self.listed)
        return max(self.listed, key=lambda name: sizes[name] or 0) if has_sizes else None

    def split(self, total: int) -> GroupSizes:
        """A fixed total, divided as nearly as possible in the allocation ratio."""
        treated = min(max(round(self.treated_share * total), 1), total - 1)
        return GroupSizes(total - treated, treated, total)


def _rounded_up(control: int, treated: int, divisor: int) -> GroupSizes:
    control, treated = -(-control // divisor), -(-treated // divisor)
    return GroupSizes(control, treated, control + treated)


def _as_typed(value: float) -> Fraction:
    # 21 / (1 − 0.3) is 30, and binary floating point makes it 31. A program's 1/3 is a third.
    simple = Fraction(value).limit_denominator(10_000)
    return simple if float(simple) == value else Fraction(repr(value))


def plan_of(tables: Tables, targets: Targets) -> Plan:
    design, effects = tables.design, targets.by_estimand()
    listed = design.estimands or tuple(name for name in NATURAL_EFFECTS if effects[name])
    tests = len(listed) if design.multiplicity == "bonferroni" else 1
    weights = design.allocation.map(_as_typed)
    return Plan(
        sizing_method(tables),
        listed,
        {name: design.alpha / (tests if name in listed else 1) for name in ESTIMANDS},
        design.sides,
        design.power,
        weights.treated / (weights.control + weights.treated),
        1 - _as_typed(design.attrition),
        design.planned_n,
    )

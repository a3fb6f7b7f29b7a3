"""What every way to randomize provides."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Self

from medreport.core.normal import Numbers
from medreport.core.vocabulary import PerArm, both_arms


@dataclass(frozen=True)
class GroupSizes:
    control: int
    treated: int
    total: int

    @property
    def arms(self) -> PerArm[int]:
        return PerArm(self.control, self.treated)


@dataclass(frozen=True)
class Scheme(ABC):
    revision: ClassVar[int] = 1

    treated_share: Fraction
    """Of those randomized."""
    retention: PerArm[Fraction]

    @classmethod
    def from_inputs(cls, values: Mapping[str, Any]) -> Self:
        weights = values["design.allocation"].map(_as_typed)
        retention = both_arms(values["design.attrition"]).map(lambda lost: 1 - _as_typed(lost))
        return cls(weights.treated / (weights.control + weights.treated), retention)

    def with_share(self, treated_share: Fraction) -> Self:
        return replace(self, treated_share=treated_share)

    @cached_property
    def kept(self) -> Fraction:
        """The share of all those randomized who are analyzed."""
        control, treated = self.retention
        return control + self.treated_share * (treated - control)

    @cached_property
    def analyzed_share(self) -> Fraction:
        """The treated arm's share of those analyzed: the formulas' π_1."""
        return self.treated_share * self.retention.treated / self.kept

    def at_shares(self, treated_shares: Numbers) -> tuple[Numbers, Numbers]:
        """`analyzed_share` and `kept` for many allocations at once."""
        control, treated = self.retention.map(float)
        kept = control + treated_shares * (treated - control)
        return treated_shares * (treated / kept), kept

    @abstractmethod
    def analyzed(self, n: int) -> GroupSizes:
        """A formula's n, rounded up in each arm."""

    @abstractmethod
    def randomized(self, n: int) -> GroupSizes:
        """How many to randomize so that `analyzed(n)` remain."""

    def split(self, total: int) -> GroupSizes:
        """A fixed total to randomize, divided as nearly as possible in the allocation ratio."""
        return _divided(total, self.treated_share)

    def split_analyzed(self, total: int) -> GroupSizes:
        return _divided(total, self.analyzed_share)


def _divided(total: int, share: Fraction) -> GroupSizes:
    treated = min(max(round(share * total), 1), total - 1)
    return GroupSizes(total - treated, treated, total)


def _as_typed(value: float) -> Fraction:
    # 21 / (1 − 0.3) is 30, and binary floating point makes it 31. A program's 1/3 is a third.
    simple = Fraction(value).limit_denominator(10_000)
    return simple if float(simple) == value else Fraction(repr(value))

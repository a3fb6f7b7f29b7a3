"""What every way to randomize provides. Rounding is in exact fractions."""

import math
from bisect import bisect_left
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar, Self

from medreport.core import limits
from medreport.core.checks import Check
from medreport.core.normal import Numbers
from medreport.core.text import series
from medreport.core.vocabulary import PerArm, both_arms, each_arm
from medreport.inference.evidence import Evidence
from medreport.inference.sources import Composition
from medreport.keys.key import Fault, Key, path_of
from medreport.randomization.draws import Draws

TREATED_ARMS, BLOCK_SIZE = "design.treated_arms", "design.block_size"
DESIGN_EFFECT, MEDIATOR_MISSING = "design.design_effect", "design.mediator_missing"
_WHOLE = PerArm(Fraction(1), Fraction(1))


@dataclass(frozen=True)
class GroupSizes:
    control: int
    treated: int
    """The number in one treated arm."""
    total: int
    """The number in all the arms."""

    @property
    def arms(self) -> PerArm[int]:
        return PerArm(self.control, self.treated)

    @property
    def share(self) -> float:
        """The treated arm's share of one comparison."""
        return self.treated / (self.control + self.treated)


@dataclass(frozen=True)
class Scheme:
    """A unit is what is randomized. A comparison is one treated arm and the control arm."""

    revision: ClassVar[int] = 1
    keys: ClassVar[tuple[Key, ...]] = ()
    independent: ClassVar[bool] = True
    """Whether the participants' data are independent. If not, a model must split its variances."""
    planned_key: ClassVar[str]
    """The key that fixes the number of units."""
    unit: ClassVar[str]
    size_key: ClassVar[str | None] = None
    """The key for the number of participants in a unit."""

    treated_share: Fraction
    """The treated arm's share of those randomized in one comparison."""
    retention: PerArm[Fraction]
    """The share of those randomized who have both the mediator and the outcome."""
    treated_arms: int = 1
    block: int | None = None
    planned: int | None = None
    """The planned size. It and the size of a block are numbers of units."""
    unit_size: Fraction = Fraction(1)
    design_effect: PerArm[float] | None = None
    with_mediator: PerArm[Fraction] = _WHOLE
    """The share of those with the outcome who have the mediator too."""

    @classmethod
    def from_inputs(cls, values: Mapping[str, Any]) -> Self:
        weights = values["design.allocation"].map(as_typed)
        with_outcome, with_mediator = (
            both_arms(values.get(key) or 0).map(lambda lost: 1 - as_typed(lost))
            for key in ("design.attrition", MEDIATOR_MISSING)
        )
        design_effect = values.get(DESIGN_EFFECT)
        return cls(
            weights.treated / (weights.control + weights.treated),
            each_arm(lambda arm: with_outcome[arm] * with_mediator[arm]),
            values.get(TREATED_ARMS) or 1,
            values.get(BLOCK_SIZE),
            values.get(cls.planned_key),
            as_typed(values[cls.size_key]) if cls.size_key else Fraction(1),
            both_arms(design_effect) if design_effect else None,
            with_mediator,
        )

    @cached_property
    def for_total(self) -> Self:
        """The scheme for the total effect, which also counts those who lack the mediator."""
        if self.with_mediator == _WHOLE:
            return self
        retention = each_arm(lambda arm: self.retention[arm] / self.with_mediator[arm])
        return replace(self, retention=retention, with_mediator=_WHOLE)

    @property
    def is_plain(self) -> bool:
        """Whether every participant who is analyzed counts once, for every effect."""
        return self.independent and not self.design_effect and self.for_total is self

    def effective(self, share: Numbers) -> tuple[Numbers, Numbers]:
        """Return the treated share, and the size for one participant, after any design effect."""
        return divided_by(self.design_effect, share) if self.design_effect else (share, 1.0)

    def faults(self) -> Iterator[Fault]:
        if self.block:
            yield from self._block_faults(self.block)
        if self.planned and self.planned < 2 * (1 + self.treated_arms):
            rule = f"It leaves fewer than 2 {self.unit} for each of {1 + self.treated_arms} arms."
            yield Fault(path_of(self.planned_key), rule, "Give the total of all the arms.")

    def _block_faults(self, block: int) -> Iterator[Fault]:
        """A block must hold the arms in their exact ratio, and a planned size whole blocks."""
        treated, compared = self.treated_share.as_integer_ratio()
        smallest = compared + (self.treated_arms - 1) * treated
        if block % smallest:
            rule = (
                f"The allocation does not divide a block of {block:,} {self.unit} into whole "
                "numbers."
            )
            remedy = f"Use {_nearest_multiples(block, smallest)}."
            if smallest > limits.BLOCK_SIZE:
                remedy = "Give design.allocation in small whole numbers, such as 1 and 2."
            yield Fault(path_of(BLOCK_SIZE), rule, remedy)
        elif self.planned and self.planned % block:
            rule = f"It is not a whole number of blocks of {block:,}."
            remedy = f"Use {_nearest_multiples(self.planned, block)}, or remove design.block_size."
            yield Fault(path_of(self.planned_key), rule, remedy)

    def with_share(self, treated_share: Fraction) -> Self:
        """Return the scheme with another allocation. Blocks fit only the stated one, so they go."""
        return replace(self, treated_share=treated_share, block=None)

    def compared(self, share: Numbers) -> Numbers:
        """Return the part of a trial that is in one comparison whose treated arm has this share."""
        return 1 / (1 + (self.treated_arms - 1) * share)

    def in_each_arm(self, total: Numbers, share: Numbers) -> PerArm[Numbers]:
        comparison = total * self.compared(share)
        return PerArm(comparison * (1 - share), comparison * share)

    @cached_property
    def kept(self) -> Fraction:
        """The share of all those randomized who are analyzed."""
        (control, treated), others = self.retention, self.treated_arms * self.treated_share
        return Fraction(control + others * self.compared(self.treated_share) * (treated - control))

    @cached_property
    def analyzed_share(self) -> Fraction:
        """The treated arm's share of those analyzed in a comparison: the formulas' π_1."""
        treated = self.treated_share * self.retention.treated
        return treated / (treated + (1 - self.treated_share) * self.retention.control)

    def at_shares(self, treated_shares: Numbers) -> tuple[Numbers, Numbers]:
        """Return `analyzed_share` and `kept` for many allocations at once."""
        control, treated = self.retention.map(float)
        others = self.treated_arms * treated_shares * self.compared(treated_shares)
        in_pair = control + treated_shares * (treated - control)
        return treated_shares * (treated / in_pair), control + others * (treated - control)

    @property
    def fewest(self) -> int:
        """The smallest analyzed total that the scheme allows."""
        return 0

    @cached_property
    def _analyzed_parts(self) -> PerArm[Fraction]:
        return self.in_each_arm(Fraction(1), self.analyzed_share)

    @cached_property
    def analyzed_in_unit(self) -> PerArm[Fraction]:
        return self.retention.map(lambda kept: kept * self.unit_size)

    def sizes(self, arms: PerArm[int]) -> GroupSizes:
        return GroupSizes(
            arms.control, arms.treated, arms.control + self.treated_arms * arms.treated
        )

    def needed(self, n: int) -> PerArm[int]:
        """Divide a formula's n between the arms, and round each up."""
        return self._analyzed_parts.map(lambda part: _ceiling(n * part.numerator, part.denominator))

    def raised(self, n: int, fewest_in_arm: int) -> int:
        """Return the smallest total, from `n` up, that leaves this many analyzed in each arm."""
        enough = max(math.ceil(fewest_in_arm / self._smaller_part), self.fewest + 1)
        return n + bisect_left(
            range(n, enough), fewest_in_arm, key=lambda total: min(self.analyzed(total).arms)
        )

    @cached_property
    def _smaller_part(self) -> float:
        return float(min(self._analyzed_parts))

    def units(self, n: int) -> PerArm[int]:
        """Return the units to randomize in each arm. A scheme may add a minimum of its own."""
        return self.covering(n)

    def covering(self, n: int) -> PerArm[int]:
        """Return the fewest units that leave `needed(n)` to analyze."""
        needed, each = self.needed(n), self.analyzed_in_unit
        return self.in_blocks(
            each_arm(lambda arm: _ceiling(needed[arm] * each[arm].denominator, each[arm].numerator))
        )

    def in_blocks(self, units: PerArm[int]) -> PerArm[int]:
        if not self.block:
            return units
        in_block = self.in_each_arm(self.block, self.treated_share).map(int)
        blocks = max(map(_ceiling, units, in_block))
        return in_block.map(lambda size: blocks * size)

    def analyzed(self, n: int) -> GroupSizes:
        return self.analyzed_in(self.units(n))

    def analyzed_in(self, units: PerArm[int]) -> GroupSizes:
        return self.sizes(each_arm(lambda arm: math.floor(units[arm] * self.analyzed_in_unit[arm])))

    def randomized(self, n: int) -> GroupSizes:
        return self.randomized_in(self.units(n))

    def randomized_in(self, units: PerArm[int]) -> GroupSizes:
        size, whole = self.unit_size.as_integer_ratio()
        return self.sizes(units.map(lambda count: _ceiling(count * size, whole)))

    def clusters(self, n: int) -> GroupSizes | None:
        return self.sizes(self.units(n)) if self.size_key else None

    def divided(self, total: int, share: Fraction) -> PerArm[int]:
        """Divide a total as nearly as possible in the ratio, keeping the treated arms equal."""
        nearest = round(self.in_each_arm(total, share).treated)
        treated = min(max(nearest, 1), max((total - 1) // self.treated_arms, 1))
        return PerArm(max(total - self.treated_arms * treated, 1), treated)

    @property
    def planned_units(self) -> PerArm[int] | None:
        return self.divided(self.planned, self.treated_share) if self.planned else None

    def split_analyzed(self, total: int) -> GroupSizes:
        return self.sizes(self.divided(total, self.analyzed_share))

    def is_coherent(self, mediated: PerArm[float]) -> bool:
        """`mediated` is the share of the outcome's variance that the mediators account for."""
        return True

    def checks(self, mediated: PerArm[float]) -> Iterator[Check]:
        return iter(())

    def cautions(self, clusters: GroupSizes | None) -> Iterator[Check]:
        return iter(())

    def steps(self) -> dict[str, float]:
        """Return the scheme's keys to sweep, each with its step."""
        return {}

    def inflated(
        self,
        evidence: dict[str, Evidence],
        share: Numbers,
        composition: Composition,
        mediated: PerArm[float],
    ) -> dict[str, Evidence]:
        """Apply the design effects to the evidence that independent participants would give."""
        return evidence

    def draws(self, mediated: PerArm[float]) -> Draws:
        return Draws()

    def working(self, mediated: PerArm[float]) -> dict[str, float | PerArm[float]]:
        share = float(self.compared(self.analyzed_share))
        working: dict[str, float | PerArm[float]] = {}
        if self.treated_arms > 1:
            working["comparison_share"] = share
        if self.design_effect:
            working["effective_size"] = self.effective(float(self.analyzed_share))[1]
        return working


@dataclass(frozen=True)
class IndividualScheme(Scheme):
    """Each participant is randomized alone."""

    planned_key = "design.planned_n"
    unit = "participants"

    def analyzed(self, n: int) -> GroupSizes:
        return super().analyzed(n) if self.block else self.sizes(self.needed(n))


def divided_by(divisors: PerArm[float], share: Numbers) -> tuple[Numbers, Numbers]:
    """Divide each arm by its divisor. Return the new treated share, and the new size's ratio."""
    control, treated = (1 - share) / divisors.control, share / divisors.treated
    return treated / (control + treated), control + treated


def _ceiling(numerator: int, denominator: int) -> int:
    return -(-numerator // denominator)


def as_typed(value: float) -> Fraction:
    """Return the fraction that the user meant. In floats, 21 / (1 − 0.3) would round up to 31."""
    simple = Fraction(value).limit_denominator(10_000)  # A program's 1/3 is a third.
    return simple if float(simple) == value else Fraction(repr(value))


def _nearest_multiples(value: int, step: int) -> str:
    below = value - value % step
    return series((str(multiple) for multiple in (below, below + step) if multiple), "or")

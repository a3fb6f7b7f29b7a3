"""One part of a model, as a design states it."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from medreport.core.vocabulary import PerArm, both_arms
from medreport.keys.correlations import strongest
from medreport.keys.key import Draft, Fault, InputValue, Key

Changes = dict[str, Any]
"""New values by design key. None removes the key."""

SHARE_STEP = 0.1
"""The step in which an R² or a correlation is swept."""
_PROBABILITY_STEP = 0.05


@dataclass(frozen=True)
class SweptInput:
    key: str
    step: float | None = None
    """None for a step in proportion to the value."""
    arm: int | None = None
    floor: float | None = None
    """In place of the lower end of the key's supported range."""


@dataclass(frozen=True)
class Part:
    type: ClassVar[str]
    """As a design names it."""
    keys: ClassVar[tuple[Key, ...]]

    values: Mapping[str, Any]
    """All the design's inputs by key, so that a sweep or a search can change any one of them."""

    @staticmethod
    def faults(draft: Draft) -> Iterator[Fault]:
        """Yield what is wrong with a design, beyond what the keys declare."""
        return iter(())

    @property
    def proportion(self) -> PerArm[float] | None:
        """The share of each arm that has it, if it is an event."""
        return None

    def derived(self) -> dict[str, InputValue]:
        """Return the value that each other way of stating its inputs would have."""
        return {}

    def equivalents(self) -> dict[str, Any]:
        """Like `derived`, for the other ways, which a record does not list."""
        return {}

    def number(self, key: str) -> float:
        value: float = self.values[key]
        return value

    def pair(self, key: str) -> PerArm[float]:
        """A matrix stands for its strongest correlation."""
        value = self.values[key]
        return both_arms(strongest(value) if isinstance(value, tuple) else value)

    def explained_share(self, r_squared: str, correlation: str) -> float | None:
        """Return R², from whichever of the two keys states it."""
        if correlation in self.values:
            return self.number(correlation) ** 2
        return self.values.get(r_squared)

    def swept_shares(self, *keys: str) -> list[SweptInput]:
        return [SweptInput(key, SHARE_STEP) for key in keys if key in self.values]

    def swept_probabilities(self, key: str, *arms: int) -> Iterator[SweptInput]:
        """Step by five points, or less where that would nearly reach 0, 1 or the other arm."""
        pair = self.pair(key)
        for arm in arms:
            room = min(pair[arm], 1 - pair[arm], abs(pair.treated - pair.control) or 1)
            yield SweptInput(key, min(_PROBABILITY_STEP, float(f"{room / 4:.1g}")), arm)

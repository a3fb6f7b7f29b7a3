"""A model: the mediators, the outcome and the estimator of one design."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from medreport.core.estimands import DIRECT, FIVE_EFFECTS, INDIRECT, TOTAL, Estimand, through
from medreport.core.vocabulary import PerArm, both_arms
from medreport.keys.correlations import with_strongest
from medreport.keys.effects import ATE, NDE, NIE
from medreport.keys.key import Draft, Fault, InputValue, Key, generic, own_key
from medreport.keys.part import Changes
from medreport.keys.rules import declared_faults
from medreport.mediators.base import Mediators
from medreport.models.estimator import Estimator, StrengthScale
from medreport.models.laws import Laws
from medreport.outcomes.base import Outcome
from medreport.outcomes.link import LinkedOutcome

SHIFTS, STRENGTHS = "mechanism.shifts", "mechanism.strengths"


@dataclass(frozen=True, eq=False)
class ModelKind:
    """The types of a model's three parts, and the keys that it reads."""

    mediators: type[Mediators]
    outcome: type[Outcome]
    estimator: type[Estimator]
    family: str
    """Its name in records, and that of its folder under templates/models."""
    methods: tuple[str, ...]
    """The choices of analysis.method. The first is the default, or the last for a secondary aim."""
    keys: tuple[Key, ...]
    in_clusters: bool = False
    single: "ModelKind | None" = field(default=None, repr=False)
    """For several mediators, the kind that has one."""
    with_error: type[Estimator] | None = field(default=None, repr=False)
    """The estimator that takes over if a mediator is measured with error."""

    @property
    def name(self) -> str:
        mediator = "several" if self.mediators.several else self.mediators.type
        return f"{mediator}_{self.outcome.type}".replace("-", "_")

    @property
    def types(self) -> dict[str, str]:
        return {"mediator": self.mediators.type, "outcome": self.outcome.type}

    @property
    def strength_scale(self) -> StrengthScale:
        """The scale of a secondary aim's grid. Among several, that of a continuous mediator."""
        return self.scale_for(self.has_one_event)

    @property
    def has_one_event(self) -> bool:
        """Whether its mediator is one [mediator], which is binary."""
        return self.mediators.type == "binary" and not self.mediators.several

    def scale_for(self, is_event: bool) -> StrengthScale:
        if issubclass(self.outcome, LinkedOutcome):
            return "ratio"
        return "outcome_sd" if is_event else "correlation"

    def unstated(self, given: Mapping[str, Any], ids: Sequence[str]) -> list[str | None]:
        """Return the mediators, by id, whose effect is not given. One [mediator] is None."""
        ways = [key.name for key in self.keys if key.group == "indirect"]
        return [m for m in ids or (None,) if not any(own_key(m, way) in given for way in ways)]

    def stand_ins(self, given: Mapping[str, Any], ids: Sequence[str]) -> Changes:
        """Return values for what a secondary aim leaves out. An unknown effect is zero."""
        values, nothing = self.mediators.stand_ins(given, ids), self.outcome({}).stated_slope(0.0)
        for mediator in self.unstated(given, ids):
            own = own_key(mediator, self.outcome.slope_key)
            values |= {own: nothing} if mediator else {NIE: both_arms(0.0)}
        return values

    @cached_property
    def _names(self) -> frozenset[str]:
        return frozenset([*(key.name for key in self.keys), *self.estimator.tolerated])

    def accepts(self, key: str) -> bool:
        return generic(key) in self._names

    def faults(self, draft: Draft) -> Iterator[Fault]:
        """Yield each key that is missing, or that cannot stand as it is given."""
        owners = {table: f"a {name} {table}" for table, name in self.types.items()}
        yield from declared_faults(self.keys, draft, owners)
        yield from self.mediators.faults(draft)
        yield from self.outcome.faults(draft)

    def read(self, inputs: Mapping[str, Any]) -> "Model":
        """Return the model of a design whose defaults have been chosen."""
        values = {**self.estimator.implied_values, **inputs}
        return self.model(values, self.outcome.prepared(values))

    def model(self, values: Mapping[str, Any], changes: Changes) -> "Model":
        changed = {key: value for key, value in {**values, **changes}.items() if value is not None}
        mediators, outcome = self.mediators.of(changed), self.outcome(changed)
        is_noisy = any(key.endswith(".reliability") for key in changed) and mediators.has_error
        estimator = self.with_error if self.with_error and is_noisy else self.estimator
        return Model(self, mediators, outcome, estimator(self, mediators, outcome))


@dataclass(frozen=True)
class Model:
    kind: ModelKind
    mediators: Mediators
    outcome: Outcome
    estimator: Estimator

    @property
    def values(self) -> Mapping[str, Any]:
        return self.outcome.values

    @cached_property
    def estimands(self) -> tuple[Estimand, ...]:
        return *map(through, self.mediators.ids), *FIVE_EFFECTS

    @property
    def usual_estimands(self) -> list[Estimand]:
        """A design that lists no estimands is sized for those of these that have a target."""
        return [e for e in self.estimands if e.mediator or (e.natural and not self.mediators.ids)]

    @property
    def mediated(self) -> list[Estimand]:
        """The indirect effect of each mediator, under treatment."""
        return [through(mediator) for mediator in self.mediators.ids] or [INDIRECT.treated]

    @property
    def proportions(self) -> dict[str, PerArm[float]]:
        """The share of each arm that has the `mediator` or the `outcome`, if it is an event."""
        shares = {**self.mediators.proportions, "outcome": self.outcome.proportion}
        return {name: share for name, share in shares.items() if share}

    def strength_scale_of(self, mediator: str | None) -> StrengthScale:
        return self.kind.scale_for(self.mediators.is_event(mediator))

    def grid_of(self, mediator: str | None) -> tuple[Sequence[float], Sequence[float]]:
        """Return a secondary aim's shifts and strengths for this mediator."""
        like, is_ratio = self.mediators.like(mediator), self.kind.strength_scale == "ratio"
        return (
            self.values.get(SHIFTS) or like.usual_shifts,
            self.values.get(STRENGTHS) or (like.usual_ratios if is_ratio else like.usual_effects),
        )

    def effects(self) -> dict[str, float | None]:
        """Return each estimand's target, or None if the design does not determine it.

        These are the true effects. With error in a mediator, the laws give what is estimated.
        """
        return self.estimator.effects()

    def solve(self) -> Laws:
        """Raises NoLawError if no trial could have these values."""
        self.estimator.require_supported()
        return self.estimator.solve()

    def derived(self) -> dict[str, InputValue]:
        """Return the value that each other way of stating the inputs would have."""
        derived = self.mediators.derived() | self.outcome.derived() | self.estimator.derived()
        return {key: value for key, value in derived.items() if self.kind.accepts(key)}

    def equivalents(self) -> dict[str, InputValue]:
        """Like `derived`, with the ways that a record does not list."""
        parts = self.mediators, self.outcome, self.estimator
        others = {key: value for part in parts for key, value in part.equivalents().items()}
        return self.derived() | {k: value for k, value in others.items() if self.kind.accepts(k)}

    def pair(self, key: str) -> PerArm[float]:
        return self.outcome.pair(key)

    def varies(self, key: str, arm: int | None = None) -> bool:
        """Whether this is an input whose value, in this arm, matters."""
        return (
            key in self.values and self.outcome.varies(key, arm) and self.estimator.varies(key, arm)
        )

    def with_values(self, changes: Changes) -> "Model":
        return self.kind.model(self.values, changes)

    def with_value(self, key: str, value: float, arm: int | None = None) -> "Model":
        """Change an input that the design states, in one arm or in both."""
        stated = self.values[key]
        if isinstance(stated, tuple):
            return self.with_values({key: with_strongest(stated, value)})
        if not isinstance(stated, PerArm):
            return self.with_values({key: value})
        pair = both_arms(value) if arm is None else stated.with_arm(arm, value)
        return self.with_values({key: pair})

    def with_input(self, key: str, value: float, arm: int | None = None) -> "Model":
        """Like `with_value`, but the key may state an effect otherwise than the design does."""
        if key in self.values and key != NDE:
            return self.with_value(key, value, arm)
        if key in (ATE, NDE):
            return self.with_effect(TOTAL if key == ATE else DIRECT[arm or 0], value)
        if any(own.name == key and own.group == "total" for own in self.kind.keys):
            return self.with_values(self.outcome.with_total_ratio(key, value))
        return self.with_values(self.estimator.with_indirect_input(key, value, arm))

    def with_effect(self, estimand: Estimand, effect: float, as_estimated: bool = False) -> "Model":
        """`as_estimated` also moves the effects that the analysis cannot tell from this one.

        The effect through one of several mediators may only come near the value given.
        """
        return self.with_values(self.estimator.with_effect(estimand, effect, as_estimated))

    def with_mediator_effect_of(self, other: "Model") -> "Model":
        """Take the other's path from mediator to outcome, whatever this one's shift."""
        return self.with_values(self.estimator.with_mediator_effect_of(other.estimator))

    def canonical(self) -> "Model":
        """State each effect only once, so that changing one input contradicts nothing."""
        return self.with_values(self.estimator.canonical())

"""The effects that a short document mentions, with like ones gathered under one name."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal, get_args

from medreport.report.context.facts import Effect, Facts, weakest

Role = Literal["indirect", "through", "together", "direct", "total"]
"""With several mediators, an indirect effect is `through` one of them or all `together`."""


@dataclass(frozen=True)
class Claim:
    """Effects that share a name, a test and a level. The worst of them stands for all."""

    role: Role
    name: str
    effects: tuple[Effect, ...]

    @property
    def worst(self) -> Effect:
        return weakest(self.effects)

    @property
    def listed(self) -> bool:
        return self.effects[0].listed

    @property
    def sizes(self) -> list[float]:
        return [effect.size or 0.0 for effect in self.effects]

    @property
    def arm(self) -> str | None:
        """The arm that is held fixed, if it is one arm for all of these effects."""
        return self.effects[0].arm if len(self.effects) == 1 else None

    def lowest(self, powers: Mapping[str, float | None]) -> float:
        return min(powers.get(effect.id) or 0.0 for effect in self.effects)


def claims_of(facts: Facts, stated_only: bool = False) -> list[Claim]:
    """Return the listed effects, the total effect and, in any case, an indirect effect.

    A secondary aim may list effects of unknown size, which `stated_only` leaves out.
    """
    shown = {effect.id: effect for effect in facts.listed if effect.size or not stated_only}
    if not any(effect.kind == "indirect" for effect in facts.listed):
        shown |= {effect.id: effect for effect in _unlisted_indirect(facts)}
    if facts.total.figures.n and not (facts.is_secondary and facts.is_fixed):
        shown[facts.total.id] = facts.total
    by_role: dict[Role, list[Effect]] = {role: [] for role in get_args(Role)}
    for effect in shown.values():
        by_role[_role(facts, effect)].append(effect)
    return [
        Claim(role, _name(facts, role, effects), tuple(effects))
        for role, effects in by_role.items()
        if effects
    ]


def claim_for(claims: Iterable[Claim], estimand: str) -> Claim:
    return next(claim for claim in claims if any(e.id == estimand for e in claim.effects))


def _unlisted_indirect(facts: Facts) -> list[Effect]:
    sized = [e for e in facts.distinct if e.kind == "indirect" and e.figures.n]
    if facts.several:
        return [effect for effect in sized if effect.mediator]
    # A direct effect adds up to the total with the indirect effect under the other arm.
    taken = {effect.arm for effect in facts.listed}
    return sorted(sized, key=lambda effect: effect.arm in taken)[:1]


def _role(facts: Facts, effect: Effect) -> Role:
    if facts.several and effect.kind == "indirect":
        return "through" if effect.mediator else "together"
    return effect.kind


def _name(facts: Facts, role: Role, effects: list[Effect]) -> str:
    if role == "together":
        return "the combined indirect effect"
    if role != "through":
        return f"the {role} effect"
    if len(effects) == len(facts.mediators):
        return "the effect through each mediator"
    if len(effects) > 1:
        return "the effect through each mediator tested"
    assert effects[0].mediator
    return f"the effect through {effects[0].mediator.name}"

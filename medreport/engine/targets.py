"""The five target effects, from whichever of them a design states."""

from dataclasses import dataclass

from medreport.core.vocabulary import ARMS, DIRECT, ESTIMANDS, INDIRECT, Estimand, PerArm
from medreport.engine.assumptions import ATE, MEDIATOR_EFFECT, PROBABILITY, PROPORTION, Assumptions


@dataclass(frozen=True)
class Targets:
    indirect: PerArm[float]
    total: float | None

    def by_estimand(self) -> dict[Estimand, float | None]:
        effects: dict[Estimand, float | None] = dict.fromkeys(ESTIMANDS)
        effects["ate"] = self.total
        for arm in ARMS:
            effects[INDIRECT[arm]] = self.indirect[arm]
            if self.total is not None:
                effects[DIRECT[arm]] = difference(self.total, self.indirect[1 - arm])
        return effects


def difference(first: float, second: float) -> float:
    """first − second, without the rounding residue that would pass for a tiny effect."""
    return 0.0 if abs(first - second) <= 1e-12 * abs(first) else first - second


def targets_of(assumptions: Assumptions) -> Targets:
    total = _total_effect(assumptions)
    scale = indirect_scale(assumptions, total)
    return Targets(assumptions.pairs[assumptions.indirect_key].map(lambda x: x * scale), total)


def indirect_scale(assumptions: Assumptions, total: float | None) -> float:
    """The indirect effect per unit of the input that states it."""
    scales = {PROPORTION: total or 0.0, MEDIATOR_EFFECT: assumptions.mediator_change}
    return scales.get(assumptions.indirect_key, 1.0)


def mediator_effects(assumptions: Assumptions, targets: Targets) -> PerArm[float]:
    """γ_a on the outcome's own scale: its change per unit of the mediator."""
    if MEDIATOR_EFFECT in assumptions.pairs:
        return assumptions.pairs[MEDIATOR_EFFECT]
    change = assumptions.mediator_change
    return targets.indirect.map(lambda effect: effect / change if change else 0.0)


def with_effect(assumptions: Assumptions, estimand: Estimand, effect: float) -> Assumptions:
    """A copy in which one estimand has this effect.

    An indirect effect moves at a fixed total effect; the others move at fixed indirect effects,
    and for a binary outcome at a fixed control probability.
    """
    targets = targets_of(assumptions)
    if estimand in INDIRECT:
        indirect = targets.indirect.with_arm(INDIRECT.index(estimand), effect)
        return assumptions.restated(indirect, targets.total)
    total = effect + (targets.indirect[1 - DIRECT.index(estimand)] if estimand in DIRECT else 0)
    changed = assumptions.restated(targets.indirect, total)
    if PROBABILITY in changed.pairs:
        return changed.with_value(PROBABILITY, changed.pairs[PROBABILITY].control + total, arm=1)
    return changed


def _total_effect(assumptions: Assumptions) -> float | None:
    if risks := assumptions.pairs.get(PROBABILITY):
        return risks.treated - risks.control
    if ATE in assumptions.numbers:
        return assumptions.numbers[ATE]
    for arm in ARMS:
        direct, stated = assumptions.direct[arm], assumptions.pairs[assumptions.indirect_key]
        if direct is None:
            continue
        if assumptions.indirect_key != PROPORTION:
            return difference(direct, -stated[1 - arm] * indirect_scale(assumptions, None))
        if stated[1 - arm] != 1:
            return direct / (1 - stated[1 - arm])
    return None

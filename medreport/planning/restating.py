"""An input in other terms: under another key that says the same, or on a standard scale."""

import math
from typing import Any, Literal, NamedTuple

from medreport.core.vocabulary import PerArm
from medreport.keys.key import Key, generic, mediator_in, own_key
from medreport.keys.part import Changes
from medreport.mediators.normal import RELIABILITY
from medreport.models.model import Model

Standard = Literal["mediator_sd", "outcome_sd", "points", "ratio_per_sd", "outcome_sd_per_sd"]

_LARGEST_LOGARITHM = 700


class Standardized(NamedTuple):
    value: PerArm[float]
    scale: Standard


def restatement(model: Model, old: str, new: str) -> Changes | None:
    """Return the changes that say under `new` what `old` says, or None if it cannot.

    Either may be the key of the arms' own means, which state the total effect if both are given.
    """
    equivalents: dict[str, Any] = model.equivalents()
    if new not in equivalents:
        return None
    keys = {key.name: key for key in model.kind.keys}
    changes, key = {old: None, new: equivalents[new]}, keys[generic(new)]
    if key.states == "direct":  # Two rounded values could contradict each other.
        changes[new] = PerArm(equivalents[new].control, None)
    if key.group == "total" and (means := model.outcome.stated_means):
        follows = key.states != "direct"
        changes[means] = equivalents[means].with_arm(1, None) if follows else equivalents[means]
    if key.group == "mediator spread":  # A residual SD has allowed for the covariates.
        groups = {name: own.group for name, own in keys.items()}
        for name in model.values:
            if groups.get(generic(name)) == "mediator baseline":
                changes |= {name: None} if mediator_in(name) == mediator_in(old) else {}
        if (reliability := own_key(mediator_in(old), RELIABILITY)) in model.values:
            # It is a share of whichever variance is stated.
            changes[reliability] = model.mediators.reliability_given_covariates(mediator_in(old))
    return changes


def standardized(model: Model, key: Key, name: str) -> Standardized | None:
    """`name` is the key's own, with a mediator's id in place of any *."""
    if name not in model.values or not (key.moves_mediator or key.group in ("indirect", "total")):
        return None
    value, mediator = model.pair(name), mediator_in(name)
    if None in list(value) or key.unit == "share":
        return None
    is_amount, sd = not model.mediators.is_event(mediator), model.outcome.sd
    per = 1.0 if key.group == "total" else model.mediators.shift_unit(mediator)
    if key.unit == "mediator":
        return Standardized(value.map(lambda shift: shift / per), "mediator_sd")
    if key.unit == "outcome" and model.outcome.proportion:
        return Standardized(value.map(lambda effect: 100 * effect), "points")
    if key.unit in ("outcome", "outcome per mediator"):
        is_slope = key.unit != "outcome" and is_amount
        value = value.map(lambda effect: effect * (per if is_slope else 1) / sd)
        return Standardized(value, "outcome_sd_per_sd" if is_slope else "outcome_sd")
    if key.is_ratio and key.group == "indirect" and is_amount:
        logarithms = value.map(lambda ratio: min(per * math.log(ratio), _LARGEST_LOGARITHM))
        return Standardized(logarithms.map(math.exp), "ratio_per_sd")
    return None

"""A design's inputs as documents print them, with the labels and units that their keys declare."""

import re
from dataclasses import dataclass
from typing import Any

from medreport.core.numbers import exact, number, percent
from medreport.core.text import series
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.design.schema import DECLARED
from medreport.keys.key import generic, mediator_in
from medreport.report.context.facts import Facts

_MOST_CORRELATIONS = 3
_FULL = 12
_CHOICES = {
    "bonferroni": "Bonferroni",
    "joint": "joint significance",
    "wald": "Wald",
    "rmpw": "RMPW",
    "cox": "Cox",
    "baron-kenny": "Baron–Kenny",
    "known-ratio": "known weights",
}
_SHIFTS, _STRENGTHS = "mechanism.shifts", "mechanism.strengths"
_BY_A_TIME = ("outcome.probability", "follow_up.dropout")
# What these keys mean in a design with [mechanism].
_FOR_A_SECONDARY_AIM = {
    "design.power": "The chance of detecting the total effect.",
    "design.estimands": "The natural effects that will be tested.",
    "mechanism.alpha": "The type I error rate of a test of mediation.",
    "mechanism.sides": "The sides of each test of mediation.",
    _SHIFTS: "The rows of the grid.",
    _STRENGTHS: "The columns of the grid.",
}
# A key's help also tells how to type it, which a reader of the document does not need.
_HOW_TO_TYPE = re.compile(
    r"^(With \w+|1 or 2): |(, in place of|, as in|: one number)[^.]*"
    r"| (With|One arm|Naming) [^.]*\.|\[\[|\]\]"
)


@dataclass(frozen=True)
class Inputs:
    facts: Facts
    of_risk: bool | None = None
    """Whether the outcome is a risk, if the values are those of another design."""

    def label(self, key: str, with_owner: bool = True) -> str:
        """A key without a declaration goes by its name, so that nothing is left out."""
        declared, owner = DECLARED.get(generic(key)), mediator_in(key)
        label = declared.label if declared else key
        if key == "outcome.probability" and self.facts.has_events:
            return "Risk of the event"
        if key == "outcome.baseline_ratio" and self.facts.ratio:
            return f"Covariates’ {self.facts.ratio} per SD"
        if key == "outcome.probabilities":
            return "Control arm’s categories, lowest first"
        if key == "effects.odds_ratio" and self.facts.record.categories:
            return "Total odds ratio for a higher category"
        if key.endswith(".mediator_odds_ratio") and self.facts.record.categories:
            label += " for a higher category"
        names = {mediator.id: mediator.name for mediator in self.facts.mediators}
        return f"{label} ({names.get(owner, owner)})" if owner and with_owner else label

    def phrase(self, key: str, arm: str | None = None) -> str:
        """Name an input inside a sentence."""
        label = self.label(key)
        return label[0].lower() + label[1:] + (f" in the {arm} arm" if arm else "")

    def heading(self, key: str, arm: str | None = None) -> str:
        """Name an input in a table whose cells hold `bare` numbers."""
        name, unit = self.label(key) + (f", {arm} arm" if arm else ""), self.unit(key)
        if not unit:
            return name
        return f"{name}, in {unit}" if name.endswith(")") else f"{name} ({unit})"

    def meaning(self, key: str) -> str:
        if key in _FOR_A_SECONDARY_AIM and (self.facts.is_secondary or key.startswith("mechanism")):
            return _FOR_A_SECONDARY_AIM[key]
        if key == "design.attrition" and self.facts.get("design.mediator_missing") is not None:
            return "The share who lack the outcome."
        declared = DECLARED.get(generic(key))
        text = _HOW_TO_TYPE.sub("", declared.help if declared else "")
        if text.lower() == f"the {self.label(key).lower()}.":
            return ""
        return text[:1].upper() + text[1:].replace("'", "’")

    @property
    def _is_risk(self) -> bool:
        return self.facts.is_risk if self.of_risk is None else self.of_risk

    def _declared_unit(self, key: str) -> str | None:
        declared = DECLARED.get(generic(key))
        unit = declared.unit if declared else None
        # A binary mediator's effect is a plain difference in the outcome.
        return "outcome" if unit == "outcome per mediator" and self.is_of_binary(key) else unit

    def is_of_binary(self, key: str) -> bool:
        """Whether the mediator that this key is about is binary."""
        return any(m.is_binary for m in self.facts.mediators if m.id == mediator_in(key))

    def is_share(self, key: str) -> bool:
        return self._declared_unit(key) == "share"

    def scale(self, key: str) -> int:
        """Return what a value is multiplied by when it is printed."""
        in_points = self._declared_unit(key) == "outcome" and self._is_risk
        return 100 if in_points or self.is_share(key) else 1

    def unit(self, key: str) -> str | None:
        """Return the unit that follows its number. A share has none, and is a percentage."""
        facts, of_outcome = self.facts, self.facts.record.protocol.outcome.unit
        if self._is_in_sds(key):
            return "SDs"
        if self._declared_unit(key) == "mediator":
            return next((m.unit for m in facts.mediators if key.startswith(m.prefix)), None)
        if self._declared_unit(key) == "time":
            return facts.timing.unit if facts.timing else None
        if self._declared_unit(key) == "outcome":
            return "percentage points" if self._is_risk else None if facts.is_risk else facts.unit
        if self._declared_unit(key) == "outcome per mediator" and of_outcome:
            return f"{of_outcome} per unit"
        return None

    def _is_in_sds(self, key: str) -> bool:
        """Whether this is the shift of a mediator whose SD a secondary aim leaves out."""
        prefix = key.removesuffix("shift")
        is_shift = any(mediator.prefix == prefix for mediator in self.facts.mediators)
        has_sd = any(self.facts.is_supplied(prefix + name) for name in ("sd", "residual_sd"))
        return self.facts.is_secondary and is_shift and not has_sd

    def bare(self, key: str, value: float, digits: int = _FULL) -> str:
        """Write one number without its unit."""
        if self.is_share(key):
            return percent(value, digits)
        return number(self.scale(key) * value, digits)

    def number(self, key: str, value: float, digits: int = _FULL) -> str:
        """Write one number with its unit."""
        if self._declared_unit(key) == "outcome" and self._is_risk == self.facts.is_risk:
            return self.facts.amount(value, digits)
        if self._declared_unit(key) == "time" and self.facts.timing:
            return self.facts.time(value, digits)
        return "\xa0".join(filter(None, [self.bare(key, value, digits), self.unit(key)]))

    def value(self, key: str, value: Any, digits: int = _FULL) -> str:
        """Write a value of any shape: a number, one for each arm, a list or a matrix."""
        if isinstance(value, int | float):
            return self.number(key, value, digits)
        if key == "design.allocation":
            return self._allocation(value)
        if key == "design.estimands":
            return self._effect_names(value)
        if isinstance(value, PerArm):
            shown = {
                arm: self.number(key, own, digits)
                for arm, own in zip(ARM_NAMES, value, strict=True)
                if own is not None
            }
            if value.treated is not None and shown.get("control") == shown["treated"]:
                return shown["treated"]
            return ", ".join(f"{text}\xa0({arm})" for arm, text in shown.items())
        if isinstance(value, tuple) and value and isinstance(value[0], tuple):
            return _correlations(value)
        if isinstance(value, tuple):
            return self._list(key, value)
        return _CHOICES.get(value, str(value))

    def stated(self, key: str) -> str:
        """Write this design's value: in full, unless it follows from others."""
        item = self.facts.record.inputs[key]
        text = self.value(key, item.value, 4 if item.origin == "derived" else _FULL)
        if key in self.facts.record.completed_inputs:
            text += f", so {self.number(key, self.facts.pair(key).treated, 4)}\xa0(treated)"
        if key in _BY_A_TIME and self.facts.get("follow_up.at"):
            text += f", by {self.facts.follow_up}"
        is_converted = key == "outcome.baseline_ratio" and item.origin == "derived"
        return f"about {text}" if is_converted else text

    def _list(self, key: str, items: tuple[Any, ...]) -> str:
        if key != _SHIFTS:
            return ", ".join(
                each if isinstance(each, str) else self.bare(key, each) for each in items
            )
        if self.facts.any_binary and self.facts.any_continuous:
            return ", ".join(map(exact, items))
        scale, unit = (100, "percentage points") if self.facts.any_binary else (1, "SDs")
        return ", ".join(exact(scale * each) for each in items) + f"\xa0{unit}"

    def _allocation(self, weights: PerArm[float]) -> str:
        equal = weights.control == weights.treated
        ratio = "1:1" if equal else f"{exact(weights.treated)}:{exact(weights.control)}"
        if self.facts.treated_arms > 1:
            return f"{ratio} (each treated arm to control)"
        return ratio if equal else f"{ratio} (treated to control)"

    def _effect_names(self, ids: tuple[str, ...]) -> str:
        effects = self.facts.effects
        return series(list(dict.fromkeys(effects[e].full_name if e in effects else e for e in ids)))


def digits_for(value: float, step: float, exact_to: int = 3) -> int:
    """Return the fewest digits that place a value to within a twentieth of `step`.

    A value that needs no more than `exact_to` digits is not rounded.
    """
    if number(value, exact_to) == exact(value):
        return exact_to
    close = (d for d in range(2, _FULL) if abs(float(f"{value:.{d}g}") - value) <= abs(step) / 20)
    return next(close, _FULL)


def _correlations(matrix: tuple[tuple[float, ...], ...]) -> str:
    pairs = {
        (first, second): entry
        for first, row in enumerate(matrix, 1)
        for second, entry in enumerate(row, 1)
        if first < second
    }
    if len(pairs) > _MOST_CORRELATIONS:
        return f"from {exact(min(pairs.values()))} to {exact(max(pairs.values()))}, by pair"
    if len(pairs) == 1:
        return exact(pairs[1, 2])
    return ", ".join(f"{exact(entry)} (mediators {a} and {b})" for (a, b), entry in pairs.items())

"""A design's inputs as a document prints them, with the labels and units that their keys declare."""

from dataclasses import dataclass
from typing import Any

from medreport.core.numbers import exact, number, percent
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.design.schema import DECLARED
from medreport.keys.key import generic, mediator_in
from medreport.report.context.facts import Facts

_MOST_CORRELATIONS = 3
_FULL = 12


@dataclass(frozen=True)
class Inputs:
    facts: Facts

    def label(self, key: str) -> str:
        """A key without a declaration goes by its name, so that nothing is left out."""
        declared, owner = DECLARED.get(generic(key)), mediator_in(key)
        label = declared.label if declared else key
        if key == "outcome.probability" and self.facts.has_events:
            return "Risk of the event"
        names = {mediator.id: mediator.name for mediator in self.facts.mediators}
        return f"{label} ({names.get(owner, owner)})" if owner else label

    def phrase(self, key: str, arm: str | None = None) -> str:
        """Name an input inside a sentence."""
        label = self.label(key)
        return label[0].lower() + label[1:] + (f" in the {arm} arm" if arm else "")

    def unit(self, key: str) -> str | None:
        """Return the unit that follows its number. A share has none, and is a percentage."""
        declared, facts = DECLARED.get(generic(key)), self.facts
        if declared and declared.unit == "mediator":
            return next((m.unit for m in facts.mediators if key.startswith(m.prefix)), None)
        return facts.unit if declared and declared.unit == "outcome" else None

    def number(self, key: str, value: float, digits: int = _FULL) -> str:
        """Write one number with its unit."""
        declared = DECLARED.get(generic(key))
        if declared and declared.unit == "share":
            return percent(value, digits)
        if declared and declared.unit == "outcome":
            return self.facts.amount(value, digits)
        return "\xa0".join(filter(None, [number(value, digits), self.unit(key)]))

    def value(self, key: str, value: Any, digits: int = _FULL) -> str:
        """Write a value of any shape: a number, one for each arm, a list or a matrix."""
        if isinstance(value, int | float):
            return self.number(key, value, digits)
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
        return ", ".join(value) if isinstance(value, tuple) else str(value)

    def stated(self, key: str) -> str:
        """Write this design's value: in full, unless it follows from others."""
        item = self.facts.record.inputs[key]
        text = self.value(key, item.value, 4 if item.origin == "derived" else _FULL)
        if key in self.facts.record.completed_inputs:
            text += f", so {self.number(key, self.facts.pair(key).treated, 4)}\xa0(treated)"
        return text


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

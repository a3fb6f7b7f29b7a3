"""What the form says beside its fields after each change: errors, defaults and equivalents."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from medreport.app.entries import question_about, text_of
from medreport.app.words import choice_label, for_a_form, label_of
from medreport.app.worksheet import Slot, Worksheet
from medreport.core.errors import Problem
from medreport.core.numbers import number, percent, typed
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.planning.restating import Standard, standardized
from medreport.planning.solving import SolvedDesign

_SCALES: dict[Standard, str] = {
    "mediator_sd": "{} SDs of the mediator",
    "outcome_sd": "{} SDs of the outcome",
    "points": "{} percentage points",
    "ratio_per_sd": "{} per SD of the mediator",
    "outcome_sd_per_sd": "{} SDs of the outcome per SD of the mediator",
}


@dataclass(frozen=True)
class Complaint:
    """A problem, and where it belongs."""

    message: str
    label: str
    fields: Mapping[str, str]
    """The label of each field that could show it, by its name. The best comes first."""
    control: str
    """The name of the control that holds the value."""
    line: int | None
    is_removable: bool


def complaints(problems: Iterable[Problem], sheet: Worksheet | None) -> list[Complaint]:
    """`sheet` is None if the text is not TOML."""
    return [
        _placed(problem, sheet)
        if sheet
        else Complaint(
            f"{problem.rule} {problem.remedy}", problem.key or "", {}, "", problem.line, False
        )
        for problem in problems
    ]


def _placed(problem: Problem, sheet: Worksheet) -> Complaint:
    name = re.sub(r"\[(\d+)\]", r".#\1", problem.key or "")
    for position, start in enumerate(sheet.mediators, 1):
        name = re.sub(rf"^mediators\.#{position}\b", start, name)
    message = f"{problem.rule} {problem.remedy}"
    if not (slot := sheet.slot_of(re.sub(r"^(sources|uncertainty)\.", "", name))):
        is_removable = problem.value is not None and "." in name
        return Complaint(message, problem.key or "", {}, name, problem.line, is_removable)
    message = question_about(sheet.get(name)) or for_a_form(message, sheet, slot)
    if name.startswith("uncertainty"):
        message = f"Its 95% range: {message}"
    elif problem.value is None and re.match(
        r"(One of .*|It) is required( (for|when) [^,]*)?\.", message
    ):
        message = "Enter a value."
    # A missing input is reported under one of its keys, and the form may be showing another.
    ways = [other for other in sheet.slots if slot.is_like(other)] or [slot]
    ways.sort(key=lambda way: (sheet.get(way.name) is None, way != slot))
    labels = {way.name: label_of(way, sheet) for way in ways}
    return Complaint(message, label_of(slot, sheet), labels, name, problem.line, False)


def inapplicable(sheet: Worksheet) -> list[str]:
    """Return the empty fields that another value has made pointless."""
    return [
        slot.name
        for slot in sheet.slots
        if not sheet.applies(slot)
        and not any(sheet.get(o.name) is not None for o in sheet.slots if slot.is_like(o))
        and slot.group != "indirect"
    ]


def notes(sheet: Worksheet, design: SolvedDesign) -> dict[str, str]:
    found = {slot.name: _note(slot, sheet, design) for slot in sheet.slots}
    return {name: note for name, note in found.items() if note}


def _note(slot: Slot, sheet: Worksheet, design: SolvedDesign) -> str | None:
    name = slot.whole_name
    if why := design.inputs.ignored.get(name):
        return f"Not used: {for_a_form(why.text, sheet)}."
    if name not in design.inputs.supplied or sheet.get(slot.name) is None:
        return None
    if slot.arm == "control" and (both := design.model.outcome.completed().get(name)):
        assert isinstance(both, PerArm)
        return f"With the total effect, the treated arm has {number(both.treated or 0)}."
    if standard := standardized(design.model, slot.key, name):
        return "= " + _SCALES[standard.scale].format(_both(standard.value.map(number)))
    value = design.inputs.supplied[name]
    if slot.key.unit == "share" and isinstance(value, float | PerArm):
        arms = value if isinstance(value, PerArm) else PerArm(value, value)
        shares = [getattr(arms, slot.arm)] if slot.arm else arms
        return "= " + _both(percent(share, 4) for share in shares if share is not None)
    return None


def _both(texts: Iterable[str]) -> str:
    return " and ".join(dict.fromkeys(texts))


def defaults(sheet: Worksheet, design: SolvedDesign | None) -> dict[str, str]:
    """Return what each empty control stands for, by its name."""
    chosen: Mapping[str, Any] = design.inputs.defaults if design else {}
    found: dict[str, str] = {}
    for slot in sheet.slots:
        value = chosen.get(slot.name, slot.key.default)
        if isinstance(value, PerArm):
            found |= {f"{slot.name}.{a}": typed(v) for a, v in zip(ARM_NAMES, value, strict=True)}
        elif isinstance(value, str) and slot.shape.widget == "choice":
            found[slot.name] = f"{choice_label(value)} (default)"
        elif value not in (None, ()):
            found[slot.name] = (
                typed(value) if isinstance(value, float) else text_of(value, slot.shape)
            )
    return found

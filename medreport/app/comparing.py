"""Two designs side by side, and one of them as a scenario of the other."""

import copy
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from medreport.app.editing import Editor, refusal, stated
from medreport.app.entries import Shape, text_of
from medreport.app.words import choice_label, label_of
from medreport.app.worksheet import Worksheet, put_at
from medreport.core.errors import InputError
from medreport.core.text import series
from medreport.design.loader import load
from medreport.planning.inputs import resolve


@dataclass(frozen=True)
class ChangedInput:
    label: str
    pinned: str
    now: str


def changed_inputs(pinned: Worksheet, now: Worksheet) -> list[ChangedInput]:
    slots = {slot.name: (slot, sheet) for sheet in (pinned, now) for slot in sheet.slots}
    changes = [ChangedInput("Aim", *map(_aim, (pinned, now)))]
    for name, (slot, sheet) in slots.items():
        if slot.shape.widget != "tables":
            texts = (in_words(each.get(name), slot.shape) for each in (pinned, now))
            changes.append(ChangedInput(label_of(slot, sheet), *texts))
    return [change for change in changes if change.pinned != change.now]


def _aim(sheet: Worksheet) -> str:
    return "Secondary" if sheet.is_secondary else "Sets the size"


def in_words(value: Any, shape: Shape) -> str:
    if isinstance(value, Mapping):
        return ", ".join(f"{arm} {text_of(own, shape)}" for arm, own in value.items())
    text = text_of(value, shape).replace("\n", "; ")
    return (choice_label(text) if shape.widget == "choice" else text) or "not given"


def add_scenario(editor: Editor, main: str, variant: str, name: str) -> None:
    """Make `main` the design, with a scenario that gives exactly the inputs of `variant`."""
    target = Editor(main)
    sheet, other = target.worksheet(), Editor(variant).worksheet()
    now, wanted = (resolve(load(each.content).tables) for each in (sheet, other))
    scenario: dict[str, Any] = {"name": name.strip()}
    for key in wanted.keys:
        if key in wanted.supplied and wanted.supplied[key] != now.values.get(key):
            put_at(scenario, tuple(key.split(".")), copy.deepcopy(other.get(key)))
        elif key in now.supplied and now.supplied[key] != wanted.defaults.get(
            key, now.supplied[key]
        ):
            default = wanted.defaults[key]
            value = list(default) if isinstance(default, tuple) else stated(default)
            put_at(scenario, tuple(key.split(".")), value)
    if len(scenario) == 1 and wanted.supplied.keys() >= now.supplied.keys():
        raise refusal("The two designs have the same inputs.", "ChangeRequest one of them first.")
    sheet.content["scenarios"] = [*sheet.scenarios, scenario]
    try:
        made = resolve(load(sheet.content).scenarios[-1].tables, now.defaults).values
    except InputError as error:
        raise refusal(*_why_not(error)) from None
    # A scenario lists by default whichever effects it has, so that default may differ.
    keys = (made.keys() | wanted.values.keys()) - ({"design.estimands"} - now.supplied.keys())
    if unlike := sorted(key for key in keys if made.get(key) != wanted.values.get(key)):
        labels = (label_of(slot, sheet) if (slot := sheet.slot_of(key)) else key for key in unlike)
        rule = f"A scenario can change a value but not remove it, as this would {series(labels)}."
        raise refusal(rule, "Save the variant as a design of its own.")
    target.save(sheet)
    editor.text = target.text
    editor.notices.append(f"The scenario “{scenario['name']}” was added.")


def _why_not(error: InputError) -> tuple[str, str]:
    problem = error.problems[0]
    is_name = (problem.key or "").endswith("].name")
    return problem.rule, "Type one that is new." if is_name else "Save it as a design of its own."

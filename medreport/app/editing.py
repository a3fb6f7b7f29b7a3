"""The changes that the form asks for, made to a design's text."""

import contextlib
import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

from pydantic import BaseModel

from medreport.app.entries import value_of
from medreport.app.worksheet import Worksheet, put_at
from medreport.core.errors import InputError, MedreportError, Problem
from medreport.core.numbers import typed
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.design.loader import load, parsed_bytes
from medreport.design.rewriting import Content, rewritten
from medreport.design.syntax import normalized
from medreport.keys.key import Fault, KeyPath
from medreport.keys.values import TypedFloat
from medreport.models.model import Model
from medreport.planning.solving import solved

_DIGITS = 6


class Edit(BaseModel):
    action: Literal[
        "set",
        "way",
        "arms",
        "aim",
        "follow-up",
        "add",
        "remove",
        "text",
        "new",
        "pilot",
        "scenario",
    ]
    name: str = ""
    text: str = ""
    names: list[str] = []


@dataclass
class Editor:
    """One design, and what there is to tell the user about the changes made to it."""

    text: str
    notices: list[str] = field(default_factory=list)
    reshaped: bool = False
    """Whether the form must be drawn again."""

    def worksheet(self) -> Worksheet:
        """Raises InputError if the text is not TOML."""
        origin, faults = parsed_bytes(self.text.encode(), ""), list[Fault]()
        content = normalized(origin.content, faults)
        if faults:  # Writing the design again would lose one of two keys that are spelled alike.
            raise InputError(*map(origin.problem, faults))
        return Worksheet(content)

    def save(self, sheet: Worksheet, *removed: KeyPath) -> None:
        self.text = rewritten(self.text, sheet.content, removed)

    def set_value(self, sheet: Worksheet, name: str, text: str) -> None:
        table, _, rest = name.partition(".")
        is_note = table in ("sources", "uncertainty")
        if not (slot := sheet.slot_of(rest if is_note else name)):
            raise refusal(f"This design has no field {name}.", "Reload the page.")
        value = (text.strip() or None) if table == "sources" else value_of(text, slot.shape)
        if is_note:
            if slot.arm == "treated" and name.endswith(slot.name) and table == "sources":
                move_notes(sheet, slot.whole_name, f"{slot.whole_name}.control", (table,), True)
            put_at(sheet.content, sheet.notes_in(table).get(rest) or tuple(name.split(".")), value)
            return
        if isinstance(slot.key.default, PerArm) and name != slot.name:
            usual: dict[str, int] = dict(zip(ARM_NAMES, map(int, slot.key.default), strict=True))
            sheet.put(slot.name, sheet.get(slot.name) or usual)
            value = usual[name.rpartition(".")[2]] if value is None else value
        sheet.put(name, value)

    def set_arms(self, sheet: Worksheet, name: str, by_arm: bool) -> None:
        arms = [sheet.get(f"{name}.{arm}") for arm in ARM_NAMES]
        value = next((each for each in arms if each is not None), None)
        if value is not None:
            sheet.put(name, dict.fromkeys(ARM_NAMES, value) if by_arm else value)
        if None not in arms and arms[0] != arms[1]:
            self.notices.append("Both arms now have the control arm’s value.")


def refusal(rule: str, remedy: str) -> InputError:
    return InputError(Problem(rule, remedy))


def model_of(content: Content) -> Model | None:
    """Return the model of the main design, or None if it is not valid."""
    main = {k: v for k, v in content.items() if k not in ("scenarios", "uncertainty", "sources")}
    with contextlib.suppress(MedreportError):
        return solved(load(main).tables).model
    return None


def stated(value: Any, keeps_arms: bool = False) -> Any:
    """Write a calculated value as a person would type it."""
    if isinstance(value, PerArm):
        arms = {arm: stated(own) for arm, own in vars(value).items() if own is not None}
        is_one = len(arms) == len(ARM_NAMES) and len(set(arms.values())) == 1
        return arms["control"] if is_one and not keeps_arms else arms
    if not isinstance(value, float):
        return value
    # A ratio for a small unit has its digits in its distance from 1.
    zeros = max(-math.floor(math.log10(max(abs(value - 1), 1e-6))) - 1, 0)
    # A value that went through other terms and came back should again be as it was typed.
    short = typed(value, _DIGITS - 2 + zeros)
    is_same = abs(float(short) - value) <= 10.0 ** (1 - _DIGITS - zeros) * abs(value) / 2
    text = short if is_same else typed(value, _DIGITS + zeros)
    return TypedFloat(text) if "." in text else int(text)


def forget(sheet: Worksheet, is_gone: Callable[[str], bool]) -> list[KeyPath]:
    """Remove the sources, ranges and overrides of inputs that are gone. Return lost scenarios."""
    for table in ("sources", "uncertainty"):
        for name, path in sheet.notes_in(table).items():
            if is_gone(name):
                put_at(sheet.content, path, None)
    emptied: list[KeyPath] = []
    for position, scenario in reversed(list(enumerate(sheet.scenarios))):
        overrides = Worksheet({"own": scenario}).notes_in("own")
        gone = [path[1:] for name, path in overrides.items() if is_gone(name)]
        for path in gone:
            put_at(scenario, path, None, is_top=False)
        if gone and set(scenario) <= {"name"}:
            emptied.append(("scenarios", position))
            put_at(sheet.content, emptied[-1], None)
    return emptied


def any_of(*names: str) -> Callable[[str], bool]:
    """Return a test of whether a dotted name is one of these, or lies within one."""
    return lambda name: any(f"{name}.".startswith(f"{own}.") for own in names)


def move_notes(
    sheet: Worksheet, old: str, new: str, tables: tuple[str, ...], exact: bool = False
) -> None:
    for table in tables:
        for name, path in sheet.notes_in(table).items():
            if name == old or (not exact and any_of(old)(name)):
                value = _popped(sheet.content, path)
                put_at(sheet.content, (table, *(new + name.removeprefix(old)).split(".")), value)


def _popped(content: Mapping[str, Any], path: KeyPath) -> Any:
    value: Any = content
    for step in path:
        value = value[step]
    put_at(content, path, None)
    return value

"""The changes that bring others with them: of a type, the aim, the mediators, or a way to state."""

from collections.abc import Iterator
from itertools import count
from typing import Any

from medreport.app.editing import Editor, any_of, forget, model_of, move_notes, refusal, stated
from medreport.app.words import label_of
from medreport.app.worksheet import Slot, Worksheet, is_id, put_at
from medreport.core import limits
from medreport.core.errors import InputError
from medreport.core.estimands import THROUGH
from medreport.core.spelling import folded
from medreport.core.text import series
from medreport.design.mediators import entries_in, ids_in, with_implied_tables
from medreport.design.rules import RANDOMIZATION, rule_faults
from medreport.estimators.registry import KEYS
from medreport.keys.key import FOLLOW_UP, MECHANISM, MEDIATORS, KeyPath
from medreport.models.estimator import METHOD
from medreport.outcomes.base import TOTAL_TEST
from medreport.pipeline.starting import starter_text
from medreport.planning.inputs import ESTIMANDS
from medreport.planning.restating import restatement
from medreport.randomization import SCHEMES

VARIABLES = ("mediator", MEDIATORS, "outcome", "effects", "cluster", FOLLOW_UP)
"""The tables that describe what is measured."""
_NOTES = ("sources", "uncertainty")


def starter_like(sheet: Worksheet, **changes: Any) -> str:
    kind: dict[str, Any] = {
        **sheet.kind.types,
        "mediators": len(sheet.mediators) or 1,
        "cluster": not sheet.scheme.independent,
        "secondary": sheet.is_secondary,
    }
    return starter_text(**kind | changes)


def swapped_starter(editor: Editor, sheet: Worksheet, **changes: Any) -> bool:
    """A starter whose variables are untouched gives way to another, so that no blank is left."""
    try:
        old, new = Editor(starter_like(sheet)), Editor(starter_like(sheet, **changes))
    except InputError:
        return False
    before, after = old.worksheet(), new.worksheet()
    own = [slot for slot in sheet.slots if sheet.get(slot.name) != before.get(slot.name)]
    for slot in own:
        before.put(slot.name, sheet.get(slot.name))
    old.save(before)
    is_shared = (slot.key.table not in VARIABLES and after.can_take(slot) for slot in own)
    if sorted(old.text.splitlines()) != sorted(editor.text.splitlines()) or not all(is_shared):
        return False
    for slot in own:
        after.put(slot.name, sheet.get(slot.name))
    new.save(after)
    editor.text = new.text
    return True


def set_aim(editor: Editor, sheet: Worksheet, secondary: bool) -> None:
    if secondary != sheet.is_secondary and not swapped_starter(editor, sheet, secondary=secondary):
        before = _stated_slots(sheet)
        put_at(sheet.content, (MECHANISM,), {} if secondary else None)
        tidy(editor, sheet, before, [s for s in before if s.key.table == MECHANISM])


def set_follow_up(editor: Editor, sheet: Worksheet, has_table: bool) -> None:
    before = _stated_slots(sheet)
    put_at(sheet.content, (FOLLOW_UP,), sheet.content.get(FOLLOW_UP, {}) if has_table else None)
    tidy(editor, sheet, before, [slot for slot in before if not sheet.applies(slot)])


def set_method(editor: Editor, sheet: Worksheet, name: str) -> None:
    before = _stated_slots(sheet)
    sheet.put(METHOD, name or None)
    tidy(editor, sheet, before, [])


def set_scheme(editor: Editor, sheet: Worksheet, name: str) -> None:
    scheme = SCHEMES.get(name, next(iter(SCHEMES.values())))
    if scheme is sheet.scheme or not swapped_starter(editor, sheet, cluster=not scheme.independent):
        before = _stated_slots(sheet)
        sheet.put(RANDOMIZATION, name or None)
        for other, each in SCHEMES.items():
            own = sheet.content.get(other, {}) if each is scheme and each.keys else None
            put_at(sheet.content, (other,), own)
        tidy(editor, sheet, before, [])


def set_type(editor: Editor, sheet: Worksheet, table: str, name: str) -> None:
    """Values on the old type's scale go, and are not replaced by invented ones."""
    if name == sheet.type_in(table) or (
        table in sheet.kind.types and swapped_starter(editor, sheet, **{table: name})
    ):
        return

    def changes_meaning(slot: Slot) -> bool:
        if table == "outcome":
            return "outcome" in (slot.key.unit or "")
        is_slope = slot.group == "indirect" and not (slot.key.states or slot.key.unit == "share")
        return (is_slope or slot.group == "mediator baseline") and slot.mediator in (None, table)

    before = _stated_slots(sheet)
    sheet.put(f"{table}.type", name)
    if sheet.get(TOTAL_TEST) == sheet.kind.outcome.conventional_test:
        sheet.put(TOTAL_TEST, Worksheet(sheet.content).kind.outcome.conventional_test)
    tidy(editor, sheet, before, [slot for slot in before if changes_meaning(slot)], ends_pilot=True)


def _stated_slots(sheet: Worksheet) -> list[Slot]:
    return [slot for slot in sheet.slots if sheet.get(slot.name) is not None]


def tidy(
    editor: Editor,
    old: Worksheet,
    before: list[Slot],
    gone: list[Slot],
    ends_pilot: bool = False,
    removed: tuple[KeyPath, ...] = (),
) -> None:
    """Remove `gone` and whatever the design can no longer take, save it, and say what went."""
    sheet = Worksheet(old.content)
    for slot in gone:
        sheet.put(slot.whole_name, None)
    for name in list(_foreign(sheet)):
        sheet.put(name, None)
    if not any(key.table == FOLLOW_UP for key in sheet.kind.keys):
        sheet.content.pop(FOLLOW_UP, None)
    lost = [slot for slot in before if slot in gone or sheet.get(slot.name) is None]
    after = {slot.whole_name for slot in Worksheet(sheet.content).slots}
    names = {slot.whole_name for slot in lost} | {s.whole_name for s in old.slots} - after
    scenarios = forget(sheet, any_of(*names))
    labels = [label_of(slot, old) for slot in lost]
    labels += [f"{len(scenarios)} of the scenarios"] * bool(scenarios)
    if ends_pilot and sheet.content.pop("pilot", None):
        labels.append("the account of the pilot")
    editor.save(sheet, *removed, *scenarios)
    if labels:
        editor.notices.append(f"No longer needed, and removed: {series(labels)}. Undo goes back.")


def _foreign(sheet: Worksheet) -> Iterator[str]:
    faults = {fault.path for fault in rule_faults(with_implied_tables(sheet.content))}
    for slot in _stated_slots(sheet):
        is_choice = slot.key.table == "analysis" and slot.shape.widget == "choice"
        if not sheet.can_take(slot) or (is_choice and sheet.path(slot.name) in faults):
            yield slot.whole_name


def set_way(editor: Editor, sheet: Worksheet, old: str, new: str) -> None:
    before, after = sheet.slot_of(old), sheet.slot_of(new)
    if not (before and after and before.is_like(after)) or sheet.get(old) is None:
        return
    model = model_of(sheet.content)
    changes = model and restatement(model, before.whole_name, after.whole_name)
    if not model:
        rule = "A value can be converted only while the design has no errors."
        raise refusal(rule, "Mend those first, or clear the value.")
    old_name, new_name = (s.name if s.arm == "treated" else s.whole_name for s in (before, after))
    for name, path in sheet.notes_in("uncertainty").items():
        if any_of(old_name)(name):
            put_at(sheet.content, path, None)
            editor.notices.append("Its 95% range was removed. Enter it again in the new terms.")
    if not changes:
        sheet.put(old_name, None)
        sheet.put(f"sources.{old_name}", None)
        editor.notices.append("This cannot be worked out from the old value, so please enter it.")
    for name, value in (changes or {}).items():
        slot = sheet.slot_of(name)
        sheet.put(name, stated(value, keeps_arms=bool(slot and slot.shape.arms_are_optional)))
    if after.arm == "treated":  # The source that served the control arm alone must now say so.
        move_notes(sheet, after.whole_name, f"{after.whole_name}.control", ("sources",), exact=True)
    move_notes(sheet, old_name, new_name, ("sources",))
    editor.save(sheet)


def add_entry(editor: Editor, sheet: Worksheet, name: str) -> None:
    if name == MEDIATORS:
        _add_mediator(editor, sheet)
        return
    entries = sheet.get(name) or []
    sheet.put(name, [*(entries if isinstance(entries, list) else [entries]), {}])
    editor.save(sheet)


def remove_entry(editor: Editor, sheet: Worksheet, name: str) -> None:
    path = sheet.path(name)
    if name in sheet.mediators:
        _remove_mediator(editor, sheet, name)
        return
    sheet.put(name, None)
    editor.save(sheet, *[path] * isinstance(path[-1], int))


def _add_mediator(editor: Editor, sheet: Worksheet) -> None:
    number = (len(sheet.mediators) or 1) + 1
    if number > limits.MEDIATORS or swapped_starter(editor, sheet, mediators=number):
        return
    if not sheet.mediators:
        _as_list(editor, sheet)
        sheet = editor.worksheet()
    free = next(id_ for n in count(number) if (id_ := f"m{n}") not in ids_in(sheet.content))
    sheet.content[MEDIATORS].append({"id": free})
    editor.save(sheet)


def _as_list(editor: Editor, sheet: Worksheet) -> None:
    """Make the one [mediator] the first of the [[mediators]]."""
    first = {"id": "m1", "type": sheet.type_in("mediator")}
    several = Worksheet({**sheet.content, MEDIATORS: [first]}).kind
    effect = next((s for s in _stated_slots(sheet) if s.group == "indirect"), None)
    if effect and not several.accepts(f"{MEDIATORS}.m1.{effect.key.field}"):
        set_way(editor, sheet, effect.name, several.outcome.slope_key)
        sheet = editor.worksheet()
    moving = [s for s in sheet.slots if s.key.table == "mediator" or s.group == "indirect"]
    before = [slot for slot in _stated_slots(sheet) if slot not in moving]
    sheet.content[MEDIATORS] = [first]
    for slot in moving:
        _move(sheet, slot.name, f"{MEDIATORS}.m1.{slot.key.field}")
    sheet.content.pop("mediator", None)
    tidy(editor, sheet, before, [], ends_pilot=True)


def _remove_mediator(editor: Editor, sheet: Worksheet, start: str) -> None:
    left, path = len(sheet.mediators) - 1, sheet.path(start)
    if not left or swapped_starter(editor, sheet, mediators=left):
        return
    _rename_estimand(sheet, start.partition(".")[2], None)
    correlation = sheet.get("design.mediator_correlation")
    if isinstance(correlation, list) and all(isinstance(row, list) for row in correlation):
        for row in (*correlation, correlation):
            put_at(row, path[1:], None)
    sheet.put(start, None)
    sheet.content.pop("pilot", None)
    editor.save(sheet, path, *forget(sheet, any_of(start)))
    if left == 1:
        _as_one(editor, editor.worksheet())


def _as_one(editor: Editor, sheet: Worksheet) -> None:
    (start,), (entry,) = sheet.mediators, entries_in(sheet.content)
    before = [slot for slot in _stated_slots(sheet) if not slot.mediator]
    _rename_estimand(sheet, str(entry.get("id")), None)
    sheet.put("mediator.type", sheet.type_in(start))
    for slot in (slot for slot in sheet.slots if slot.mediator and slot.key.field != "id"):
        table = "effects" if f"effects.{slot.key.field}" in KEYS else "mediator"
        _move(sheet, slot.name, f"{table}.{slot.key.field}")
    del sheet.content[MEDIATORS]
    sheet.content.setdefault("effects", {})
    tidy(editor, sheet, before, [])


def _move(sheet: Worksheet, old: str, new: str) -> None:
    if (value := sheet.get(old)) is not None:
        sheet.put(old, None)
        sheet.put(new, value)
    move_notes(sheet, old, new, _NOTES)
    for scenario in sheet.scenarios:
        move_notes(Worksheet({"own": scenario}), old, new, ("own",))


def rename_mediator(editor: Editor, sheet: Worksheet, start: str, text: str) -> None:
    old, new = start.partition(".")[2], folded(text)
    if new == old:
        return
    if not is_id(new) or new in ids_in(sheet.content):
        rule = f"The id stays “{old}”: it must be one plain word that no other mediator has."
        raise refusal(rule, "Start it with a letter, and put the full name under “Mediator”.")
    sheet.put(f"{start}.id", new)
    _rename_estimand(sheet, old, new)
    move_notes(sheet, start, f"{MEDIATORS}.{new}", _NOTES)
    for scenario in sheet.scenarios:
        move_notes(Worksheet({"own": scenario}), start, f"{MEDIATORS}.{new}", ("own",))
    for interval in sheet.get("pilot.intervals") or ():
        if isinstance(interval, dict) and any_of(start)(name := str(interval.get("input"))):
            interval["input"] = f"{MEDIATORS}.{new}{name.removeprefix(start)}"
    editor.save(sheet)


def _rename_estimand(sheet: Worksheet, old: str, new: str | None) -> None:
    if (listed := sheet.get(ESTIMANDS)) is not None:
        names = listed if isinstance(listed, list) else [listed]
        renamed = (new and THROUGH + new if name == THROUGH + old else name for name in names)
        sheet.put(ESTIMANDS, list(filter(None, renamed)) or None)

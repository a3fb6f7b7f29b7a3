"""The reply to a change in the form: the new text, and everything that follows from it at once."""

from collections.abc import Sequence
from dataclasses import asdict
from typing import Any

from pydantic import BaseModel

from medreport.app import comparing, remarks, reshaping
from medreport.app.answer import PlannerAnswer
from medreport.app.editing import Edit, Editor
from medreport.app.form import STEPS, Form
from medreport.app.rendering import rendered
from medreport.app.worksheet import Worksheet
from medreport.core.errors import IncoherentDesignError, InputError, MedreportError, Problem
from medreport.design.loader import load_bytes
from medreport.design.rules import RANDOMIZATION
from medreport.models.estimator import METHOD
from medreport.pipeline.starting import starter_text
from medreport.planning.calculation import calculation_of, solved_design
from medreport.planning.solving import SolvedDesign

Reply = dict[str, Any]

# A larger grid is left to a worker, so that it holds up no keystroke.
_MOST_CELLS_AT_ONCE = 40


class ChangeRequest(BaseModel):
    text: str
    edits: list[Edit] = []
    shown: list[str] = []
    """The names of the form's controls. If there are none, the reply has the whole form."""


def reply_to(change: ChangeRequest) -> Reply:
    editor = Editor(change.text, reshaped=not change.shown)
    for edit in change.edits:
        try:
            _apply(editor, edit)
        except MedreportError as error:
            editor.notices += (f"{each.rule} {each.remedy}" for each in problems_of(error)[:1])
            editor.reshaped = True
    sheet = design = None
    reply: Reply = {"text": editor.text, "notices": list(dict.fromkeys(editor.notices))}
    problems: Sequence[Problem] = ()
    try:
        sheet = editor.worksheet()
        design = solved_design(load_bytes(editor.text.encode(), ""))
        if is_quick(design):
            reply |= answer_of(PlannerAnswer(sheet, design, calculation_of(design, {})))
    except MedreportError as error:
        problems, design = problems_of(error), None
    reply["complaints"] = list(map(asdict, remarks.complaints(problems, sheet)))
    if not sheet:
        return reply
    if editor.reshaped:
        listed = [estimand.id for estimand in design.plan.listed] if design else []
        reply["form"] = rendered("form", form=Form(sheet, set(change.shown), listed), steps=STEPS)
    return reply | {
        "hidden": remarks.inapplicable(sheet),
        "defaults": remarks.defaults(sheet, design),
        "notes": remarks.notes(sheet, design) if design else {},
    }


def problems_of(error: MedreportError) -> list[Problem]:
    listed = error.problems if isinstance(error, InputError | IncoherentDesignError) else ()
    return list(listed) or [Problem(str(error), "")]


def is_quick(design: SolvedDesign) -> bool:
    """A mixed set is solved over many points, and a grid or a planned size solves it many times."""
    mediators = design.model.mediators
    is_mixed = any(map(mediators.is_event, mediators.ids))
    if not design.plan.is_secondary:
        return not (design.inputs.sizes_by_simulation or (is_mixed and design.plan.planned_n))
    gridded = design.inputs.unstated if mediators.ids[1:] else mediators.ids or [None]
    grids = map(design.model.grid_of, gridded)
    cells = sum((len(shifts) + 1) * len(strengths) for shifts, strengths in grids)
    return cells <= _MOST_CELLS_AT_ONCE and not is_mixed


def answer_of(summary: PlannerAnswer) -> Reply:
    parts = {name: rendered(name, s=summary) for name in ("answer", "powers", "diagram")}
    return {"parts": parts, "total": summary.calculation.verdict.randomized.total}


def _apply(editor: Editor, edit: Edit) -> None:
    if edit.action in ("text", "new"):
        editor.text = edit.text if edit.action == "text" else _new(editor)
        editor.reshaped = True
        return
    sheet, name = editor.worksheet(), edit.name
    slot = sheet.slot_of(name) if edit.action == "set" else None
    field = slot.key.field if slot and slot.name == name else None
    is_plain = edit.action == "set" and not (slot and slot.shape.widget in ("choice", "choices"))
    editor.reshaped |= not is_plain
    match edit.action:
        case "set" if field == "type":
            reshaping.set_type(editor, sheet, name.rpartition(".")[0], edit.text)
        case "set" if field == "id" and slot and slot.mediator:
            editor.reshaped = True
            reshaping.rename_mediator(editor, sheet, slot.mediator, edit.text)
        case "set" if name == RANDOMIZATION:
            reshaping.set_scheme(editor, sheet, edit.text)
        case "set" if name == METHOD:
            reshaping.set_method(editor, sheet, edit.text)
        case "set":
            editor.set_value(sheet, name, edit.text)
            editor.save(sheet)
        case "arms":
            editor.set_arms(sheet, name, by_arm=bool(edit.text))
            editor.save(sheet)
        case "way":
            reshaping.set_way(editor, sheet, name, edit.text)
        case "aim":
            reshaping.set_aim(editor, sheet, edit.text == "secondary")
        case "follow-up":
            reshaping.set_follow_up(editor, sheet, bool(edit.text))
        case "add":
            reshaping.add_entry(editor, sheet, name)
        case "remove":
            reshaping.remove_entry(editor, sheet, name)
        case "scenario":
            texts = (
                (edit.text, editor.text)
                if "keeps_pinned" in edit.names
                else (editor.text, edit.text)
            )
            comparing.add_scenario(editor, *texts, name)
        case "pilot":
            from medreport.app.piloting import accept  # The readers of data are slow to import.

            accept(editor, sheet, edit.text, edit.names)


def _new(editor: Editor) -> str:
    """Return a starter of the present kind, or the usual one if there is none such."""
    try:
        sheet: Worksheet = editor.worksheet()
        return reshaping.starter_like(sheet)
    except InputError:
        return starter_text(None, "continuous")

"""A pilot's data in the planner: its columns, its estimates, and taking them into the design."""

import copy
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import click

from medreport.app.comparing import in_words
from medreport.app.editing import Editor, any_of, forget, refusal
from medreport.app.reshaping import VARIABLES, tidy
from medreport.app.words import label_of
from medreport.app.worksheet import Slot, Worksheet
from medreport.core.estimands import INDIRECT, THROUGH
from medreport.core.numbers import number
from medreport.core.progress import Progress
from medreport.core.spelling import folded
from medreport.data.dataset import Dataset, read_dataset
from medreport.data.flags import column_names
from medreport.data.request import Request
from medreport.design.rules import RANDOMIZATION
from medreport.estimators.registry import KEYS
from medreport.keys.key import FOLLOW_UP
from medreport.models.estimator import METHOD, TEST
from medreport.outcomes.base import TOTAL_TEST
from medreport.outcomes.follow_up import AT, DROPOUT, MEDIATOR_AT, MINIMUM, RECRUITMENT
from medreport.pilot.calibration import PilotDesign, design_from_pilot
from medreport.pilot.fitting import Options, kind_for, methods_for
from medreport.pipeline.data_flags import request_from
from medreport.planning.inputs import ESTIMANDS

COVARIATES, TIME_UNIT = "analysis.covariates", f"{FOLLOW_UP}.unit"


@dataclass(frozen=True)
class PilotEstimate:
    name: str
    label: str
    now: str
    estimate: str
    interval: str


def columns_in(content: bytes, file: str, sheet: str, encoding: str) -> list[str]:
    request = Request(Path(file), "", (), "", sheet=sheet or None, encoding=encoding or None)
    return column_names(content, request)


def dataset_in(content: bytes, file: str, flags: Sequence[tuple[str, str]]) -> Dataset:
    try:
        return read_dataset(request_from(file, flags), content)
    except click.ClickException as error:
        raise refusal(error.format_message(), "ChangeRequest that choice.") from None


def pilot_design(
    dataset: Dataset, sheet: Worksheet, adjust: bool, progress: Progress
) -> PilotDesign:
    """The pilot is fitted by the design's own estimator, if that suits its variables."""
    usual = kind_for(dataset).methods[-1] if sheet.is_secondary else None
    stated = folded(str(sheet.get(METHOD)))
    method = next((name for name in methods_for(dataset) if folded(name) == stated), usual)
    test = sheet.get(TEST) if isinstance(sheet.get(TEST), str) else None
    return design_from_pilot(dataset, Options(test=test, method=method, adjust=adjust), progress)


def _estimated(pilot: Worksheet) -> Iterator[Slot]:
    for slot in pilot.slots:
        is_input = slot.key.name in KEYS and slot.key.table != "analysis"
        is_input &= slot.key.table != FOLLOW_UP or slot.name == DROPOUT
        if is_input and pilot.get(slot.name) is not None:
            yield slot


def is_same_kind(sheet: Worksheet, pilot: Worksheet) -> bool:
    def kind(each: Worksheet) -> object:
        return each.kind, [(start, each.type_in(start)) for start in each.mediators], each.scheme

    return kind(sheet) == kind(pilot) and _agree(sheet, pilot, TIME_UNIT, AT)


def _agree(sheet: Worksheet, pilot: Worksheet, *names: str) -> bool:
    return all(sheet.get(name) == pilot.get(name) for name in names)


def estimates(sheet: Worksheet, pilot: Worksheet) -> list[PilotEstimate]:
    def interval(slot: Slot) -> str:
        own = (i for i in pilot.get("pilot.intervals") or () if i["input"] == slot.whole_name)
        return ", ".join(
            f"{'' if slot.arm else i.get('arm', '')} {number(i['lower'])} to {number(i['upper'])}"
            for i in own
            if slot.arm in (None, i.get("arm"))
        )

    def rounded(value: Any) -> Any:
        if isinstance(value, dict):
            return {arm: rounded(own) for arm, own in value.items()}
        if isinstance(value, list):
            return list(map(rounded, value))
        return value if isinstance(value, str) else number(value, 4)

    return [
        PilotEstimate(
            slot.name,
            label_of(slot, pilot),
            in_words(sheet.get(slot.name) if _is_kept(slot, sheet, pilot) else None, slot.shape),
            in_words(rounded(value), slot.shape),
            interval(slot),
        )
        for slot in _estimated(pilot)
        for value in [pilot.get(slot.name)]
    ]


def accept(editor: Editor, sheet: Worksheet, text: str, names: Sequence[str]) -> None:
    """Take these estimates from the design that a pilot gave. The trial's own choices stay."""
    pilot = Editor(text).worksheet()
    if not is_same_kind(sheet, pilot):
        _take_kind(editor, sheet, pilot)
        sheet = editor.worksheet()
    taken = [slot for slot in _estimated(pilot) if slot.name in names]
    for slot in taken:
        for other in sheet.slots:
            is_restated = other.group and (other.group, other.mediator) == (
                slot.group,
                slot.mediator,
            )
            if is_restated and pilot.get(other.name) is None and sheet.get(other.name) is not None:
                sheet.put(other.name, None)
                _forget_notes(sheet, other.name)
    for slot in taken:
        sheet.put(slot.name, copy.deepcopy(pilot.get(slot.name)))
        _forget_notes(sheet, slot.whole_name)
        source = f"sources.{slot.whole_name}"
        sheet.put(source, pilot.get(source))
    for slot in sheet.slots:  # A key that only went with one that was replaced would be refused.
        if not sheet.applies(slot):
            sheet.put(slot.name, None)
            _forget_notes(sheet, slot.name)
    sheet.put(COVARIATES, pilot.get(COVARIATES) or None)
    sheet.content["pilot"] = pilot.content["pilot"]
    editor.save(sheet)
    editor.notices.append(f"{len(taken)} of the pilot’s estimates are now in the design.")


def _forget_notes(sheet: Worksheet, name: str) -> None:
    """The old value's source and range do not describe the new one. Scenarios still may."""
    notes: dict[str, Any] = {
        table: sheet.content[table]
        for table in ("sources", "uncertainty")
        if table in sheet.content
    }
    forget(replace(sheet, content=notes), any_of(name))
    for table in ("sources", "uncertainty"):
        sheet.put(table, notes.get(table))


def _is_kept(slot: Slot, sheet: Worksheet, pilot: Worksheet) -> bool:
    """Whether what the design says under this key still holds with the pilot's variables."""
    if slot.key.table not in VARIABLES or is_same_kind(sheet, pilot):
        return True
    if slot.name in (RECRUITMENT, MINIMUM, MEDIATOR_AT):  # These are the trial's own choices.
        return _agree(sheet, pilot, TIME_UNIT)
    is_of_outcome = slot.key.table in ("outcome", FOLLOW_UP) or slot.group == "total"
    is_alike = sheet.kind.outcome is pilot.kind.outcome and _agree(sheet, pilot, TIME_UNIT, AT)
    return is_of_outcome and is_alike


def _take_kind(editor: Editor, sheet: Worksheet, pilot: Worksheet) -> None:
    """Take the pilot's variables, without their values."""
    before = [slot for slot in sheet.slots if sheet.get(slot.name) is not None]
    kept = {s.name: sheet.get(s.name) for s in before if _is_kept(s, sheet, pilot)}
    lost = [slot.whole_name for slot in sheet.slots if not _is_kept(slot, sheet, pilot)]
    if sheet.get(TOTAL_TEST) == sheet.kind.outcome.conventional_test:
        kept[TOTAL_TEST] = pilot.kind.outcome.conventional_test
    if THROUGH in str(kept.get(ESTIMANDS)):
        kept[ESTIMANDS] = [INDIRECT.treated.id]
        editor.notices.append("The trial is now sized for the indirect effect as a whole.")
    for name in (*VARIABLES, RANDOMIZATION):
        sheet.put(name, copy.deepcopy(pilot.get(name)))
    after = Worksheet(sheet.content)
    for slot in _estimated(pilot):
        after.put(slot.name, None)
    for name, value in kept.items():
        after.put(name, pilot.get(name) if name == RANDOMIZATION else value)
    removed = forget(after, any_of(*lost))
    tidy(editor, sheet, [slot for slot in before if slot.name in kept], [], removed=tuple(removed))
    also = ", and the trial’s own recruitment and follow-up" * (FOLLOW_UP in sheet.content)
    editor.notices.append(f"The variables are now the pilot’s. Check their names and units{also}.")

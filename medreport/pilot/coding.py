"""Codes the treatment, the mediator and the outcome, and says how."""

from dataclasses import dataclass

import numpy as np

from medreport.core.normal import Array, Flags
from medreport.core.text import series
from medreport.pilot.columns import Column
from medreport.pilot.files.sheet import comparable
from medreport.pilot.request import Request

_YES, _NO = {"1", "yes", "y", "true"}, {"0", "no", "n", "false"}
_TREATED = _YES | {"treated", "treat", "treatment", "intervention", "active", "experimental"}
_CONTROL = _NO | {"control", "placebo", "usual care", "untreated", "sham"}
_LEVELS_LISTED = 8


@dataclass(frozen=True)
class Variable:
    values: Array
    """NaN where missing; 0 and 1 if binary."""
    binary: bool
    name: str
    """As it will read in the documents."""
    coding: str

    @property
    def type(self) -> str:
        return "binary" if self.binary else "continuous"


def code_treatment(column: Column, request: Request) -> Variable:
    levels = _levels(column, request)
    if len(levels) > 2:
        rule = f"The treatment has {len(levels)} levels, so there is a third arm: "
        remedy = "More than two arms are not supported. Keep two of them, or pool the others."
        raise request.refusal(f"{rule}{_listed(column, levels)}.", remedy, column.name)
    treated = _positive(column, request.treated, "--treated", "is treated", request)
    control = next(level for level in levels if level != treated)
    coding = f"{column.name} = {column.label(treated)} is treated"
    coding = f"Treatment: {coding}, and {column.label(control)} is control."
    return Variable(_indicator(column, column.values == treated), True, column.name, coding)


def code_mediator(column: Column, request: Request) -> Variable:
    threshold = request.mediator_at_least
    if threshold is None:
        return _coded(column, "Mediator", request.mediator_level, "--mediator-level", request)
    if request.mediator_level is not None or not column.numeric:
        rule = "A threshold needs a mediator that is numeric, and no --mediator-level."
        raise request.refusal(rule, "Use only the flag that fits the column.", column.name)
    name = f"{column.name} of at least {threshold:.12g}"
    coding = f"Mediator: {name} counts as yes, and less as no."
    return Variable(_indicator(column, column.values >= threshold), True, name, coding)


def code_outcome(column: Column, request: Request) -> Variable:
    return _coded(column, "Outcome", request.event, "--event", request)


def _coded(column: Column, role: str, level: str | None, flag: str, request: Request) -> Variable:
    levels = _levels(column, request)
    if len(levels) == 2:
        positive = _positive(column, level, flag, "counts as yes", request)
        other, label = next(value for value in levels if value != positive), column.label(positive)
        name = column.name if comparable(label) in _YES else f"{column.name} = {label}"
        coding = f"{role}: {column.name} = {label} counts as yes, and {column.label(other)} as no."
        return Variable(_indicator(column, column.values == positive), True, name, coding)
    if not column.numeric or level is not None:
        rule = f"It has {len(levels)} levels: {_listed(column, levels)}."
        remedy = f"Recode it to two levels, or to numbers and leave out {flag}."
        raise request.refusal(rule, remedy, column.name)
    return Variable(column.values, False, column.name, f"{role}: {column.name}, as a number.")


def _levels(column: Column, request: Request) -> list[float]:
    levels: list[float] = np.unique(column.values[~np.isnan(column.values)]).tolist()
    if len(levels) < 2:
        rule = f"It has only one level, {_listed(column, levels)}." if levels else "It is empty."
        raise request.refusal(rule, "Check that it is the right column.", column.name)
    return levels


def _listed(column: Column, levels: list[float]) -> str:
    shown = [f'"{column.label(level)}"' for level in levels[:_LEVELS_LISTED]]
    return series([*shown, "others"] if levels[_LEVELS_LISTED:] else shown)


def _positive(
    column: Column, stated: str | None, flag: str, meaning: str, request: Request
) -> float:
    """The level that is coded 1: the one named, or the one that convention makes plain."""
    low, high = levels = _levels(column, request)
    words = {level: comparable(column.labels.get(level, f"{level:g}")) for level in levels}
    if stated is not None:
        for level in levels:
            if comparable(stated) == words[level] or (column.numeric and stated in _forms(level)):
                return level
        rule = f'It has no level "{stated}"'
    else:
        yes, no = (_TREATED, _CONTROL) if flag == "--treated" else (_YES, _NO)
        for level, other in [(low, high), (high, low)]:
            named = words[other] in no - _NO and words[level] not in no
            if named or (words[level] in yes and words[other] in no):
                return level
        if column.numeric and levels == [0, 1]:
            return high
        rule = f"It is not clear which level {meaning}"
    remedy = f"Name the level that {meaning} with {flag}."
    raise request.refusal(f"{rule}; its levels are {_listed(column, levels)}.", remedy, column.name)


def _forms(number: float) -> set[str]:
    return {f"{number:g}", str(number)}


def _indicator(column: Column, condition: Flags) -> Array:
    return np.where(np.isnan(column.values), np.nan, condition)

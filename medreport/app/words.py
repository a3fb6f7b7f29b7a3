"""The planner's words for a design's choices, and for messages that were written for a file."""

import re
from collections import Counter
from collections.abc import Mapping

from medreport.app.worksheet import Slot, Worksheet
from medreport.core.estimands import NATURAL_EFFECTS, Estimand
from medreport.core.text import shortened
from medreport.pipeline.naming import words

# A choice that is missing here is shown as the design file spells it.
_CHOICES = {
    "1": "One-sided",
    "2": "Two-sided",
    "individual": "Individuals",
    "cluster": "Clusters",
    "time-to-event": "Time to an event",
    "rmpw": "Weighting (RMPW)",
    "regression": "Regression, with a slope in each arm",
    "baron-kenny": "Regression, with one slope (Baron–Kenny)",
    "logistic": "Logistic regression",
    "joint": "Joint significance of both paths",
    "wald": "Wald",
    "formula": "By formula",
    "simulation": "By simulation",
    "z": "Large-sample z test",
    "t": "t test, or ANCOVA if adjusted",
    "chi-square": "Chi-square test",
    "log-rank": "Log-rank test",
    "model": "From the model",
    "robust": "Robust (HC3)",
    "known-ratio": "Weights taken as known",
    "two-step": "Weights estimated (two-step)",
    "score": "One risk score",
    "gaussian": "Ten normal covariates",
    "mixed": "Ten mixed covariates",
    "bootstrap": "Bootstrap",
    "rate-ratio": "Test of the rate ratio",
    "proportional-odds": "Proportional odds",
    "ordinal": "Ordered categories",
    "letter": "US Letter",
}
_FOR_A_FORM = {
    r"^\[\w+\] |(?<=\. )\[\w+\] ": "",
    r"\bAdd \w+ = [^;]*? under (its \[\[mediators\]\]|\[\w+\])": "Enter a value",
    r"Give both arms, as \{.*?\}": "Enter a value for each arm",
    r'"([\d.]+%)"': r"\1",
    r", in place of \w+(?=\.$)|^With sd: (?=t)": "",
    r"\b([Uu])nder \[sources\]": r"\1nder “Source”",
    r"Under \[\w+\]": "In the form",
    r"Remove uncertainty": "Clear each 95% range",
    r" under \[\w+\]": "",
    r"\[\[mediators\]\]": "mediators",
    r"With \[follow_up\]": "With a recruitment period",
    r"Add a \[follow_up\] table[^.]*": "Tick “Recruitment takes time”",
    r"With \[mechanism\]": "With a secondary aim",
    r"It must be a finite number\.": "This is not a number.",
}
_KEY = r"[a-z][._][a-z]"
_LONGEST_NAME = 40


def choice_label(choice: str) -> str:
    return _CHOICES.get(choice, capitalized(choice))


def capitalized(text: str) -> str:
    return text[:1].upper() + text[1:]


def singular(unit: object) -> str:
    return re.sub(r"^([a-z]{3,})(?<!s)s$", r"\1", str(unit))


def effect_label(estimand: Estimand, sheet: Worksheet, with_arm: bool = True) -> str:
    if estimand.mediator:
        name = sheet.mediator_name(f"mediators.{estimand.mediator}")
        return f"Through {shortened(name, _LONGEST_NAME)}"
    label = f"{estimand.kind.capitalize()} effect"
    if estimand.kind == "indirect" and sheet.mediators[1:]:
        label = "Through all the mediators"
    if estimand.arm and with_arm:
        return f"{label} under {shortened(sheet.arm_name(estimand.arm), _LONGEST_NAME)}"
    return label


def label_of(slot: Slot, sheet: Worksheet) -> str:
    """Name a field outside its own place in the form."""
    label = f"{slot.key.label}, {slot.arm} arm" if slot.arm else slot.key.label
    return f"{label} ({slot.mediator.partition('.')[2]})" if slot.mediator else label


def for_a_form(message: str, sheet: Worksheet, about: Slot | None = None) -> str:
    """Put each field's label in place of its key, and leave out the syntax of a file."""
    for pattern, replacement in _FOR_A_FORM.items():
        message = re.sub(pattern, replacement, message)
    for estimand in NATURAL_EFFECTS:
        message = message.replace(estimand.phrase, estimand.symbol)
        message = message.replace(estimand.symbol, words(estimand))
    message = re.sub(r"δ\[(.+?)\]", r"the effect through \1", message)
    labels = _labels(sheet, about.key.table if about else None) if re.search(_KEY, message) else {}
    message = re.sub(r"[a-z_]+(\.[a-z]\w*)*", lambda key: labels.get(key[0], key[0]), message)
    return re.sub(r"(^|[.?] )the ", r"\1The ", message)


def _labels(sheet: Worksheet, table: str | None) -> Mapping[str, str]:
    """A key without its table is one of the field's own table, or else one that no other has."""
    names = Counter(key.field for key in {slot.key for slot in sheet.slots})
    short = (slot.key for slot in sheet.slots if "_" in slot.key.field)
    labels = {key.field: key.label for key in short if key.table == table or names[key.field] == 1}
    labels |= {slot.whole_name: slot.key.label for slot in sheet.slots if "." in slot.name}
    return {name: f"“{label}”" for name, label in labels.items()}

"""Rules that span several keys. They read the raw content, so that one run reports everything."""

from collections.abc import Iterator, Mapping
from typing import Any

from medreport.core import limits
from medreport.core.spelling import folded
from medreport.core.text import series
from medreport.design.faults import Fault, value_at
from medreport.design.schema import INDIRECT_KEYS
from medreport.design.unsupported import CONTINUOUS_MEDIATOR_BINARY_OUTCOME
from medreport.design.values import BadValueError, Number

Content = Mapping[str, Any]

_DEFAULT_TYPES = {"mediator": "binary", "outcome": "continuous"}
_NEEDS = {
    ("mediator", "binary"): {
        "prevalence": "{ control = 0.35, treated = 0.55 }",
        "r_squared": "0.25 (or 0 if no covariate predicts the mediator)",
    },
    ("mediator", "continuous"): {"shift": "…", "residual_sd": "…"},
    ("outcome", "binary"): {"probability": "{ control = 0.30, treated = 0.40 }"},
}
# A key, and the type that the mediator or outcome must have for it to mean anything.
_APPLIES_TO = {
    ("mediator", "prevalence"): ("mediator", "binary"),
    ("mediator", "r_squared"): ("mediator", "binary"),
    ("mediator", "shift"): ("mediator", "continuous"),
    ("mediator", "residual_sd"): ("mediator", "continuous"),
    ("outcome", "sd"): ("outcome", "continuous"),
    ("outcome", "variance"): ("outcome", "continuous"),
    ("outcome", "probability"): ("outcome", "binary"),
    ("outcome", "residual_sd"): ("mediator", "continuous"),
    ("effects", "mediator_effect"): ("outcome", "continuous"),
}
_METHODS = {"binary": ["rmpw"], "continuous": ["regression", "baron-kenny"]}


def rule_faults(content: Content) -> Iterator[Fault]:
    types = {table: type_of(content, table) for table in _DEFAULT_TYPES}
    if types == {"mediator": "continuous", "outcome": "binary"}:
        yield Fault(("outcome", "type"), *CONTINUOUS_MEDIATOR_BINARY_OUTCOME)
    else:
        yield from _model_faults(content, types)
    yield from _effect_faults(content, types)
    yield from _plan_faults(content)


def type_of(content: Content, table: str) -> str | None:
    """The type of the mediator or outcome; None if its table or type is itself at fault."""
    if not isinstance(content.get(table), Mapping):
        return None
    stated = content[table].get("type", _DEFAULT_TYPES[table])
    return folded(stated) if isinstance(stated, str) and folded(stated) in _METHODS else None


def _has(content: Content, *path: str) -> bool:
    return value_at(content, path) is not None


def _number(content: Content, *path: str) -> float | None:
    try:
        return Number(share=True).parse(value_at(content, path))
    except BadValueError:
        return None


def _model_faults(content: Content, types: Mapping[str, str | None]) -> Iterator[Fault]:
    for (table, kind), needs in _NEEDS.items():
        for name, example in needs.items():
            if types[table] == kind and not _has(content, table, name):
                rule = f"It is required for a {kind} {table}."
                yield Fault((table, name), rule, f"Add {name} = {example} under [{table}].")
    for path, (table, kind) in _APPLIES_TO.items():
        if _has(content, *path) and types[table] not in (kind, None):
            rule = f"It applies only to a {kind} {table}, and this one is {types[table]}."
            yield Fault(path, rule, f'Remove it, or set type = "{kind}" under [{table}].')
    has_spread = _has(content, "outcome", "sd") or _has(content, "outcome", "variance")
    if types["outcome"] == "continuous" and not has_spread:
        rule = "A continuous outcome needs sd or variance."
        yield Fault(("outcome", "sd"), rule, "Add sd = … under [outcome].")
    has_score = types["mediator"] == "binary" and _number(content, "mediator", "r_squared")
    if has_score and types["outcome"] and not _has(content, "outcome", "score_correlation"):
        yield Fault(
            ("outcome", "score_correlation"),
            "It is required when mediator.r_squared is above 0.",
            "Add score_correlation = … under [outcome]; 0 means that the covariates which "
            "predict the mediator do not predict the outcome.",
        )
    method = value_at(content, ("analysis", "method"))
    for kind, methods in _METHODS.items():
        belongs_here = isinstance(method, str) and folded(method) in map(folded, methods)
        if belongs_here and types["mediator"] not in (kind, None):
            rule = f"This method sizes a trial with a {kind} mediator only."
            yield Fault(("analysis", "method"), rule, "Remove it to use the default method.")


def _effect_faults(content: Content, types: Mapping[str, str | None]) -> Iterator[Fault]:
    if not isinstance(content.get("effects"), Mapping):
        return
    stated = [name for name in INDIRECT_KEYS if _has(content, "effects", name)]
    rule = f"The indirect effect is exactly one of {series(INDIRECT_KEYS, 'or')}."
    if not stated:
        yield Fault(("effects", "nie"), rule, "Add one of them under [effects].")
    if stated[1:]:
        yield Fault(("effects", stated[-1]), rule, f"Keep only one of {series(stated)}.")
    has_total = _has(content, "effects", "ate") or _has(content, "effects", "nde")
    if "proportion_mediated" in stated and types["outcome"] == "continuous" and not has_total:
        rule = "A share of the total effect needs the total effect."
        yield Fault(("effects", "proportion_mediated"), rule, "Add ate = … under [effects].")


def _plan_faults(content: Content) -> Iterator[Fault]:
    alpha, power = (_number(content, "design", name) for name in ("alpha", "power"))
    if alpha and power and power <= alpha <= 0.5:
        remedy = "Check that alpha and power are not swapped; power is usually 0.8 or 0.9."
        yield Fault(("design", "power"), f"It must be above alpha, which is {alpha:g}.", remedy)
    weights = [_number(content, "design", "allocation", arm) or 0 for arm in ("control", "treated")]
    if min(weights) > 0 and max(weights) / min(weights) > limits.ALLOCATION_RATIO:
        rule = f"The ratio is beyond the limit of {limits.ALLOCATION_RATIO:,} to 1."
        yield Fault(("design", "allocation"), rule, "Use closer weights.")
    estimands = value_at(content, ("design", "estimands"))
    if estimands == []:
        remedy = "List at least one, or remove the key to size for every natural effect."
        yield Fault(("design", "estimands"), "The list is empty.", remedy)
    if isinstance(estimands, list):
        names = [folded(name) for name in estimands if isinstance(name, str)]
        if len(set(names)) < len(names):
            yield Fault(("design", "estimands"), "An estimand is listed twice.", "List each once.")

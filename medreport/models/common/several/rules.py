"""Which keys each of the [[mediators]] needs, and which cannot stand together."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import Any

from medreport.core.text import series
from medreport.keys.key import MEDIATORS, Draft, Fault, KeyPath, path_of
from medreport.models.common.keys import ATE, NDE
from medreport.models.common.several.keys import CORRELATION, key_of

_EFFECT_NAMES = ("nie", "proportion_mediated", "mediator_effect")


def mediator_faults(
    draft: Draft, effects: Sequence[str], accepts: Callable[[str], bool]
) -> Iterator[Fault]:
    """`effects` are the keys that can state an indirect effect with this outcome."""
    entries, names = draft.value(MEDIATORS), [path_of(key)[-1] for key in effects]
    entries = entries if isinstance(entries, list) else []
    for position, entry in enumerate(entries):
        if isinstance(entry, Mapping):
            place = MEDIATORS, position
            foreign = [
                name
                for name in entry
                if (name in _EFFECT_NAMES or name.endswith("_ratio"))
                and not accepts(key_of("*", name))
            ]
            rule = f"With this outcome, a mediator states its effect as {series(names, 'or')}."
            yield from (Fault((*place, name), rule, "Use that instead.") for name in foreign)
            yield from _one_of(entry, place, ["shift"], required=True)
            yield from _one_of(entry, place, ["residual_sd", "sd"], required=True)
            yield from _one_of(entry, place, ["r_squared", "baseline_correlation"], required=False)
            yield from _one_of(entry, place, names, required=not foreign)
            yield from _needs_another(entry, place, draft)
    yield from _correlation_faults(draft, len(entries))


def _one_of(
    entry: Mapping[str, Any], place: KeyPath, names: Sequence[str], required: bool
) -> Iterator[Fault]:
    stated = [name for name in names if name in entry]
    if required and not stated:
        rule = f"Each mediator needs {series(names, 'or')}."
        yield Fault((*place, names[0]), rule, f"Add {names[0]} = … under its [[mediators]].")
    for name in stated[1:]:
        yield Fault((*place, name), f"It says again what {stated[0]} says.", "Keep only one.")


def _needs_another(entry: Mapping[str, Any], place: KeyPath, draft: Draft) -> Iterator[Fault]:
    for name in ("r_squared", "baseline_correlation"):
        if name in entry and "residual_sd" in entry and "sd" not in entry:
            rule = "It goes with sd: residual_sd allows for it."
            yield Fault((*place, name), rule, "Remove it, or give sd in place of residual_sd.")
    has_total = any(key in draft for key in (ATE, NDE, "outcome.probability"))
    if "proportion_mediated" in entry and not has_total:
        rule = "A share of the total effect needs the total effect."
        yield Fault((*place, "proportion_mediated"), rule, "Add ate = … under [effects].")


def _correlation_faults(draft: Draft, count: int) -> Iterator[Fault]:
    stated = draft.value(CORRELATION)
    if count > 1:
        example = "0.3 (or a matrix; write 0 only if they are known to be unrelated)"
        yield from draft.lacking(CORRELATION, example, "several mediators, whose power it lowers")
    if count and isinstance(stated, list) and len(stated) != count:
        rule = f"It needs {count} rows, one for each mediator, and has {len(stated)}."
        yield Fault(path_of(CORRELATION), rule, "Give them in the order of the [[mediators]].")

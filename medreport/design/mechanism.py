"""The rules for a secondary aim, and for the lists of strengths that a design tabulates."""

from collections.abc import Iterator, Mapping, Sequence

from medreport.core import limits
from medreport.core.plain import table_at
from medreport.design.mediators import entries_in, ids_in
from medreport.design.schema import ARM_KEYS
from medreport.keys.effects import NDE
from medreport.keys.key import MECHANISM, MEDIATORS, Draft, Fault, KeyPath, path_of
from medreport.keys.values import BadValueError, Number
from medreport.mediators.mixed import is_binary
from medreport.models.model import ModelKind

_Side = tuple[str, int, float]
"""What a list's entries mean, the value that they must exceed, and the largest allowed."""
_LARGEST_STRENGTH = {
    "correlation": limits.CORRELATION_RANGE[1],
    "outcome_sd": limits.LARGEST_SHIFT,
    "ratio": limits.LARGEST_RATIO,
}
_STRENGTHS = {
    "correlation": "a partial correlation",
    "outcome_sd": "an effect in outcome SDs",
    "ratio": "a ratio above 1",
}


def mechanism_faults(draft: Draft, models: Sequence[ModelKind]) -> Iterator[Fault]:
    if not models[1:]:
        remedy = "Write magnitudes: the confounder is taken to act against the finding."
        yield from _list_faults(draft, "analysis.confounding", _strengths(models[0]), remedy)
    if not isinstance(draft.value(MECHANISM), Mapping):
        return
    alpha = draft.number("mechanism.alpha") or draft.number("design.alpha")
    if alpha and (power := draft.number("mechanism.power")) and power <= alpha:
        remedy = "Check that alpha and power are not swapped; power is usually 0.8."
        yield Fault((MECHANISM, "power"), f"It must be above alpha, which is {alpha:g}.", remedy)
    if str(draft.value("analysis.sizing")).lower() == "simulation":
        rule = "With [mechanism], the size is that of the primary analysis, by its usual formula."
        remedy = "Remove it, and check the power with `medreport simulate`."
        yield Fault(("analysis", "sizing"), rule, remedy)
    if not models[1:]:  # Otherwise a type is at fault.
        yield from _grid_faults(draft, models[0])
        yield from _effect_faults(draft, models[0])


def _strengths(model: ModelKind) -> _Side:
    scale = model.strength_scale
    return _STRENGTHS[scale], int(scale == "ratio"), _LARGEST_STRENGTH[scale]


def _grid_faults(draft: Draft, model: ModelKind) -> Iterator[Fault]:
    shifts: _Side = "a shift in the mediator's SDs", 0, limits.LARGEST_SHIFT
    if model.has_one_event:
        shifts = "a difference in prevalence", 0, limits.PROBABILITY_RANGE[1]
    remedy = "Write magnitudes: their direction follows the total effect."
    yield from _list_faults(draft, f"{MECHANISM}.shifts", shifts, remedy)
    yield from _list_faults(draft, f"{MECHANISM}.strengths", _strengths(model), remedy)


def _list_faults(draft: Draft, key: str, side: _Side, remedy: str) -> Iterator[Fault]:
    (meaning, low, high), stated = side, draft.value(key)
    items = stated if isinstance(stated, list) else [stated]
    if not 0 < len(items) <= limits.GRID_SIDE:
        rule = f"It must have from 1 to the limit of {limits.GRID_SIDE} entries."
        yield Fault(path_of(key), rule, "Change the list, or remove it to use the usual values.")
    elif any(not low < value <= high for value in _numbers(items)):
        rule = f"Each entry is {meaning}, and must be above {low} and at most {high:,g}."
        yield Fault(path_of(key), rule, remedy + " For a ratio of 0.8, write 1.25." * low)


def _numbers(items: Sequence[object]) -> Iterator[float]:
    for item in items:
        try:
            yield Number(share=True).parse(item)
        except BadValueError:  # The schema reports it.
            continue


def _stated_keys(draft: Draft) -> dict[str, object]:
    entries = zip(ids_in(draft.content), entries_in(draft.content), strict=True)
    tables = {f"{MEDIATORS}.{id_}": entry for id_, entry in entries}
    tables["effects"] = table_at(draft.content, "effects")
    return {
        f"{name}.{key}": value for name, table in tables.items() for key, value in table.items()
    }


def _effect_faults(draft: Draft, model: ModelKind) -> Iterator[Fault]:
    """An effect that is stated needs what gives it meaning."""
    totals = [key.name for key in model.keys if key.group == "total"]
    risks = next((draft.value(key) for key in ARM_KEYS if key in draft), None)
    has_risks = risks is not None and (not isinstance(risks, Mapping) or "treated" in risks)
    has_total = has_risks or any(key in draft for key in totals)
    if not (has_total or draft.needs_no_primary_analysis or risks):
        rule = "With [mechanism] and no planned size, the total effect sets the size."
        remedy = "Add ate = … under [effects], or give the size as planned_n under [design]."
        yield Fault(("effects", "ate"), rule, remedy)
    open_effect = model.unstated(_stated_keys(draft), ids_in(draft.content))
    if NDE in draft and open_effect:
        rule = "A direct effect says nothing of the total while the indirect effect is left open."
        yield Fault(path_of(NDE), rule, "Give the total effect, as ate, in its place.")
    shift_key, ways = model.mediators.shift_key, [k for k in model.keys if k.group == "indirect"]
    holders: list[tuple[KeyPath, object, object]] = [
        ((MEDIATORS, at), entry, entry.get("shift", entry.get("prevalence")))
        for at, entry in enumerate(entries_in(draft.content))
    ] or [(("effects",), draft.value("effects"), draft.value(shift_key))]
    for place, table, shift in holders:
        is_known = shift is not None and (not isinstance(shift, Mapping) or "treated" in shift)
        for way in (way for way in ways if isinstance(table, Mapping) and way.field in table):
            remedy = "Give that too, or remove this key: the grid covers a range of effects."
            if not is_known:
                field = "prevalence" if is_binary(table) else path_of(shift_key)[1]
                rule = f"A stated effect has a power only with the mediator's {field} in full."
                yield Fault((*place, way.field), rule, remedy)
            elif way.unit == "share" and not (has_total or way.applies):
                rule = "A share of the total effect needs the total effect."
                yield Fault((*place, way.field), rule, remedy)

"""Checks a design against what its keys declare: which are required, and which cannot be given."""

from collections.abc import Iterator, Mapping, Sequence

from medreport.core.plain import value_at
from medreport.core.text import series
from medreport.keys.key import MEDIATORS, Condition, Draft, Fault, Key, KeyPath


def declared_faults(
    keys: Sequence[Key], draft: Draft, owners: Mapping[str, str]
) -> Iterator[Fault]:
    """`owners` say what each table describes, as in "a binary mediator"."""
    for table in dict.fromkeys(key.table for key in keys):
        own = [key for key in keys if key.table == table]
        if table != MEDIATORS:
            yield from _table_faults(own, (table,), draft, owners.get(table))
        elif isinstance(entries := draft.value(MEDIATORS), list):
            for position, entry in enumerate(entries):
                # A condition on [mediator] then serves for each of the [[mediators]] too.
                scope = Draft({**draft.content, "mediator": entry})
                yield from _table_faults(own, (MEDIATORS, position), scope, "each mediator")


def _table_faults(
    keys: Sequence[Key], place: KeyPath, draft: Draft, owner: str | None
) -> Iterator[Fault]:
    if not isinstance(table := value_at(draft.content, *place), Mapping):
        return
    given = [key for key in keys if key.field in table]
    for key in keys:
        path, ways = (*place, key.field), [k for k in keys if key.is_like(k)]
        if not any(way in given for way in ways):
            yield from _if_required(key, ways, path, draft, owner)
        if key not in given:
            continue
        earlier = [k for k in given[: given.index(key)] if key.is_like(k) and not k.may_repeat]
        if earlier and not key.may_repeat:
            other = earlier[0].field if place[0] == MEDIATORS else earlier[0].name
            yield Fault(path, f"It says again what {other} says.", "Keep only one of the two.")
        if key.applies and not key.applies.holds(draft):
            yield Fault(path, key.applies.rule, key.applies.remedy)
        if key.one_value and draft.differs_by_arm(key.name):
            yield Fault(path, key.one_value, "Give one number.")


def _if_required(
    key: Key, ways: Sequence[Key], path: KeyPath, draft: Draft, owner: str | None
) -> Iterator[Fault]:
    if isinstance(key.required, Condition):
        if key.required.holds(draft):
            yield Fault(path, key.required.rule, key.required.remedy)
    elif key.required and not (draft.is_secondary and any(way.may_be_unknown for way in ways)):
        subject = f"One of {series((way.field for way in ways), 'or')}" if ways[1:] else "It"
        table = "its [[mediators]]" if path[0] == MEDIATORS else f"[{path[0]}]"
        rule = f"{subject} is required{f' for {owner}' if owner else ''}."
        yield Fault(path, rule, f"Add {key.field} = {key.example} under {table}.")

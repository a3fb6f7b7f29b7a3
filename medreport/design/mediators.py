"""The list [[mediators]]: its ids, and the keys that name one of its entries."""

import re
from collections.abc import Iterable, Iterator, Mapping
from typing import Any

from medreport.core import limits
from medreport.core.estimands import THROUGH
from medreport.core.spelling import folded, nearest
from medreport.core.text import series
from medreport.keys.key import MECHANISM, MEDIATORS, Draft, Fault, KeyPath
from medreport.mediators.mixed import MixedMediators, is_binary
from medreport.mediators.parallel import ParallelMediators


def entries_in(content: Mapping[str, Any]) -> list[Mapping[str, Any]]:
    entries = content.get(MEDIATORS)
    tables = entries if isinstance(entries, list) else []
    return [entry if isinstance(entry, Mapping) else {} for entry in tables]


def ids_in(content: Mapping[str, Any]) -> list[str]:
    return [folded(str(entry.get("id", ""))) for entry in entries_in(content)]


def with_implied_tables(content: Mapping[str, Any]) -> Mapping[str, Any]:
    """[[mediators]] stand for [mediator]. With them or [mechanism], [effects] may be empty."""
    if MEDIATORS not in content:
        return {"effects": {}, **content} if MECHANISM in content else content
    together = MixedMediators if any(map(is_binary, entries_in(content))) else ParallelMediators
    return {"effects": {}, **content, "mediator": {"type": together.type}}


def by_position(path: KeyPath, content: Mapping[str, Any]) -> KeyPath:
    """Replace the id in a path such as mediators.efficacy.shift by its position in the file."""
    ids = ids_in(content)
    if path[:1] == (MEDIATORS,) and path[1:] and path[1] in ids:
        return MEDIATORS, ids.index(str(path[1])), *path[2:]
    return path


def by_id(path: KeyPath, content: Mapping[str, Any]) -> KeyPath:
    """Replace a mediator's position in a path by its id, as a scenario names it."""
    if path[:1] == (MEDIATORS,) and path[1:] and isinstance(path[1], int):
        return MEDIATORS, ids_in(content)[path[1]], *path[2:]
    return path


def unknown_mediator(name: str, ids: Iterable[str]) -> tuple[str, str]:
    known = list(ids)
    if not known:
        return "This design has no [[mediators]].", "Remove it."
    guess = nearest(name, known)
    remedy = f"Did you mean {guess}?" if guess else f"Use {series(known, 'or')}."
    return f'No mediator has the id "{name}".', remedy


def list_faults(content: Mapping[str, Any]) -> Iterator[Fault]:
    ids, listed = ids_in(content), Draft(content).value("design.estimands")
    for name in listed if isinstance(listed, list) else [listed]:
        named = re.fullmatch(rf"{THROUGH}(\w+)", folded(name)) if isinstance(name, str) else None
        if named and named[1] not in ids:
            yield Fault(("design", "estimands"), *unknown_mediator(named[1], ids))
    if MEDIATORS not in content:
        return
    if "mediator" in content:
        rule = "A design has [mediator] or [[mediators]], and not both."
        yield Fault(("mediator",), rule, "Make it one more entry of [[mediators]], or remove it.")
    if not ids:
        remedy = "Start each mediator with the line [[mediators]], in double brackets."
        yield Fault((MEDIATORS,), "It must be a list of tables.", remedy)
    if len(ids) > limits.MEDIATORS:
        rule = f"There are {len(ids)} mediators, and the limit is {limits.MEDIATORS}."
        yield Fault((MEDIATORS, limits.MEDIATORS), rule, "Remove or combine some.")
    for position, name in enumerate(ids):
        if name and name in ids[:position]:
            rule = "Another mediator has this id."
            yield Fault((MEDIATORS, position, "id"), rule, "Give each one an id of its own.")

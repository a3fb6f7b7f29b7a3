"""A design while it is edited, valid or not: which keys it can take, and their values by name."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from medreport.app.entries import Shape, shape_of
from medreport.core.plain import table_at, value_at
from medreport.core.vocabulary import ARM_NAMES
from medreport.design.mediators import entries_in, ids_in
from medreport.design.rewriting import Content
from medreport.design.rules import kinds_in, scheme_name
from medreport.design.schema import DECLARED, Revision, Tables, keys_of
from medreport.estimators.registry import KEYS, MODELS
from medreport.keys.key import FOLLOW_UP, MECHANISM, MEDIATORS, Draft, Key, KeyPath
from medreport.keys.values import BadValueError, Identifier
from medreport.models.model import ModelKind
from medreport.planning.inputs import unused_choices
from medreport.randomization import SCHEMES
from medreport.randomization.scheme import DESIGN_EFFECT, Scheme

_REVISIONS = Key(
    "revisions",
    tuple[Revision, ...],
    "Revisions",
    Tables.model_fields["revisions"].description or "",
)
# These stay when their last key goes, because they are required or mean something when empty.
_KEPT_EMPTY = ("design", "mediator", "outcome", "effects", MECHANISM, FOLLOW_UP, *SCHEMES)


@dataclass(frozen=True)
class Slot:
    """A declared key in its place: for one mediator, one entry of a list, or one arm."""

    key: Key
    name: str
    mediator: str | None = None
    """The start of its name, if it belongs to one of the [[mediators]]."""

    @cached_property
    def shape(self) -> Shape:
        return shape_of(self.key)

    @cached_property
    def arm(self) -> str | None:
        last = self.name.rpartition(".")[2]
        return last if self.shape.has_arms and last in ARM_NAMES else None

    @cached_property
    def whole_name(self) -> str:
        return self.name.removesuffix(f".{self.arm}")

    @cached_property
    def group(self) -> str | None:
        """An outcome's mean in the treated arm is one more way to state the total effect."""
        return "total" if self.arm == "treated" else self.key.group

    def is_like(self, other: "Slot") -> bool:
        return other is self or (
            self.group is not None and (self.group, self.mediator) == (other.group, other.mediator)
        )


@dataclass(frozen=True)
class Worksheet:
    """`content` is changed in place. Make a new worksheet after a change to a type or a list."""

    content: Content

    @cached_property
    def kind(self) -> ModelKind:
        """A type that is itself at fault counts as the first that could be meant."""
        return kinds_in(self.content)[0]

    @cached_property
    def scheme(self) -> type[Scheme]:
        return SCHEMES.get(scheme_name(Draft(self.content)), next(iter(SCHEMES.values())))

    @property
    def is_secondary(self) -> bool:
        return MECHANISM in self.content

    @cached_property
    def mediators(self) -> list[str]:
        """What each mediator's names start with. One with no usable id goes by its position."""
        ids = ids_in(self.content)
        return [
            f"{MEDIATORS}.{id_ if is_id(id_) and ids.count(id_) == 1 else f'#{position}'}"
            for position, id_ in enumerate(ids, 1)
        ]

    @cached_property
    def slots(self) -> list[Slot]:
        """Every key that this kind of design can take, and any other that it has."""
        keys = [self._own_keys.get(name, key) for name, key in DECLARED.items()]
        slots = [Slot(key, key.name) for key in (*keys, _REVISIONS) if key.table != MEDIATORS]
        for start in self.mediators:
            slots += [Slot(k, f"{start}.{k.field}", start) for k in keys if k.table == MEDIATORS]
        return [
            part
            for slot in slots
            if self.get(slot.name) is not None or self.can_take(slot)
            for part in _by_role(slot)
        ]

    @cached_property
    def _own_keys(self) -> dict[str, Key]:
        return {key.name: key for key in (*self.kind.keys, *self.scheme.keys)}

    def can_take(self, slot: Slot) -> bool:
        key, others = slot.key, (each for each in SCHEMES.values() if each is not self.scheme)
        if key.table == FOLLOW_UP and FOLLOW_UP not in self.content:
            return False
        if slot.mediator and (alone := f"mediator.{key.field}") in KEYS:
            kinds = (m for m in MODELS if m.types["mediator"] == self.type_in(slot.mediator))
            return key.name in self._own_keys and any(kind.accepts(alone) for kind in kinds)
        if key.name in KEYS:
            return key.name in self._own_keys
        if key.table == "mediator" and self.mediators:
            return False
        if key.field == "unit" and key.table in (MEDIATORS, *self.kind.types):
            table = slot.name.rpartition(".")[0]
            return self.type_in(table) == "continuous"
        return not (
            key.name in unused_choices(self.kind, self.scheme.independent)
            or key.name in (scheme.planned_key for scheme in others)
            or (key.name == DESIGN_EFFECT and not self.scheme.independent)
            or (key.table in SCHEMES and SCHEMES[key.table] is not self.scheme)
            or (key.table == MECHANISM and not self.is_secondary)
        )

    def type_in(self, table: str) -> str:
        """Return the type of the outcome, the mediator, or one of the [[mediators]]."""
        if table in self.kind.types:
            return self.kind.types[table]
        return str(self.get(f"{table}.type") or DECLARED[f"{MEDIATORS}.*.type"].default).lower()

    def applies(self, slot: Slot) -> bool:
        """Whether the design's other values leave room for this key."""
        return not slot.key.applies or slot.key.applies.holds(self.draft_for(slot))

    def draft_for(self, slot: Slot) -> Draft:
        """A condition on [mediator] serves for each of the [[mediators]] too."""
        own = {"mediator": self.get(slot.mediator)} if slot.mediator else {}
        return Draft({**self.content, **own})

    def entries(self, slot: Slot) -> list[list[Slot]]:
        """Return the keys of each entry in a list of tables."""
        assert slot.shape.table
        stated = self.get(slot.name)
        count = len(stated) if isinstance(stated, list) else int(isinstance(stated, Mapping))
        starts = [f"{slot.name}.#{at}" for at in range(1, count + 1)]
        starts = [slot.name] if isinstance(stated, Mapping) else starts
        return [[Slot(k, k.name) for k in keys_of(start, slot.shape.table)] for start in starts]

    @cached_property
    def every_slot(self) -> list[Slot]:
        lists = (slot for slot in self.slots if slot.shape.table)
        return [*self.slots, *(own for s in lists for entry in self.entries(s) for own in entry)]

    def slot_of(self, name: str) -> Slot | None:
        """Return the slot that holds this name, or else the first that this name holds."""
        holders = [slot for slot in self.every_slot if f"{name}.".startswith(f"{slot.name}.")]
        parts = (slot for slot in self.slots if slot.whole_name == name)
        return max(holders, key=lambda slot: len(slot.name), default=next(parts, None))

    def path(self, name: str) -> KeyPath:
        """In a name, `#2` is the second entry of a list, and a mediator may go by its id."""
        path: list[str | int] = [
            int(part[1:]) - 1 if re.fullmatch(r"#[1-9]\d{0,5}", part) else part
            for part in name.split(".")
        ]
        if path[0] == MEDIATORS and path[1:] and path[1] in (ids := ids_in(self.content)):
            path[1] = ids.index(str(path[1]))
        return tuple(path)

    def get(self, name: str) -> Any:
        """One value for both arms is also the value of each."""
        *table, last = path = self.path(name)
        whole = value_at(self.content, *table)
        if last in ARM_NAMES and table[1:] and not isinstance(whole, Mapping | None):
            return whole
        return value_at(self.content, *path)

    def put(self, name: str, value: Any) -> None:
        """None removes the key."""
        put_at(self.content, self.path(name), value)

    def notes_in(self, table: str) -> dict[str, KeyPath]:
        """Return the path of each entry of [sources] or [uncertainty], by its dotted name."""
        return {
            ".".join(map(str, path)): (table, *path) for path in _leaves(self.content.get(table))
        }

    @property
    def scenarios(self) -> list[Content]:
        entries = self.content.get("scenarios")
        return [e for e in entries if isinstance(e, dict)] if isinstance(entries, list) else []

    def mediator_name(self, start: str) -> str:
        position = self.mediators.index(start)
        entry = entries_in(self.content)[position]
        return str(entry.get("name") or entry.get("id") or f"mediator {position + 1}")

    def arm_name(self, arm: str) -> str:
        trial = table_at(self.content, "trial")
        return str(trial.get(f"{arm}_short") or trial.get(arm) or arm)


def is_id(text: str) -> bool:
    try:
        return Identifier().parse(text) == text
    except BadValueError:
        return False


def _by_role(slot: Slot) -> Iterator[Slot]:
    """An outcome's mean in the control arm describes the outcome, and the other one its effect."""
    if slot.key.table == "outcome" and slot.shape.arms_are_optional:
        yield from (replace(slot, name=f"{slot.name}.{arm}") for arm in ARM_NAMES)
    else:
        yield slot


def _leaves(value: object, path: KeyPath = ()) -> Iterator[KeyPath]:
    if isinstance(value, Mapping):
        for name, item in value.items():
            yield from _leaves(item, (*path, name))
    elif path:
        yield path


def put_at(holder: Any, path: KeyPath, value: Any, is_top: bool = True) -> None:
    """Set a value, or remove it along with any table that it leaves empty."""
    step, rest = path[0], path[1:]
    if isinstance(step, int) != isinstance(holder, list):
        return
    inner = value_at(holder, step)
    if isinstance(step, int) and inner is None:
        return
    if rest:
        if value is None and not isinstance(inner, dict | list) and rest[0] not in ARM_NAMES:
            return
        if rest[0] in ARM_NAMES and not (is_top or isinstance(inner, Mapping | None)):
            inner = dict.fromkeys(ARM_NAMES, inner)
        elif not isinstance(inner, dict | list):
            inner = {}
        put_at(inner, rest, value, is_top=False)
        stays = isinstance(step, int) or (is_top and step in _KEPT_EMPTY and step in holder)
        value = inner if inner or stays else None
    if value is not None:
        holder[step] = value
    elif value_at(holder, step) is not None:
        del holder[step]

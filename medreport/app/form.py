"""The form for one design, made from the keys' declarations."""

import copy
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property

from medreport.app.entries import text_of
from medreport.app.words import choice_label, effect_label, for_a_form, singular
from medreport.app.worksheet import Slot, Worksheet
from medreport.core import limits
from medreport.core.estimands import ALIASES, FIVE_EFFECTS, through
from medreport.core.plain import value_at
from medreport.core.spelling import folded
from medreport.core.text import shortened
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.design.mediators import with_implied_tables
from medreport.design.rules import RANDOMIZATION, rule_faults
from medreport.design.uncertainty import SCALES
from medreport.keys.key import FOLLOW_UP, Condition
from medreport.planning.inputs import ESTIMANDS

STEPS = ("Trial", "Outcome", "Mediator", "Effects", "Analysis", "Words")
_STEP_BY_TABLE = {
    **dict.fromkeys(["design", "cluster"], "Trial"),
    **dict.fromkeys(["outcome", "follow_up"], "Outcome"),
    **dict.fromkeys(["mediator", "mediators"], "Mediator"),
    **dict.fromkeys(["effects", "mechanism"], "Effects"),
    **dict.fromkeys(["trial", "report", "revisions"], "Words"),
}
_LONGEST_ARM_NAME = 24


@dataclass(frozen=True)
class Box:
    """One control. Its name is its design key."""

    name: str
    label: str
    text: str


@dataclass(frozen=True)
class Option:
    value: str
    label: str
    is_chosen: bool


@dataclass(frozen=True)
class Block:
    """The fields of one step that belong together, such as those of one mediator."""

    heading: str | None
    removes: str | None
    fields: list["Field"]


@dataclass(frozen=True)
class Field:
    slot: Slot
    form: "Form"
    ways: list[Slot] = field(default_factory=list)
    """Every way to state this input that could be chosen, itself among them."""

    @property
    def sheet(self) -> Worksheet:
        return self.form.sheet

    @property
    def value(self) -> object:
        return self.sheet.get(self.slot.name)

    def label_for(self, slot: Slot) -> str:
        if slot.name == ESTIMANDS and self.sheet.is_secondary:
            return "Effects to test"
        return f"{slot.key.label}, {slot.arm} arm" if slot.arm else slot.key.label

    @property
    def help(self) -> str:
        if self.slot.name == ESTIMANDS and self.sheet.is_secondary:
            return "They do not set the size, which is that of the primary analysis."
        return for_a_form(self.slot.key.help, self.sheet, self.slot)

    @property
    def unit(self) -> str:
        unit, sheet = self.slot.key.unit, self.sheet
        if self.slot.shape.is_share and self.slot.shape.widget == "number":
            return "0 to 1, or %"
        mediator = sheet.get(f"{self.slot.mediator or 'mediator'}.unit")
        outcome = sheet.get("outcome.unit") or sheet.kind.outcome.effect_scale
        units = {
            "share": None,
            "mediator": mediator,
            "outcome": outcome,
            "outcome squared": outcome and f"{outcome}²",
            "outcome per mediator": outcome and mediator and f"{outcome} per {singular(mediator)}",
            "time": sheet.get("follow_up.unit"),
        }
        return str(units.get(unit or "", unit) or "")

    @property
    def can_split(self) -> bool:
        """Whether one value may stand for both arms, and need not."""
        slot = self.slot
        return slot.key.by_arm and not (slot.arm or self._always_by_arm)

    @property
    def _always_by_arm(self) -> bool:
        return self.slot.shape.arms_are_optional or isinstance(self.slot.key.default, PerArm)

    @property
    def is_split(self) -> bool:
        slot = self.slot
        if slot.arm or not slot.shape.has_arms:
            return False
        was_split = self.value is None and f"{slot.name}.control" in self.form.shown
        return self._always_by_arm or isinstance(self.value, Mapping) or was_split

    @property
    def boxes(self) -> list[Box]:
        if not self.is_split:
            return [self._box(self.slot.name, "")]
        return [self._box(f"{self.slot.name}.{arm}", self._arm_label(arm)) for arm in ARM_NAMES]

    def _box(self, name: str, label: str) -> Box:
        return Box(name, label, text_of(self.sheet.get(name), self.slot.shape))

    def _arm_label(self, arm: str) -> str:
        own = shortened(self.sheet.arm_name(arm), _LONGEST_ARM_NAME)
        return arm.capitalize() + f" ({own})" * (own != arm)

    @cached_property
    def options(self) -> list[Option]:
        slot = self.slot
        stated = [folded(text) for text in self.boxes[0].text.split("\n") if text]
        if slot.name == ESTIMANDS:
            labels = self._estimands()
            stated = [ALIASES.get(name, name) for name in stated] or self.form.default_estimands
        else:
            labels = {own: choice_label(own) for own in slot.shape.options if self._allows(own)}
        if slot.key.field == "type":
            stated = stated or [folded(self.sheet.type_in(slot.name.rpartition(".")[0]))]
        known = set(map(folded, labels))
        labels |= {name: name for name in stated if name not in known}
        return [Option(own, label, folded(own) in stated) for own, label in labels.items()]

    def _estimands(self) -> dict[str, str]:
        ids = (start.partition(".")[2] for start in self.sheet.mediators if "#" not in start)
        return {e.id: effect_label(e, self.sheet) for e in (*map(through, ids), *FIVE_EFFECTS)}

    def _allows(self, option: str) -> bool:
        """Ask the design's own rules. A change of type or scheme brings other changes with it."""
        if self.slot.key.field == "type" or self.slot.name == RANDOMIZATION:
            return True
        trial = Worksheet(copy.deepcopy(self.sheet.content))
        trial.put(self.slot.name, option)
        faults = rule_faults(with_implied_tables(trial.content))
        return all(fault.path != trial.path(self.slot.name) for fault in faults)

    @property
    def may_be_blank(self) -> bool:
        return not (self.slot.key.required or self.slot.key.field == "type") or self.value is None

    @property
    def is_rare(self) -> bool:
        """Whether it is folded away until the user asks for more."""
        draft = self.sheet.draft_for(self.slot)

        def is_wanted(slot: Slot) -> bool:
            needed = slot.key.required
            needed = needed.holds(draft) if isinstance(needed, Condition) else needed
            return needed or slot.key.usual or slot.key.field == "type"

        return self.value is None and not any(map(is_wanted, self.ways or [self.slot]))

    @property
    def sources(self) -> list[Box]:
        """A design may give each arm a source of its own."""
        slot, name = self.slot, self.slot.whole_name
        if self.form.step_of(slot) == "Words" or slot.shape.widget not in _WITH_SOURCE:
            return []
        if slot.key.table == "simulation":
            return []
        notes = self.sheet.notes_in("sources")
        possible = [name, *(f"{name}.{arm}" for arm in ARM_NAMES)]
        if slot.arm:
            possible = [slot.name, *[name] * (slot.arm == "control")]
        names = [own for own in possible if own in notes]
        usual = slot.name if slot.arm == "treated" or f"{name}.treated" in notes else name
        return [
            self._note("sources", own, "Source" + f" ({own.rpartition('.')[2]})" * (own != name))
            for own in names or [usual]
        ]

    @property
    def ranges(self) -> list[Box]:
        if self.slot.key.name not in SCALES:
            return []
        stated = self.sheet.notes_in("uncertainty")
        names = [] if self.sheet.is_secondary else [box.name for box in self.boxes]
        others = (self.slot.name, *(f"{self.slot.name}.{arm}" for arm in ARM_NAMES))
        names = [n for n in others if n in names or {f"{n}.low", f"{n}.high"} & stated.keys()]
        return [
            self._note("uncertainty", f"{name}.{end}", f"{end.capitalize()} end{which}")
            for name in names
            for which in [f", {name.rpartition('.')[2]}" * (name != self.slot.name)]
            for end in ("low", "high")
        ]

    def _note(self, table: str, name: str, label: str) -> Box:
        path = self.sheet.notes_in(table).get(name)
        value = value_at(self.sheet.content, *path) if path else None
        return Box(f"{table}.{name}", label, text_of(value, self.slot.shape))

    @property
    def entries(self) -> list[Block]:
        return [
            Block(None, own[0].name.rpartition(".")[0], [Field(slot, self.form) for slot in own])
            for own in self.sheet.entries(self.slot)
        ]


_WITH_SOURCE = ("number", "numbers", "matrix", "choices", "choice", "lines")


@dataclass(frozen=True)
class Form:
    sheet: Worksheet
    shown: Collection[str]
    """The names in the form as it was. An empty field has nothing else to keep it chosen."""
    default_estimands: list[str]

    def step_of(self, slot: Slot) -> str:
        if slot.group in ("indirect", "total"):
            return "Effects"
        if slot.shape.widget == "passage":
            return "Words"
        if any(key.name == slot.key.name for key in self.sheet.kind.mediators.keys):
            return "Mediator"
        return _STEP_BY_TABLE.get(slot.key.table, "Analysis")

    @cached_property
    def fields(self) -> list[Field]:
        found = [each for slot in self.sheet.slots for each in self._field_for(slot)]
        offered = (f for f in found if f.slot.shape.widget != "choice" or f.options[1:] or f.value)
        # The total effect leads its step, and an outcome lists its own keys, the main ones first.
        own = [key.name for key in self.sheet.kind.outcome.keys if key.table != "effects"]
        rank = {name: position for position, name in enumerate(own, 1)}
        return sorted(
            offered, key=lambda f: (f.slot.group != "total", rank.get(f.slot.key.name, 0))
        )

    def _field_for(self, slot: Slot) -> Iterator[Field]:
        """Of the ways to state one input, yield those that are stated, or else the chosen one."""
        ways = self._ways(slot)
        stated = [way for way in ways if self.sheet.get(way.name) is not None]
        if slot in (stated or [self._chosen(ways)]):
            others = [way for way in ways if way is slot or way not in stated]
            yield Field(slot, self, others if others[1:] else [])

    def _ways(self, slot: Slot) -> list[Slot]:
        """The treated arm's mean is given in the same terms as the control arm's."""
        ways = [other for other in self.sheet.slots if slot.is_like(other)]
        if slot.group == "total" or slot.arm:
            ways = [w for w in ways if self.sheet.applies(w) or self.sheet.get(w.name) is not None]
        if slot.group != "total":
            return ways
        controls = [other for other in self.sheet.slots if other.arm == "control"]
        stated = [own for own in controls if self.sheet.get(own.name) is not None]
        keys = [own.key for own in stated or [self._chosen(controls)]] if controls else []

        def suits(way: Slot) -> bool:
            if way.key.states == "direct":  # A secondary aim is sized by its total effect.
                return not self.sheet.is_secondary
            return not way.arm or way.key in keys

        return [way for way in ways if suits(way) or self.sheet.get(way.name) is not None]

    def _chosen(self, ways: list[Slot]) -> Slot:
        shown = (w for w in ways if w.name in self.shown or f"{w.name}.control" in self.shown)
        usual = [way for way in ways if way.key.required or way.key.usual]
        return next(shown, None) or (usual or ways)[0]

    @property
    def types(self) -> list[Field]:
        """The first choices, which stand above the steps."""
        types = [each for each in self.fields if each.slot.key.field == "type"]
        return [each for each in types if not each.slot.mediator]

    def blocks(self, step: str) -> list[Block]:
        first = [each.slot for each in self.types]
        own = [f for f in self.fields if self.step_of(f.slot) == step and f.slot not in first]
        shared = Block(None, None, [each for each in own if not each.slot.mediator])
        each = [
            Block(
                self.sheet.mediator_name(start),
                start if step == "Mediator" and self.sheet.mediators[1:] else None,
                [each for each in own if each.slot.mediator == start],
            )
            for start in self.sheet.mediators
        ]
        return [block for block in (shared, *each) if block.fields]

    @property
    def has_follow_up(self) -> bool | None:
        """Whether the design has that table, or None if its outcome has no use for one."""
        takes = any(key.table == FOLLOW_UP for key in self.sheet.kind.keys)
        return FOLLOW_UP in self.sheet.content if takes else None

    @property
    def can_add_mediator(self) -> bool:
        return len(self.sheet.mediators) < limits.MEDIATORS

"""How a key of the design file is declared, and how its value is read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, get_args, get_origin

from medreport.core.estimands import Kind
from medreport.core.plain import value_at
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.keys.values import BadValueError, Number

KeyPath = tuple[str | int, ...]
Scale = Literal["identity", "log", "logit", "fisher"]
Unit = Literal[
    "share",
    "participants",
    "mediator",
    "outcome",
    "outcome squared",
    "outcome per mediator",
    "time",
]
Matrix = tuple[tuple[float, ...], ...]
InputValue = int | float | str | PerArm[float | None] | tuple[str, ...] | Matrix | tuple[float, ...]
MEDIATORS, MECHANISM, FOLLOW_UP = "mediators", "mechanism", "follow_up"


@dataclass(frozen=True)
class Condition:
    """A fact about the rest of a design, and what to tell a user who overlooks it."""

    holds: "Callable[[Draft], bool]"
    rule: str
    remedy: str


@dataclass(frozen=True)
class Key:
    """A key applies to the designs whose model or way to randomize lists it."""

    name: str
    """The full name, as in mediator.prevalence. In mediators.*.shift, * is any mediator's id."""
    kind: Any
    """An annotation from keys/kinds.py, which holds the range that a design may state."""
    label: str
    help: str
    unit: Unit | None = None
    supported: tuple[float, float] | None = None
    """The range that sweeps and searches must keep to."""
    required: bool | Condition = False
    """Whether a design must give it, or another key of its group."""
    may_be_unknown: bool = False
    """Whether a secondary aim may leave it out, although it is required."""
    applies: Condition | None = None
    """What else must be true of a design that gives it."""
    one_value: str | None = None
    """Why it cannot differ by arm, although its kind could."""
    group: str | None = None
    """Keys of one group are ways to say one thing. A scenario's replaces the design's."""
    may_repeat: bool = False
    """Whether it may stand beside another key of its group."""
    usual: bool = False
    """Whether most designs give it, so that a form shows it even when it is empty."""
    example: str = "…"
    advice: str = ""
    """Where to find its value."""
    default: Any = None
    states: Kind | None = None
    """The kind of estimand whose effect it is."""
    moves_mediator: bool = False
    """Whether it sets how far treatment moves the mediator."""
    moves_horizon: bool = False
    """Whether it sets the time at which the effects are measured."""
    scale: Scale | None = None
    """The scale on which its uncertainty is normal; None if it cannot be given a range."""

    @property
    def is_ratio(self) -> bool:
        """Whether it is an effect that is absent at 1."""
        return self.name.endswith("_ratio")

    @property
    def holds_mediator_effect(self) -> bool:
        """Whether the indirect effect must follow when this input is varied."""
        return self.moves_mediator or self.moves_horizon

    @property
    def field(self) -> str:
        """Its name within its table."""
        return path_of(self.name)[-1]

    @property
    def table(self) -> str:
        return path_of(self.name)[0]

    @property
    def by_arm(self) -> bool:
        """Whether a design may give each arm its own value."""
        return not self.one_value and any(get_origin(of) is PerArm for of in get_args(self.kind))

    def is_like(self, other: "Key") -> bool:
        """Whether the two keys are ways to say one thing."""
        return other is self or (self.group is not None and self.group == other.group)


@dataclass(frozen=True)
class Fault:
    path: KeyPath
    rule: str
    remedy: str


def path_of(key: str) -> tuple[str, ...]:
    return tuple(key.split("."))


def mediator_in(key: str) -> str | None:
    """Return the id in a key such as mediators.efficacy.shift."""
    table, *rest = path_of(key)
    return rest[0] if table == MEDIATORS and rest[1:] else None


def key_of(mediator: str, like: str) -> str:
    """Return one mediator's own key, from the key of a design with a single mediator."""
    return f"{MEDIATORS}.{mediator}.{path_of(like)[-1]}"


def own_key(mediator: str | None, key: str) -> str:
    """Like `key_of`, but a design's one [mediator] has no id, and keeps the key."""
    return key_of(mediator, key) if mediator else key


def generic(key: str) -> str:
    """Return the name under which a key is declared, with * for a mediator's id."""
    mediator = mediator_in(key)
    return key.replace(f".{mediator}.", ".*.", 1) if mediator else key


@dataclass(frozen=True)
class Draft:
    """A design before it is validated. Rules read this, so that one run reports everything."""

    content: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return self.value(key) is not None

    def value(self, key: str) -> Any:
        return value_at(self.content, *path_of(key))

    def number(self, key: str) -> float | None:
        try:
            return Number(share=True).parse(self.value(key))
        except BadValueError:
            return None

    @property
    def is_secondary(self) -> bool:
        """Whether mediation is a secondary aim."""
        return MECHANISM in self

    @property
    def needs_no_primary_analysis(self) -> bool:
        """Whether mediation is a secondary aim, in a trial whose size is justified elsewhere."""
        return self.is_secondary and ("design.planned_n" in self or "cluster.planned" in self)

    def differs_by_arm(self, key: str) -> bool:
        control, treated = (self.number(f"{key}.{arm}") for arm in ARM_NAMES)
        return None not in (control, treated) and control != treated

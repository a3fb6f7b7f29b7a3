"""How a key of the design file is declared, and how its value is read."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from medreport.core.estimands import Kind
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.keys.values import BadValueError, Number

KeyPath = tuple[str | int, ...]
Scale = Literal["identity", "log", "logit", "fisher"]
Unit = Literal["share", "mediator", "outcome", "outcome squared", "outcome per mediator"]
Matrix = tuple[tuple[float, ...], ...]
InputValue = int | float | str | PerArm[float | None] | tuple[str, ...] | Matrix
MEDIATORS = "mediators"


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
    """With its table, as in mediator.prevalence. In mediators.*.shift, * is any mediator's id."""
    kind: Any
    """An annotation from keys/kinds.py, which holds the range that a design may state."""
    label: str
    help: str
    unit: Unit | None = None
    supported: tuple[float, float] | None = None
    """The range that sweeps and searches must keep to."""
    required: bool | Condition = False
    """Another key of its group may stand in for it."""
    applies: Condition | None = None
    """What else must be true of a design that gives it."""
    one_value: str | None = None
    """Why it cannot differ by arm, although its kind could."""
    group: str | None = None
    """Keys of one group are ways to say one thing. A scenario's replaces the design's."""
    may_repeat: bool = False
    """Whether it may stand beside another key of its group."""
    example: str = "…"
    default: float | None = None
    states: Kind | None = None
    """The kind of estimand whose effect it is."""
    moves_mediator: bool = False
    """Whether it sets how far treatment moves the mediator."""
    scale: Scale | None = None
    """The scale on which its uncertainty is normal; None if it cannot be given a range."""

    @property
    def is_ratio(self) -> bool:
        """Whether it is an effect that is absent at 1."""
        return self.name.endswith("_ratio")

    @property
    def field(self) -> str:
        """Its name within its table."""
        return path_of(self.name)[-1]


@dataclass(frozen=True)
class Fault:
    path: KeyPath
    rule: str
    remedy: str


def path_of(key: str) -> tuple[str, ...]:
    return tuple(key.split("."))


def mediator_in(key: str) -> str | None:
    """The id in a key such as mediators.efficacy.shift."""
    table, *rest = path_of(key)
    return rest[0] if table == MEDIATORS and rest[1:] else None


def key_of(mediator: str, like: str) -> str:
    """Return one mediator's own key, from the key of a design with a single mediator."""
    return f"{MEDIATORS}.{mediator}.{path_of(like)[-1]}"


def generic(key: str) -> str:
    """The name under which a key is declared."""
    mediator = mediator_in(key)
    return key.replace(f".{mediator}.", ".*.", 1) if mediator else key


def value_at(content: Any, path: KeyPath) -> Any:
    """The value as the user gave it, or None if it is absent."""
    for part in path:
        if isinstance(content, Mapping):
            content = content.get(part)
        elif isinstance(content, list) and isinstance(part, int) and part < len(content):
            content = content[part]
        else:
            return None
    return content


@dataclass(frozen=True)
class Draft:
    """A design before it is validated. Rules read this, so that one run reports everything."""

    content: Mapping[str, Any]

    def __contains__(self, key: str) -> bool:
        return self.value(key) is not None

    def value(self, key: str) -> Any:
        return value_at(self.content, path_of(key))

    def number(self, key: str) -> float | None:
        try:
            return Number(share=True).parse(self.value(key))
        except BadValueError:
            return None

    def differs_by_arm(self, key: str) -> bool:
        control, treated = (self.number(f"{key}.{arm}") for arm in ARM_NAMES)
        return None not in (control, treated) and control != treated

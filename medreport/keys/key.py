"""How a model declares a key of the design file, and what can be wrong with one."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

from medreport.core.estimands import Kind
from medreport.core.vocabulary import ARM_NAMES, PerArm
from medreport.keys.values import BadValueError, Number

KeyPath = tuple[str | int, ...]
Scale = Literal["identity", "log", "logit", "fisher"]
Matrix = tuple[tuple[float, ...], ...]
InputValue = int | float | str | PerArm[float | None] | tuple[str, ...] | Matrix
MEDIATORS = "mediators"


@dataclass(frozen=True)
class Key:
    name: str
    """With its table, as in mediator.prevalence. In mediators.*.shift, * is any one's id."""
    kind: Any
    """An annotation from keys/kinds.py."""
    description: str
    supported: tuple[float, float] | None = None
    """The range that sweeps and searches must keep to."""
    group: str | None = None
    """Keys of one group are ways to say one thing: a scenario's replaces the design's."""
    states: Kind | None = None
    """The kind of estimand whose effect it is."""
    moves_mediator: bool = False
    """Whether it sets how far treatment moves the mediator."""
    scale: Scale | None = None
    """That on which its uncertainty is normal; None if it cannot be given a range."""
    default: float | None = None

    @property
    def is_ratio(self) -> bool:
        """Whether it is an effect that is absent at 1."""
        return self.name.endswith("_ratio")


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

    def lacking(self, key: str, example: str, what: str) -> list[Fault]:
        """A fault if the key is absent though its table is there. `what` is what needs it."""
        table, name = path_of(key)
        if key in self or not isinstance(self.content.get(table), Mapping):
            return []
        remedy = f"Add {name} = {example} under [{table}]."
        return [Fault((table, name), f"It is required for {what}.", remedy)]

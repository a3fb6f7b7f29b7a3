"""The keys of [[mediators]], and their correlation."""

from dataclasses import replace
from typing import Annotated

from medreport.core import limits
from medreport.keys.correlations import Correlations
from medreport.keys.key import MEDIATORS, Key, Matrix, path_of
from medreport.keys.kinds import Amount, Positive, Ratio
from medreport.keys.values import Number
from medreport.models.common.keys import (
    CONTINUOUS_MEDIATOR_KEYS,
    MEDIATOR_EFFECT,
    MEDIATOR_SD,
    NIE,
    PLAIN_SD,
    PROPORTION,
)

CORRELATION = "design.mediator_correlation"
CORRELATION_KEY = Key(
    CORRELATION,
    Annotated[float | Matrix, Correlations()],
    "The correlation of the [[mediators]], given arm and covariates: one number, or a matrix.",
    limits.CORRELATION_RANGE,
    scale="fisher",
)
# One value serves both arms.
_KINDS = {
    **dict.fromkeys([MEDIATOR_SD, PLAIN_SD], Positive),
    **dict.fromkeys([NIE, MEDIATOR_EFFECT], Amount),
    PROPORTION: Annotated[float, Number(-5, 5, share=True)],
}


def key_of(mediator: str, like: str) -> str:
    """One mediator's own key, from that of a design with a single one."""
    return f"{MEDIATORS}.{mediator}.{path_of(like)[-1]}"


def several_keys(single: tuple[Key, ...], effects: tuple[str, ...]) -> tuple[Key, ...]:
    """From the keys of the model of one mediator. `effects` are the ways to state each one's."""
    own = [key for key in single if key in CONTINUOUS_MEDIATOR_KEYS or key.name in effects]
    shared = [key for key in single if key not in own and key.group != "indirect"]
    return CORRELATION_KEY, *map(_for_each, own), *shared


def _for_each(key: Key) -> Key:
    kind = Ratio if key.is_ratio else _KINDS.get(key.name, key.kind)
    return replace(key, name=key_of("*", key.name), kind=kind)

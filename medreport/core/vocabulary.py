"""The arms, estimands and methods, and how messages name them."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar, get_args

T = TypeVar("T")
U = TypeVar("U")

ArmName = Literal["control", "treated"]
Estimand = Literal["nie_treated", "nie_control", "nde_treated", "nde_control", "ate"]
Method = Literal["known_ratio", "two_step", "regression", "baron_kenny"]
VariableType = Literal["binary", "continuous"]
CovariateLaw = Literal["score", "gaussian", "mixed"]
Document = Literal["sap", "ethics", "grant"]
Format = Literal["html", "pdf", "docx", "txt"]

ARMS = (0, 1)
ARM_NAMES: tuple[ArmName, ...] = get_args(ArmName)
ESTIMANDS: tuple[Estimand, ...] = get_args(Estimand)
NATURAL_EFFECTS = ESTIMANDS[:4]
DOCUMENTS: tuple[Document, ...] = get_args(Document)
FORMATS: tuple[Format, ...] = get_args(Format)

# Indexed by arm: INDIRECT[a] is δ(a) and DIRECT[a] is ζ(a).
INDIRECT: tuple[Estimand, Estimand] = ("nie_control", "nie_treated")
DIRECT: tuple[Estimand, Estimand] = ("nde_control", "nde_treated")

# Each natural effect as θ(a, k) for the first pair minus θ(a, k) for the second.
CONTRASTS = {INDIRECT[arm]: ((arm, 1), (arm, 0)) for arm in ARMS}
CONTRASTS |= {DIRECT[arm]: ((1, arm), (0, arm)) for arm in ARMS}

SYMBOLS: dict[Estimand, str] = {
    "nie_treated": "δ(1)",
    "nie_control": "δ(0)",
    "nde_treated": "ζ(1)",
    "nde_control": "ζ(0)",
    "ate": "ATE",
}
LABELS: dict[Estimand, str] = {
    "nie_treated": "indirect effect under treatment",
    "nie_control": "indirect effect under control",
    "nde_treated": "direct effect under treatment",
    "nde_control": "direct effect under control",
    "ate": "total effect",
}


def named(estimand: Estimand) -> str:
    """An estimand inside a sentence: words first, then the symbol."""
    return f"the {LABELS[estimand]}" + ("" if estimand == "ate" else f" {SYMBOLS[estimand]}")


@dataclass(frozen=True)
class PerArm(Generic[T]):
    """One value for each arm. Index 0 is control and index 1 is treated."""

    control: T
    treated: T

    def __getitem__(self, arm: int) -> T:
        return self.treated if arm else self.control

    def __iter__(self) -> Iterator[T]:
        return iter((self.control, self.treated))

    def map(self, function: Callable[[T], U]) -> "PerArm[U]":
        return PerArm(function(self.control), function(self.treated))

    def with_arm(self, arm: int, value: T) -> "PerArm[T]":
        return PerArm(self.control, value) if arm else PerArm(value, self.treated)


def each_arm(function: Callable[[int], T]) -> PerArm[T]:
    return PerArm(function(0), function(1))

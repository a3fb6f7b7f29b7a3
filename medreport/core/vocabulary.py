"""The arms, and the choices that every stage knows."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar, get_args

T = TypeVar("T")
U = TypeVar("U")

ArmName = Literal["control", "treated"]
CovariateLaw = Literal["score", "gaussian", "mixed"]
Document = Literal["sap", "protocol", "ethics", "grant"]
Format = Literal["html", "pdf", "docx", "txt"]

ARMS = (0, 1)
ARM_NAMES: tuple[ArmName, ...] = get_args(ArmName)
DOCUMENTS: tuple[Document, ...] = get_args(Document)
FORMATS: tuple[Format, ...] = get_args(Format)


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


def both_arms(value: "T | PerArm[T]") -> PerArm[T]:
    return value if isinstance(value, PerArm) else PerArm(value, value)

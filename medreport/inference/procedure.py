"""What every test of an effect provides."""

from abc import ABC, abstractmethod
from typing import ClassVar

from medreport.core.normal import Flags, Numbers
from medreport.estimation.samples import Estimates
from medreport.inference.evidence import Evidence, Level


class Procedure(ABC):
    """Power counts rejections in the effect's own direction, as in the paper."""

    name: ClassVar[str]
    revision: ClassVar[int] = 1
    uses_paths: ClassVar[bool] = False

    @abstractmethod
    def power(self, evidence: Evidence, level: Level, n: Numbers) -> Numbers: ...

    @abstractmethod
    def size(self, evidence: Evidence, level: Level, power: float) -> Numbers:
        """The analyzed total that has the power, before it is rounded up."""

    @abstractmethod
    def surplus(self, evidence: Evidence, level: Level, n: float, power: float) -> float:
        """Positive where `n` has more than the power; nearly linear in the effect."""

    @abstractmethod
    def rejects(self, estimates: Estimates, column: int, level: Level, direction: float) -> Flags:
        """For each trial. `direction` is the sign of the planned effect."""

"""What the two laws of the outcome have in common."""

from typing import Protocol, Self

from medreport.core.normal import Array
from medreport.models.common.outcome_index import OutcomeIndex


class OutcomeLaw(Protocol):
    """The outcome given mediator and score, in one arm."""

    @property
    def index(self) -> OutcomeIndex: ...

    @property
    def steepness(self) -> float:
        """The slope in z that the grid must resolve."""

    def central_moments(self, score: Array) -> tuple[Array, Array]:
        """The conditional mean and variance, indexed [m, z]."""

    def fourth_moment(self, score: Array, about: float) -> Array:
        """E[(Y − about)⁴ | m, z]."""

    def with_index(self, index: OutcomeIndex) -> Self: ...

    def working(self) -> dict[str, float]:
        """What the appendix lists besides the slopes."""

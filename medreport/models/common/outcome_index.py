"""An outcome's linear predictor."""

from dataclasses import dataclass

from medreport.core.normal import Array


@dataclass(frozen=True)
class OutcomeIndex:
    """level + score_slope · z + mediator_slope · (m − center), in one arm."""

    level: float
    score_slope: float
    """The paper's b_a σ_W."""
    mediator_slope: float
    """The paper's γ_a."""
    center: float

    def at(self, mediator: Array, score: Array) -> Array:
        return (
            self.level + self.score_slope * score + self.mediator_slope * (mediator - self.center)
        )

    def centered_at(self, center: float) -> "OutcomeIndex":
        level = self.level + self.mediator_slope * (center - self.center)
        return OutcomeIndex(level, self.score_slope, self.mediator_slope, center)

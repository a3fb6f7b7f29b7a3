"""The five target effects, from the two indirect effects and the total."""

from dataclasses import dataclass

from medreport.core.estimands import DIRECT, FIVE_EFFECTS, INDIRECT, TOTAL
from medreport.core.vocabulary import ARMS, PerArm


@dataclass(frozen=True)
class Targets:
    indirect: PerArm[float]
    total: float | None

    def by_estimand(self) -> dict[str, float | None]:
        effects: dict[str, float | None] = {estimand.id: None for estimand in FIVE_EFFECTS}
        effects[TOTAL.id] = self.total
        for arm in ARMS:
            effects[INDIRECT[arm].id] = self.indirect[arm]
            if self.total is not None:
                effects[DIRECT[arm].id] = difference(self.total, self.indirect[1 - arm])
        return effects


def difference(first: float, second: float) -> float:
    """first − second, without the rounding residue that would pass for a tiny effect."""
    return 0.0 if abs(first - second) <= 1e-12 * abs(first) else first - second

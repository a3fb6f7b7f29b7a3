"""Each participant is randomized alone."""

from dataclasses import dataclass

from medreport.randomization.scheme import GroupSizes, Scheme


@dataclass(frozen=True)
class IndividualScheme(Scheme):
    planned_key = "design.planned_n"
    unit = "participants"

    def analyzed(self, n: int) -> GroupSizes:
        return super().analyzed(n) if self.block else self.sizes(self.needed(n))

"""Who counts for the natural effects, and who for the total effect."""

from dataclasses import dataclass

from medreport.core.vocabulary import PerArm, both_arms, each_arm
from medreport.report.context.facts import Facts


@dataclass(frozen=True)
class Counted:
    """The participants whom one analysis counts."""

    facts: Facts
    needs_mediator: bool

    @property
    def kept(self) -> PerArm[float]:
        """Their share of those randomized to each arm."""
        lacking = (self.needs_mediator and self.facts.mediator_missing) or both_arms(0.0)
        return each_arm(lambda arm: (1 - self.facts.attrition[arm]) * (1 - lacking[arm]))

    @property
    def treated_share(self) -> float:
        """The treated arm's share of them in one comparison."""
        return self._weights.treated / sum(self._weights)

    @property
    def comparison_share(self) -> float:
        control, treated = self._weights
        return (control + treated) / (control + self.facts.treated_arms * treated)

    @property
    def effective_shares(self) -> PerArm[float]:
        return self._effective.map(lambda own: own / sum(self._effective))

    @property
    def effective_size(self) -> float:
        """The independent participants that one of them is worth."""
        return sum(self._effective) / sum(self._weights)

    @property
    def in_cluster(self) -> PerArm[float]:
        return self.kept.map(lambda share: share * float(self.facts.get("cluster.size")))

    @property
    def outcome_design_effect(self) -> PerArm[float]:
        spread = 1 + float(self.facts.get("cluster.size_cv")) ** 2
        icc = float(self.facts.get("cluster.outcome_icc"))
        return self.in_cluster.map(lambda size: 1 + (spread * size - 1) * icc)

    @property
    def _weights(self) -> PerArm[float]:
        allocation = self.facts.pair("design.allocation")
        return each_arm(lambda arm: allocation[arm] * self.kept[arm])

    @property
    def _effective(self) -> PerArm[float]:
        divisors = self.facts.design_effect or both_arms(1.0)
        return each_arm(lambda arm: self._weights[arm] / divisors[arm])

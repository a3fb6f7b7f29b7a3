"""From solved laws to sizes and powers, under one method and one test."""

import math
from functools import cached_property
from typing import NamedTuple

from medreport.core import limits
from medreport.core.errors import NoLawError
from medreport.core.normal import Numbers
from medreport.core.vocabulary import PerArm
from medreport.inference import PAPER_FORMULA
from medreport.inference.evidence import Evidence
from medreport.models.laws import Laws
from medreport.planning.plan import Approach, Plan
from medreport.planning.results import Recommendation
from medreport.randomization.scheme import GroupSizes


class TrialSize(NamedTuple):
    """The number analyzed in the trial as it will be run."""

    total: float
    share: float | None
    """The treated arm's share, or None if it is the design's own."""

    def arms(self, plan: Plan) -> PerArm[float]:
        return plan.scheme.in_each_arm(self.total, self.share or plan.share)


def trial_size(plan: Plan, recommendation: Recommendation) -> TrialSize:
    planned, sizes = plan.planned_analyzed, recommendation.analyzed
    return TrialSize(planned, None) if planned else TrialSize(sizes.total, sizes.share)


def whole_size(size: float) -> int | None:
    """Round a size up, as the paper does. Return None if the effect is too small to detect."""
    return max(1, math.ceil(size)) if 0 < size <= limits.SAMPLE_SIZE else None


def for_ranking(power: float) -> float:
    """Round a power, so that every machine breaks a tie the same way."""
    return round(power, 6)


class PowerCalculator:
    """Takes estimands by id, and gives None for one that has no effect to detect."""

    def __init__(self, laws: Laws, plan: Plan, approach: Approach) -> None:
        if not (plan.scheme.independent or plan.scheme.is_coherent(laws.mediated_share)):
            raise NoLawError("cluster_correlation")
        self.laws, self.plan = laws, plan
        self.method, self.test = approach.method, approach.test
        # The paper's sizes are shown for comparison, as its formula gives them.
        self.fewest_in_arm = 0 if self.test == PAPER_FORMULA else plan.fewest_in_arm
        effects = laws.effects(self.method, plan.share)
        self.effects = {name: effects[name] for name in plan.by_id}
        self._evidence: dict[float, dict[str, Evidence]] = {}
        self._sizes: dict[str, int | None] = {}

    def evidence_at(self, share: Numbers) -> dict[str, Evidence]:
        variances = self.laws.variances(self.method, share)
        paths = self.laws.path_statistics(self.method, share) if self.test.uses_paths else {}
        sums, products = self.laws.sums(share) if paths else {}, self.laws.products
        evidence = {
            name: Evidence(
                effect or 0.0, variances[name], paths.get(name), products, sums.get(name)
            )
            for name, effect in self.effects.items()
        }
        if not (scheme := self.plan.scheme).independent:
            composition = self.laws.composition(self.method, share)
            evidence = scheme.inflated(evidence, share, composition, self.laws.mediated_share)
        if scheme.treated_arms == 1:
            return evidence
        return {name: item.in_trial(scheme.compared(share)) for name, item in evidence.items()}

    def evidence(self, share: float | None = None) -> dict[str, Evidence]:
        """Return the evidence at one allocation. It is kept, as sizing asks for it many times."""
        share = share or self.plan.share
        if share not in self._evidence:
            self._evidence[share] = self.evidence_at(share)
        return self._evidence[share]

    def size(self, name: str, evidence: Evidence) -> int | None:
        if not evidence.detectable:
            return None
        return whole_size(float(self.test.size(evidence, self.plan.levels[name], self.plan.power)))

    def size_of(self, name: str) -> int | None:
        if name not in self._sizes:
            self._sizes[name] = self.size(name, self.evidence()[name])
        return self._sizes[name]

    @cached_property
    def sizes(self) -> dict[str, int | None]:
        return {name: self.size_of(name) for name in self.effects}

    @cached_property
    def recommendation(self) -> Recommendation | None:
        """The size for the listed estimand that needs most, or None if any of them has none."""
        # Sorting keeps the order in which a design lists its mediators from deciding a tie.
        listed = sorted(self.plan.listed, key=lambda estimand: estimand.mediator or "")
        sizes = {estimand.id: self.size_of(estimand.id) or 0 for estimand in listed}
        return self.needed_for(max(sizes, key=sizes.__getitem__)) if all(sizes.values()) else None

    @cached_property
    def hardest_mediators(self) -> tuple[str, ...]:
        """The effects through one mediator: the listed first, by the size that they need."""
        sized = [e for e in self.plan.estimands if e.mediator and self.size_of(e.id)]
        sized.sort(key=lambda e: (e not in self.plan.listed, -(self.size_of(e.id) or 0), e.id))
        return tuple(estimand.id for estimand in sized)

    def raised(self, n: int) -> int:
        """Return `n`, or the larger total that the minimum in an arm calls for."""
        return self.plan.scheme.raised(n, self.fewest_in_arm)

    def needed_for(self, name: str) -> Recommendation | None:
        """Return the size that this estimand would call for, if it were the only one listed."""
        return self.plan.recommending(name, self.raised(n)) if (n := self.size_of(name)) else None

    def analyzed(self, name: str) -> GroupSizes | None:
        return self.plan.scheme.analyzed(self.raised(n)) if (n := self.sizes[name]) else None

    def randomized(self, name: str) -> GroupSizes | None:
        return self.plan.scheme.randomized(self.raised(n)) if (n := self.sizes[name]) else None

    def power(self, name: str, total: float, share: float | None = None) -> float | None:
        evidence = self.evidence(share)[name]
        if not evidence.detectable:
            return None
        return float(self.test.power(evidence, self.plan.levels[name], total))

    def power_with(self, name: str, sizes: GroupSizes | None) -> float | None:
        return self.power(name, sizes.total, sizes.share) if sizes else None

    def powers(self, total: float, share: float | None = None) -> dict[str, float | None]:
        return {name: self.power(name, total, share) for name in self.effects}

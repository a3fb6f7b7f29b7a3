"""The sap's section `sizes`: what sets the size, and the steps from N to the number randomized."""

from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from medreport.core import limits
from medreport.core.numbers import count, exact, number, percent
from medreport.core.vocabulary import PerArm, both_arms
from medreport.planning.results import Allocation, Recommendation
from medreport.randomization.scheme import GroupSizes
from medreport.report.context.facts import Effect, weakest
from medreport.report.context.sap.counting import Counted
from medreport.report.context.sap.sizing import Row, SizingSection, by_arm, counted, label_of

# A trial with more than this in each arm never meets the minimum, even with changed inputs.
_NEAR_MINIMUM = 20
_WORTH_SAVING = 0.01
_SURE = 0.999


@dataclass(frozen=True)
class SizeRow(Row):
    standardized: str
    n: str
    by_arm: list[str]
    """Control, treated and total: first the analyzed or the clusters, then the randomized."""
    analyzed: str
    events: str


@dataclass(frozen=True)
class Needed:
    effect: Effect
    analyzed: int
    people: str
    at_minimum: bool


@dataclass(frozen=True)
class PathPowers:
    effect: Effect
    shift: str
    mediator_effect: str


@dataclass(frozen=True)
class AllSucceed:
    low: str | None
    high: str | None
    """A bound that says nothing is None."""

    @property
    def is_exact(self) -> bool:
        return self.low == self.high


@dataclass(frozen=True)
class DesignEffects:
    analyzed: str
    analyzed_for_total: str
    variation: str
    outcome_icc: str
    outcome: str
    mediator_icc: str
    mediator: str


@dataclass(frozen=True)
class OtherAllocation:
    treated_share: str
    controls_per_treated: str
    randomized: int
    present: int
    saving: str
    favored_arm: str | None
    """The arm that gains, if the hardest effect takes the mediator's effect from it alone."""


class Sizes(SizingSection):
    fewest_analyzed, fewest_clusters = limits.FEWEST_IN_ARM, limits.FEWEST_CLUSTERS_IN_ARM

    @property
    def rows(self) -> list[SizeRow]:
        return [self._row(effect) for effect in self.sized]

    # What sets the size.

    @cached_property
    def needed(self) -> Needed | None:
        """What the listed effects need, by the method of the table."""
        record = self.record
        return self._needed(
            record.recommendation if self.facts.by_formula else record.verdict.needed
        )

    @property
    def needed_by_test(self) -> Needed | None:
        """What the planned tests need, if a formula gave the trial another size."""
        needed = self.record.verdict.needed
        differs = needed and needed.randomized.total != self.facts.randomized.total
        return self._needed(needed) if self.facts.by_formula and differs else None

    @property
    def takes_weights_as_known(self) -> bool:
        return self.record.method != self.record.planned_analysis

    @property
    def several_listed(self) -> bool:
        return len(self.facts.listed) > 1

    @property
    def several_arms(self) -> bool:
        return self.facts.treated_arms > 1

    @property
    def own_size(self) -> str:
        clusters = self.facts.clusters
        return self.facts.people(self.facts.randomized.total, clusters.total if clusters else None)

    @property
    def cluster_size(self) -> Literal["suffices", "none"] | None:
        """Whether a fixed number of clusters would have the power at another mean size."""
        size = self.record.planned.cluster_size if self.record.planned else None
        if not size or not size.needed:
            return "none" if size else None
        is_news = self.record.verdict.underpowered or size.needed < self.facts.get("cluster.size")
        return "suffices" if is_news else None

    # From N to the number randomized.

    @property
    def has_minimum(self) -> bool:
        """Whether the fewest analyzed in an arm can have raised any size in the document."""
        verdict = self.record.verdict
        is_small = verdict.needed and min(verdict.needed.analyzed.arms) < _NEAR_MINIMUM
        is_raised = verdict.at_minimum and not verdict.clusters
        return bool(verdict.fewest_in_arm and (is_small or is_raised))

    @property
    def ratio(self) -> str:
        """The treated arms to control."""
        weights = self.facts.pair("design.allocation")
        if weights.control == weights.treated:
            weights = PerArm(1, 1)
        parts = [weights.treated] * self.facts.treated_arms + [weights.control]
        return ":".join(number(part, 6) for part in parts)

    @property
    def kept(self) -> str | None:
        """The share of those randomized who have both the mediator and the outcome."""
        return _kept(Counted(self.facts, needs_mediator=True))

    @property
    def kept_for_total(self) -> str | None:
        return _kept(Counted(self.facts, needs_mediator=False))

    def kept_for(self, effect: Effect) -> str | None:
        return self.kept_for_total if effect.kind == "total" else self.kept

    @property
    def analyzed_share(self) -> str | None:
        """The treated arm's share of those analyzed, if unequal attrition moves it."""
        return _moved_share(Counted(self.facts, needs_mediator=True))

    @property
    def share_for_total(self) -> str | None:
        return _moved_share(Counted(self.facts, needs_mediator=False))

    @property
    def block(self) -> int | None:
        size = self.facts.get("design.block_size")
        return int(size) if size else None

    @property
    def blocks(self) -> int:
        return (self.facts.clusters or self.facts.randomized).total // (self.block or 1)

    @property
    def clustering(self) -> DesignEffects | None:
        facts, working = self.facts, self.record.working
        if not facts.clusters:
            return None
        for_total = Counted(facts, needs_mediator=False)
        return DesignEffects(
            by_arm(both_arms(working["analyzed_in_cluster"]), 6),
            by_arm(for_total.in_cluster, 6),
            exact(facts.get("cluster.size_cv")),
            exact(facts.get("cluster.outcome_icc")),
            by_arm(for_total.outcome_design_effect, 3),
            exact(facts.get("cluster.mediator_icc")),
            by_arm(both_arms(working["design_effect_mediator"]), 3),
        )

    # The tests.

    @property
    def tests_sharing_alpha(self) -> int | None:
        """The divisor of Bonferroni's method, if it lowers the level."""
        divisor = round(self.facts.get("design.alpha") / self.facts.listed[0].alpha)
        return divisor if divisor > 1 else None

    @property
    def counts_both_arms(self) -> bool:
        """Whether an effect is listed under both arms, though the two share one test."""
        return len(self.record.estimands) > len(self.facts.listed)

    @property
    def all_succeed(self) -> AllSucceed | None:
        if not (bounds := self.record.verdict.all_succeed):
            return None
        low, high = map(self.power, bounds)
        is_sure = high.startswith(">") and low != high
        return AllSucceed(low if bounds[0] else None, None if is_sure else high)

    @property
    def paths(self) -> PathPowers | None:
        """The power for each path, in the joint test that has the least."""
        joint = [e for e in self.facts.listed if e.test == "joint-significance"]
        if not joint:
            return None
        effect = weakest(joint)
        powers = self.record.tests["joint"][effect.id].path_power
        if not powers or effect.power > _SURE:
            return None
        return PathPowers(
            effect, self.power(powers["shift"]), self.power(powers["mediator_effect"])
        )

    # Advice.

    @property
    def searched_allocations(self) -> bool:
        return bool(self.record.verdict.needed and self._allocation.recommendation)

    @property
    def other_allocation(self) -> OtherAllocation | None:
        best, needed = self._allocation.recommendation, self.record.verdict.needed
        if not (best and best.saving and needed):
            return None
        # The search is by formula, so a simulated size is not the one to compare it with.
        at_design = self.record.sensitivity.at_design
        present = (at_design and at_design.randomized_total) or needed.randomized.total
        saving = 1 - best.randomized_total / present
        if saving <= _WORTH_SAVING:
            return None
        return OtherAllocation(
            percent(best.treated_share),
            number(1 / best.treated_share - 1, 2),
            best.randomized_total,
            present,
            f"{round(100 * saving)}%",
            self._favored_arm(self.facts.effects[needed.estimand], best.treated_share),
        )

    @property
    def _allocation(self) -> Allocation:
        found = self.record.allocation
        return found.get("planned") or found[self.record.planned_analysis]

    def _favored_arm(self, hardest: Effect, best_share: float) -> str | None:
        weights = self.facts.pair("design.allocation")
        gains = "treated" if best_share > weights.treated / sum(weights) else "control"
        by_arm = [e for e in self.facts.distinct if e.kind == "indirect" and e.arm]
        is_cause = len(by_arm) > 1 and hardest in by_arm and hardest.arm == gains
        return gains if is_cause else None

    def _needed(self, size: Recommendation | None) -> Needed | None:
        if not size:
            return None
        effect, clusters = self.facts.effects[size.estimand], size.clusters
        return Needed(
            effect,
            size.analyzed.total,
            self.facts.people(size.randomized.total, clusters.total if clusters else None),
            effect.id in self.record.verdict.at_minimum,
        )

    def _row(self, effect: Effect) -> SizeRow:
        needs = self.needs(effect)
        return SizeRow(
            label_of(effect),
            effect.listed,
            number(self.record.results[effect.id].standardized_effect or 0),
            counted(needs.n),
            [*_cells(needs.clusters or needs.analyzed), *_cells(needs.randomized)],
            counted(needs.analyzed.total if needs.analyzed else None),
            self.events_for(effect),
        )


def _cells(sizes: GroupSizes | None) -> list[str]:
    return [count(n) for n in (*sizes.arms, sizes.total)] if sizes else [counted(None)] * 3


def _kept(who: Counted) -> str | None:
    return by_arm(who.kept, 12) if min(who.kept) < 1 else None


def _moved_share(who: Counted) -> str | None:
    return percent(who.treated_share, 4) if len(set(who.kept)) > 1 else None

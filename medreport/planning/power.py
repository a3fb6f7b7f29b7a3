"""From solved laws to sizes and powers, under one method and one test."""

import math
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

from medreport.core import limits
from medreport.core.errors import NoLawError
from medreport.core.estimands import TOTAL
from medreport.core.normal import Numbers
from medreport.core.vocabulary import PerArm
from medreport.inference import PAPER_FORMULA
from medreport.inference.evidence import Evidence
from medreport.inference.total_tests import under_total_test
from medreport.models.laws import Laws
from medreport.outcomes.timing import Timing
from medreport.planning.plan import Approach, Plan
from medreport.planning.results import Recommendation
from medreport.randomization.scheme import GroupSizes, Scheme, divided_by


class TrialSize(NamedTuple):
    """The number in a trial who have both the mediator and the outcome."""

    total: float
    share: float | None
    """The treated arm's share, or None if it is the design's own."""

    def arms(self, plan: Plan) -> PerArm[float]:
        return plan.scheme.in_each_arm(self.total, self.share or plan.share)


def trial_size(plan: Plan, recommendation: Recommendation | None) -> TrialSize:
    if planned := plan.planned_analyzed:
        return TrialSize(planned, None)
    assert recommendation
    if plan.is_secondary:  # For mediation, the size is then as fixed as a planned one.
        units = (recommendation.clusters or recommendation.randomized).total
        return TrialSize(float(units * plan.scheme.unit_size * plan.scheme.kept), None)
    return size_in(plan, recommendation)


def size_in(plan: Plan, needed: Recommendation) -> TrialSize:
    if plan.scheme_for(needed.estimand) is plan.scheme:
        return TrialSize(needed.analyzed.total, needed.analyzed.share)
    control, treated = plan.complete_arms(needed)
    return TrialSize(control + plan.scheme.treated_arms * treated, treated / (control + treated))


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
        """Return the evidence for each participant who has both the mediator and the outcome."""
        scheme = self.plan.scheme
        evidence = self._in_comparison(scheme, share)
        if scheme.for_total is not scheme:
            own_share, size = divided_by(scheme.with_mediator.map(float), share)
            total = self._in_comparison(scheme.for_total, own_share)[TOTAL.id]
            evidence[TOTAL.id] = total.in_trial(size)
        if scheme.treated_arms == 1:
            return evidence
        return {name: item.in_trial(scheme.compared(share)) for name, item in evidence.items()}

    def _in_comparison(self, scheme: Scheme, share: Numbers) -> dict[str, Evidence]:
        laws, plan, (share, size) = self.laws, self.plan, scheme.effective(share)
        if timing := laws.timing:
            evidence = self._with_follow_up(timing, share)
        else:
            evidence = self._for_each(share)
        if plan.total_test != "z":
            evidence[TOTAL.id] = under_total_test(
                plan.total_test, plan.adjusted, evidence[TOTAL.id], laws.outcome_variance, share
            )
        if scheme.design_effect:
            return {name: item.in_trial(size) for name, item in evidence.items()}
        if scheme.independent:
            return evidence
        composition = laws.composition(self.method, share)
        return scheme.inflated(evidence, share, composition, laws.mediated_share)

    def _for_each(self, share: Numbers) -> dict[str, Evidence]:
        laws = self.laws
        variances = laws.variances(self.method, share)
        paths = laws.path_statistics(self.method, share) if self.test.uses_paths else {}
        sums, products = laws.sums(share) if paths else {}, laws.products
        return {
            name: Evidence(
                effect or 0.0, variances[name], paths.get(name), products, sums.get(name)
            )
            for name, effect in self.effects.items()
        }

    def _with_follow_up(self, timing: Timing, share: Numbers) -> dict[str, Evidence]:
        """The natural effects count those who reach the mediator, and the total counts everyone."""
        own_share, size = divided_by(timing.reach.map(lambda reach: 1 / reach), share)
        evidence = self._for_each(own_share if timing.mediator_at else share)
        variance = timing.scale**2 * timing.variance(share)
        null = timing.scale**2 * timing.null_variance(share)
        total = replace(evidence.pop(TOTAL.id), variance=variance, null_variance=null)
        if timing.mediator_at:
            evidence = {name: item.in_trial(size) for name, item in evidence.items()}
        return evidence | {TOTAL.id: total}

    def evidence(self, share: float | None = None) -> dict[str, Evidence]:
        """Return the evidence at one allocation. It is kept, as sizing asks for it many times."""
        share = share or self.plan.share
        if share not in self._evidence:
            self._evidence[share] = self.evidence_at(share)
        return self._evidence[share]

    def size(self, name: str, evidence: Evidence) -> int | None:
        """Return the number that this effect's own analysis must count."""
        plan, power = self.plan, self.plan.power_for(name)
        if not (evidence.detectable and power):
            return None
        size = float(self.test.size(evidence, plan.levels[name], power))
        return whole_size(size * plan.counted_for(name))

    def complete_size(self, name: str) -> int:
        """Return the size in those with both mediator and outcome, so that effects compare."""
        return math.ceil((self.size_of(name) or 0) / self.plan.counted_for(name))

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
        sizes = {estimand.id: self.complete_size(estimand.id) for estimand in listed}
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
        if not (n := self.size_of(name)):
            return None
        raised = self.plan.scheme_for(name).raised(n, self.fewest_in_arm)
        return self.plan.recommending(name, raised)

    def analyzed(self, name: str) -> GroupSizes | None:
        return needed.analyzed if (needed := self.needed_for(name)) else None

    def randomized(self, name: str) -> GroupSizes | None:
        return needed.randomized if (needed := self.needed_for(name)) else None

    def power(self, name: str, total: float, share: float | None = None) -> float | None:
        evidence = self.evidence(share)[name]
        if not evidence.detectable:
            return None
        return float(self.test.power(evidence, self.plan.levels[name], total))

    def power_with(self, name: str, needed: Recommendation | None) -> float | None:
        return self.power(name, *size_in(self.plan, needed)) if needed else None

    def powers(self, total: float, share: float | None = None) -> dict[str, float | None]:
        return {name: self.power(name, total, share) for name in self.effects}

"""The sample size statement: the paragraph that every document shares."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

from medreport.core.numbers import count, number, percent
from medreport.core.vocabulary import ARMS, PerArm, each_arm
from medreport.report.context.claims import Claim, claim_for, claims_of
from medreport.report.context.section import Section
from medreport.report.sandbox import long_date, with_article

_MEDIATORS_NAMED = 3

Direction = Literal["rise", "fall", "change"]


@dataclass(frozen=True)
class Change:
    """The assumed size of a claim's effects. A `change` keeps its signs, which differ."""

    claim: Claim
    direction: Direction
    amount: str
    short_amount: str
    """For use after the total effect, which has said that the points are percentage points."""
    arm: str | None
    """The arm to name, where effects under the same arm would not add up to the total."""

    @property
    def verb(self) -> str:
        return {"rise": "raise", "fall": "lower", "change": "change"}[self.direction]


@dataclass(frozen=True)
class Power:
    name: str
    power: str
    is_lowest: bool
    """Whether it stands for several effects, some of which have more."""
    both_arms: bool
    test: str | None
    """None if the next effect has the same test, which then names it for both."""
    among: int | None


@dataclass(frozen=True)
class PowerSentence:
    powers: list[Power]
    level: str | None
    """None if it is the level of the sentence before."""
    is_optional: bool


class Statement(Section):
    @cached_property
    def claims(self) -> list[Claim]:
        return claims_of(self.facts)

    @property
    def details(self) -> list[str]:
        """The line under a document's title."""
        trial = self.record.protocol.trial
        labeled = {
            "Protocol": trial.id,
            "Protocol version": trial.protocol_version,
            "Registration:": trial.registration,
            "Sponsor:": trial.sponsor,
            "Document version": trial.version,
            "": trial.date and long_date(str(trial.date)),
        }
        texts = (f"{label} {value}".strip() for label, value in labeled.items() if value)
        return [text.replace(" ", "\xa0", 2) for text in texts]

    # The outcome and the mediators.

    def by_arm(self, key: str, with_unit: bool = True) -> str:
        """Write an input once, or else for each arm by name."""
        write = self.inputs.number if with_unit else self.inputs.bare
        shown = self.facts.pair(key).map(lambda value: write(key, value, 3))
        if shown.control == shown.treated:
            return shown.control
        arms = self.facts.prose_arms
        return f"{shown.treated} with {arms.treated} and {shown.control} with {arms.control}"

    @property
    def total_ratio(self) -> str | None:
        """The ratio by which the design states the total effect, if it does."""
        for key in filter(self.facts.is_supplied, self.record.inputs):
            if found := re.fullmatch(r"effects\.([a-z]+)_ratio", key):
                return f"{with_article(found[1])} ratio of {number(self.facts.get(key), 4)}"
        return None

    @property
    def mediator_names(self) -> list[str]:
        mediators = self.facts.mediators
        return [each.name for each in mediators] if len(mediators) <= _MEDIATORS_NAMED else []

    @property
    def mediator_is_named(self) -> bool:
        return bool(self.record.protocol.mediator.name or self.record.protocol.mediators)

    @property
    def raises_mediator(self) -> bool:
        return bool(self.facts.get(self.facts.mediators[0].prefix + "shift") > 0)

    @property
    def shift(self) -> str:
        key = self.facts.mediators[0].prefix + "shift"
        return self.inputs.number(key, abs(self.facts.get(key)), 4)

    @property
    def spread_is_residual(self) -> bool:
        return not self.facts.is_supplied(self.facts.mediators[0].prefix + "sd")

    @property
    def mediator_spread(self) -> str:
        key = self.facts.mediators[0].prefix + ("residual_sd" if self.spread_is_residual else "sd")
        return span([number(spread) for spread in sorted(self.facts.pair(key))])

    @property
    def standardized_shifts(self) -> str:
        """The range of the continuous mediators' shifts, in residual standard deviations."""
        get, continuous = self.facts.get, (m for m in self.facts.mediators if not m.is_binary)
        shifts = (get(m.prefix + "shift") / get(m.prefix + "residual_sd") for m in continuous)
        return span([number(shift, 2) for shift in sorted(map(abs, shifts))])

    @property
    def prevalence_shifts(self) -> str:
        """The range of the binary mediators' shifts, in percentage points."""
        shifts = (self.facts.change_in(m) for m in self.facts.mediators if m.is_binary)
        return span([number(100 * shift) for shift in sorted(map(abs, shifts))])

    @property
    def reliability(self) -> str:
        return span([number(each) for each in self.facts.reliabilities])

    # The effects.

    @cached_property
    def total(self) -> Change | None:
        total = self.facts.total
        return self.change_of(Claim("total", total.name, (total,))) if total.size else None

    @cached_property
    def parts(self) -> list[Change]:
        return [self.change_of(claim) for claim in self.claims if claim.role != "total"]

    @property
    def parts_fit_in_total(self) -> bool:
        """Whether the parts can be worded as shares of the total effect, in its sentence."""
        total, claims = self.facts.total.size, [part.claim for part in self.parts]
        shares = [size / total for claim in claims for size in claim.sizes] if total else []
        fits = bool(shares) and all(0 < share < 1 for share in shares)
        return fits and (len(claims) == 1 or self.parts_add_up) and not self.facts.mediator_at

    @cached_property
    def parts_add_up(self) -> bool:
        natural = [claim for claim in self.claims if claim.role != "total"]
        if [claim.role for claim in natural] != ["indirect", "direct"]:
            return False
        sums = (first + second for first in natural[0].sizes for second in natural[1].sizes)
        return all(math.isclose(each, self.facts.total.size or 0, abs_tol=1e-12) for each in sums)

    @property
    def rounded_parts_add_up(self) -> bool:
        """Whether the two parts add up to the total as they are printed, too."""
        sizes = [self.facts.total.size or 0, *(part.claim.sizes[0] for part in self.parts)]
        shown = (self.facts.bare_amount(abs(size), self._digits(size)) for size in sizes)
        total, *parts = (float(text.replace(",", "").split()[0]) for text in shown)
        return math.isclose(total, sum(parts))

    def change_of(self, claim: Claim) -> Change:
        sizes, facts = claim.sizes, self.facts
        direction: Direction = "rise" if min(sizes) > 0 else "fall" if max(sizes) < 0 else "change"
        ordered = sorted(sizes if direction == "change" else map(abs, sizes))
        digits = [self._digits(size) for size in ordered]
        bare = [facts.bare_amount(*each) for each in zip(ordered, digits, strict=True)]
        last = facts.amount(ordered[-1], digits[-1])
        amount = last if bare[0] == bare[-1] else f"{bare[0]} to {last}"
        roles = {each.role for each in self.claims}
        arms = {each.arm for each in self.claims if each.role != "total"}
        # After early events, effects under opposite arms add up to a total of their own.
        is_paired = self.parts_add_up or (facts.mediator_at and len(arms) > 1)
        unpaired = claim.arm and {"indirect", "direct"} <= roles and not is_paired
        arm = getattr(facts.prose_arms, claim.arm or "") if unpaired else None
        is_ambiguous = any("point" in (mediator.unit or "") for mediator in facts.mediators)
        short = amount.replace("percentage ", "") if facts.is_risk and not is_ambiguous else amount
        return Change(claim, direction, amount, short, arm)

    def _digits(self, size: float) -> int:
        """Keep a short number whole, and round one that was worked out."""
        if self.facts.is_risk:
            return 3 if abs(size) >= 0.1 else 2
        return 3 if abs(size) >= 10 or number(size) == number(size, 10) else 2

    # The powers.

    @property
    def is_designed_to_detect(self) -> bool:
        powered = all(claim.worst.power >= self.facts.target for claim in self.claims)
        return powered and not self.facts.is_fixed

    @property
    def level(self) -> str:
        return percent(self.facts.listed[0].alpha)

    @property
    def is_corrected(self) -> bool:
        return bool(self.facts.listed[0].alpha != self.facts.get("design.alpha"))

    @cached_property
    def power_sentences(self) -> list[PowerSentence]:
        """The claims, in sentences that are short and have one level each."""
        facts, level = self.facts, self.facts.listed[0].alpha
        first = [claim for claim in self.claims if claim.worst.alpha == level]
        others = [claim for claim in self.claims if claim not in first]
        paired = any(len(claim.effects) > 1 for claim in first)
        plain = not (facts.has_events or self.is_corrected or facts.has_several_arms)
        plain &= facts.get("analysis.total_test", "z") == "z" and not facts.total_tests_ratio
        busy = facts.has_several_arms and facts.has_events
        room = (
            1
            if paired or facts.several
            else 3
            if plain
            else 2
            if len(first) < 3 and not busy
            else 1
        )
        if facts.mediator_missing and first[1:]:  # The total effect counts more than these cases.
            first.sort(key=lambda claim: claim.role == "total")
            room = min(room, sum(claim.role != "total" for claim in first))
        groups = [(first[:room], None), (first[room:], None), (others, facts.get("design.alpha"))]
        return [
            PowerSentence(self._powers(claims), alpha and percent(alpha), self._reassures(claims))
            for claims, alpha in groups
            if claims
        ]

    def _reassures(self, claims: Sequence[Claim]) -> bool:
        return all(not c.listed and c.worst.power >= self.facts.target for c in claims)

    @property
    def with_outcome(self) -> int | None:
        """How many the total effect counts, if they are more than the complete cases."""
        facts = self.facts
        if not (lacking := facts.mediator_missing):
            return None
        arms = facts.randomized.arms.with_arm(1, facts.treated_arms * facts.randomized.arms.treated)
        kept = each_arm(lambda arm: arms[arm] * (1 - facts.attrition[arm]))
        complete = sum(kept[arm] * (1 - lacking[arm]) for arm in ARMS)
        return int(self.record.verdict.analyzed * sum(kept) / complete + 1e-6)

    def _powers(self, claims: Sequence[Claim]) -> list[Power]:
        tests, powers = [claim.worst.test for claim in claims], []
        for at, claim in enumerate(claims):
            shown = self.facts.whole_power(claim.worst.power)
            is_lowest = any(self.facts.whole_power(e.power) != shown for e in claim.effects)
            both_arms = claim.role != "through" and len(claim.effects) > 1
            plural = "s" * (len(claim.effects) > 1 or tests[at] in tests[:at][-1:])
            test = None if tests[at] in tests[at + 1 :][:1] else f"{tests[at]} test{plural}"
            among = self.with_outcome if claim.role == "total" else None
            test = f"{tests[at]} test" if among else test
            powers.append(Power(claim.name, shown, is_lowest, both_arms, test, among))
        return powers

    @property
    def underpowered(self) -> list[str]:
        """Name the listed effects below the target. A claim stands for them only if all are."""
        names = []
        for claim in self.claims:
            short = [e for e in claim.effects if e.id in self.record.verdict.underpowered]
            if len(short) == len(claim.effects):
                names.append(claim.name)
            elif len(short) > 1:
                names.append(f"the effects through {len(short)} mediators")
            elif short and short[0].arm:
                names.append(f"{claim.name} under {getattr(self.facts.prose_arms, short[0].arm)}")
            elif short:
                names.append(short[0].name)
        return names

    @property
    def all_fall_short(self) -> bool:
        powers = [effect.power for claim in self.claims for effect in claim.effects]
        return len(self.claims) > 1 and max(powers) < self.facts.target

    @property
    def not_sized_for(self) -> list[str]:
        """The effects that are not listed, and have less than the target power."""
        return [c.name for c in self.claims if not c.listed and c.worst.power < self.facts.target]

    # The size.

    @property
    def units(self) -> PerArm[str]:
        """The participants, or else the clusters, in each arm."""
        return (self.facts.clusters or self.facts.randomized).arms.map(count)

    @property
    def arms_are_equal(self) -> bool:
        return self.units.control == self.units.treated

    @property
    def attrition(self) -> PerArm[str] | None:
        lost = self.facts.attrition
        return lost.map(percent) if any(lost) else None

    @property
    def missing_outcomes(self) -> str:
        return span([percent(share) for share in sorted(self.facts.attrition)])

    @property
    def dropout(self) -> str:
        return span([percent(share) for share in sorted(self.facts.dropout or (0,))])

    @property
    def early_share(self) -> str:
        """The share of the events that come before the mediator is measured."""
        assert self.facts.timing
        return percent(self.facts.timing.share_before_mediator, 2)

    @property
    def missing_mediators(self) -> str:
        return span([percent(share) for share in sorted(self.facts.mediator_missing or (0,))])

    @property
    def design_effect(self) -> str:
        """The outcome's design effect, which differs by arm only if attrition does."""
        effects = self.record.working["design_effect_outcome"]
        assert isinstance(effects, PerArm)
        return span([number(effect) for effect in sorted(effects)])

    @property
    def design_effect_allows_for(self) -> list[str]:
        causes = {"losses": self.attrition, "unequal sizes": self.facts.get("cluster.size_cv")}
        return [cause for cause, applies in causes.items() if applies]

    @property
    def set_by(self) -> Literal["planned", "formula", "minimum", "simulation", "power"]:
        verdict = self.record.verdict
        if self.facts.is_fixed:
            return "planned"
        if self.facts.by_formula:
            return "formula"
        if verdict.hardest in verdict.at_minimum:
            return "minimum"
        return "simulation" if self.record.size_by_simulation else "power"

    @property
    def hardest(self) -> str:
        """The effect that sets the size. One mediator among several goes by its own name."""
        effect = self.facts.effects[self.record.verdict.hardest]
        return effect.name if effect.mediator else claim_for(self.claims, effect.id).name

    @property
    def exceeds_target(self) -> bool:
        """Whether rounding leaves no power at the target, so that the reader must be told it."""
        lowest = min(effect.power for effect in self.facts.listed)
        return self.facts.whole_power(lowest) != self.facts.target_power

    @property
    def total_alone(self) -> str | None:
        """The size for the total effect alone, where mediation makes the trial larger."""
        alone, facts = self.facts.total_alone, self.facts
        if not alone or self.record.verdict.hardest == facts.total.id:
            return None
        own, less = facts.clusters or facts.randomized, alone.clusters or alone.randomized
        unit = f" {facts.cluster_name}" if facts.clusters else ""
        return count(less.total) + unit if less.total < own.total else None


def span(ordered: Sequence[str]) -> str:
    """Write numbers as the range from the first to the last."""
    return ordered[0] if ordered[0] == ordered[-1] else f"{ordered[0]} to {ordered[-1]}"

"""What the lay text for an ethics committee says."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from medreport.core.numbers import number
from medreport.core.vocabulary import PerArm
from medreport.planning.results import Path
from medreport.report.context.claims import Claim, claim_for, claims_of
from medreport.report.context.section import Section
from medreport.report.context.statement import Change, span
from medreport.report.sandbox import opening

# A smaller loss of power vanishes when it is rounded.
_NOTABLE = 0.01
_LAY_NAMES = {"total": "the overall effect", "together": "the effect through all the steps"}


@dataclass(frozen=True)
class Question:
    claim: Claim
    name: str
    chance: str
    is_lowest: bool
    is_short: bool
    """Whether the chance is below the aim."""


@dataclass(frozen=True)
class WrongAssumption:
    """One path is half as strong, or else one input has another value."""

    question: str
    chance: str
    path: Path | None = None
    input: str = ""
    assumed: str = ""
    tried: str = ""


class LayText(Section):
    @cached_property
    def claims(self) -> list[Claim]:
        """The overall question comes first."""
        return sorted(claims_of(self.facts), key=lambda claim: claim.role != "total")

    def name_of(self, claim: Claim) -> str:
        if claim.role == "through" and len(claim.effects) > 1:
            return claim.name.replace("mediator", "step")
        return _LAY_NAMES.get(claim.role, claim.name)

    @cached_property
    def questions(self) -> list[Question]:
        whole, target = self.facts.whole_power, self.facts.target
        return [
            Question(
                claim,
                self.name_of(claim),
                whole(claim.worst.power),
                len({whole(effect.power) for effect in claim.effects}) > 1,
                claim.worst.power < target,
            )
            for claim in self.claims
        ]

    @property
    def short(self) -> list[str]:
        return [
            question.name
            for question in self.questions
            if question.is_short and question.claim.listed
        ]

    @property
    def not_sized_for(self) -> list[str]:
        return [each.name for each in self.questions if each.is_short and not each.claim.listed]

    @property
    def standardized_shift(self) -> str | None:
        """The mediator's shift over its spread, if it has no unit to give it a meaning."""
        mediator = self.facts.mediators[0]
        key = next(k for k in ("sd", "residual_sd") if self.facts.is_supplied(mediator.prefix + k))
        spread = self.facts.pair(mediator.prefix + key).control
        shift = abs(self.facts.get(mediator.prefix + "shift"))
        return None if mediator.unit else number(shift / spread, 2)

    @property
    def hardest(self) -> str:
        return self.name_of(claim_for(self.claims, self.record.verdict.hardest))

    def frequencies(self, key: str) -> tuple[PerArm[str], str]:
        """Word each arm's share as so many in every 100, or in more if it is rare."""
        shares = self.facts.pair(key)
        base = _base(shares)
        differ = (d for d in (2, 3) if len({number(base * share, d) for share in shares}) > 1)
        digits = next(differ, 2)
        return shares.map(lambda share: number(base * share, digits)), f"{base:,}"

    def amount(self, change: Change) -> str:
        """Word a difference in risk as a frequency, on the base that the risks themselves have."""
        timing = self.facts.timing
        base = _base(timing.risk if timing else self.facts.pair("outcome.probability"))
        sizes = change.claim.sizes if change.direction == "change" else map(abs, change.claim.sizes)
        people = span([number(base * size, 2) for size in sorted(sizes)])
        more = "fewer" if change.direction == "fall" else "more"
        return f"about {people} {more} in every {base:,}"

    @property
    def reason_for_size(self) -> str | None:
        key = "cluster.planned" if self.facts.clusters else "design.planned_n"
        return self.record.inputs[key].source if self.facts.is_fixed else None

    @cached_property
    def wrong(self) -> WrongAssumption | None:
        """The error that leaves a question the lowest chance."""
        cases = self._weaker_paths() or self._other_values()
        return min(cases, key=lambda case: round(case[0], 6))[1] if cases else None

    def _losses(self, powers: Mapping[str, float | None]) -> list[tuple[float, str, str]]:
        left = [(claim.lowest(powers), claim) for claim in self.claims]
        return [
            (power, self.name_of(claim), self.facts.whole_power(power))
            for power, claim in left
            if power < claim.worst.power - _NOTABLE
        ]

    def _weaker_paths(self) -> list[tuple[float, WrongAssumption]]:
        paths = self.record.robustness.paths if self.record.robustness else ()
        return [
            (power, WrongAssumption(name, chance, each.path))
            for each in paths
            if each.factor == 0.5
            for power, name, chance in self._losses(each.power)
        ]

    def _other_values(self) -> list[tuple[float, WrongAssumption]]:
        cases = []
        for sweep in self.record.sensitivity.sweeps:
            phrase = self.inputs.phrase(sweep.input, sweep.arm)
            for end in (sweep.low, sweep.high):
                values = [
                    self.inputs.number(sweep.input, v, 3) for v in (sweep.design_value, end.value)
                ]
                for power, name, chance in self._losses(end.planned.power) if end.planned else ():
                    cases.append((power, WrongAssumption(name, chance, None, phrase, *values)))
        return cases

    # The figure counts what the text counts: clusters, if it is they that are randomized.

    @property
    def size(self) -> int:
        return (self.facts.clusters or self.facts.randomized).total

    @property
    def curve_sizes(self) -> list[float]:
        unit = self.facts.randomized.total / self.size
        return [size / unit for size in self.record.sensitivity.power_curves.randomized]

    @property
    def curves(self) -> Mapping[str, Sequence[float]]:
        power = self.record.sensitivity.power_curves.power
        return dict(power.get("planned") or power[self.record.planned_analysis])

    @property
    def curve_labels(self) -> dict[str, str]:
        return {
            each.claim.worst.id: opening(each.name.removeprefix("the "))
            + " (lowest)" * each.is_lowest
            for each in self.questions
        }


def _base(shares: PerArm[float]) -> int:
    least = min(share for share in shares if share)
    return next((base for base in (100, 1000) if least * base >= 2), 10_000)

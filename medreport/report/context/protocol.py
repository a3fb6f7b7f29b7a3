"""What the protocol and the grant say besides the statement."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

from medreport.core.numbers import percent
from medreport.keys.key import mediator_in
from medreport.planning.results import Path
from medreport.report.context.cautions import Caution, cautions_of
from medreport.report.context.claims import Claim, claims_of
from medreport.report.context.section import Section

_DESCRIBED_IN_PROSE = ("name", "unit", "type", "id", "planned")
_ASSUMED = (
    *("design.attrition", "design.mediator_missing", "follow_up.dropout"),
    *("design.design_effect", "design.mediator_correlation"),
)
_CHOSEN = ("design", "analysis", "mechanism", "follow_up")
# An assurance that leaves out more of its draws may mislead. The sap gives it with that warning.
_MOST_LEFT_OUT = 0.1
_UNMOVED = 1e-6


@dataclass(frozen=True)
class Assumption:
    key: str
    label: str
    value: str
    source: str | None


@dataclass(frozen=True)
class MediatorRow:
    """One of several mediators. Sources that differ are given apart, each with its labels."""

    name: str
    values: list[Assumption]
    sources: dict[str | None, list[Assumption]]


@dataclass(frozen=True)
class PathRow:
    path: Path | None
    """None for the design as it is."""
    weaker: str
    powers: list[str]


@dataclass(frozen=True)
class NaturalEffect:
    kind: str
    arm: str | None
    """The arm's name, or "each arm"; None if the arm makes no difference."""


class ProtocolSection(Section):
    @cached_property
    def claims(self) -> list[Claim]:
        return claims_of(self.facts)

    @cached_property
    def cautions(self) -> list[Caution]:
        return cautions_of(self.facts)

    # The analysis.

    @property
    def estimands(self) -> list[NaturalEffect]:
        """The natural effects of a design with one mediator."""
        return [NaturalEffect(c.role, self._arm(c)) for c in self.claims if c.role != "total"]

    def _arm(self, claim: Claim) -> str | None:
        if len(claim.effects) > 1:
            return "each arm"
        matters = claim.worst.full_name != f"the {claim.role} effect"
        return getattr(self.facts.prose_arms, claim.arm) if claim.arm and matters else None

    @property
    def roles(self) -> list[str]:
        return [claim.role for claim in self.claims]

    @property
    def tests(self) -> list[str]:
        return [claim.worst.test for claim in self.claims]

    @property
    def has_uncorrected_tests(self) -> bool:
        facts = self.facts
        tests = sum(effect.kind != "total" or not facts.is_secondary for effect in facts.listed)
        several = tests > 1 or facts.has_several_arms
        return several and self.facts.get("design.multiplicity") == "none"

    # The assumptions.

    @property
    def assumptions(self) -> list[Assumption]:
        rows = [each for each in self._assumptions() if not mediator_in(each.key)]
        return sorted(rows, key=lambda row: row.key.startswith("design."))

    @property
    def mediator_rows(self) -> list[MediatorRow]:
        rows = []
        for mediator in (each for each in self.facts.mediators if each.id):
            own = [each for each in self._assumptions() if mediator_in(each.key) == mediator.id]
            own.sort(key=lambda each: not each.key.endswith(".prevalence"))
            sources = {a.source: [b for b in own if b.source == a.source] for a in own}
            rows += [MediatorRow(mediator.name, own, sources)] if own else []
        return rows

    def _assumptions(self) -> Iterator[Assumption]:
        for key, item in self.record.inputs.items():
            table, name = key.split(".")[0], key.split(".")[-1]
            about_trial = table not in _CHOSEN and name not in _DESCRIBED_IN_PROSE
            stated = item.origin == "supplied" and (about_trial or key in _ASSUMED)
            is_quoted = self.facts.is_secondary and name in ("planned", "planned_n")
            if stated or (item.source and not is_quoted):
                label = self.inputs.label(key, with_owner=False)
                label = _own_label(label) if mediator_in(key) else label
                is_slope = name.startswith("mediator_") and name.endswith("_ratio")
                per_unit = is_slope and not self.inputs.is_of_binary(key)
                value = self.inputs.stated(key) + " per unit" * per_unit
                yield Assumption(key, label, value, item.source)

    # Weaker paths and assurance.

    @cached_property
    def path_rows(self) -> list[PathRow]:
        whole = self.facts.whole_power
        paths = self.record.robustness.paths if self.record.robustness else ()
        return [PathRow(None, "", [whole(claim.worst.power) for claim in self.claims])] + [
            PathRow(
                each.path,
                percent(1 - each.factor),
                [whole(claim.lowest(each.power)) for claim in self.claims],
            )
            for each in paths
        ]

    @property
    def gives_lowest(self) -> bool:
        return any(len(claim.effects) > 1 for claim in self.claims)

    @property
    def assurance(self) -> tuple[str, str] | None:
        """The lowest assurance of a listed effect that the doubts move, with that effect's name."""
        uncertainty, chances = self.record.uncertainty, self.record.assurance
        if not (uncertainty and uncertainty.weakest and chances):
            return None
        if uncertainty.incoherent_share > _MOST_LEFT_OUT:
            return None
        moved = [e for e in self.facts.listed if abs((chances[e.id] or 0) - e.power) > _UNMOVED]
        weakest = self.facts.effects[uncertainty.weakest]
        if moved and weakest not in moved:
            weakest = min(moved, key=lambda effect: chances[effect.id] or 0)
        return self.facts.whole_power(chances[weakest.id] or 0), weakest.name

    @property
    def uncertain_inputs(self) -> list[str]:
        inputs = self.record.uncertainty.inputs if self.record.uncertainty else ()
        return list(dict.fromkeys(self.inputs.phrase(each.range.input) for each in inputs))


def _own_label(label: str) -> str:
    """Label an input in the row of its own mediator."""
    label = label.replace("Covariate R² for the mediator", "covariate R²")
    return label.removeprefix("Mediator’s ").removeprefix("Mediator ")

"""The sap's tables of inputs, from which a reader can recalculate the size."""

from dataclasses import dataclass

from medreport.keys.key import generic, mediator_in
from medreport.report.context.facts import Mediator
from medreport.report.context.section import Section


@dataclass(frozen=True)
class InputSymbol:
    """An italic letter with its subscript and superscript, and then any upright text."""

    letter: str = ""
    below: str = ""
    above: str = ""
    upright: str = ""


# These must agree with the equations under templates/.
_SYMBOLS = {
    "design.alpha": InputSymbol("α"),
    "design.sides": InputSymbol("s"),
    "design.power": InputSymbol(upright="1 − β"),
    "mechanism.alpha": InputSymbol("α"),
    "mechanism.sides": InputSymbol("s"),
    "mechanism.power": InputSymbol(upright="1 − β"),
    "design.mediator_correlation": InputSymbol("R"),
    "cluster.size_cv": InputSymbol("v"),
    "cluster.mediator_icc": InputSymbol("ρ", "M"),
    "cluster.outcome_icc": InputSymbol("ρ", "Y"),
    "mediator.prevalence": InputSymbol("q", "a"),
    "mediator.r_squared": InputSymbol("R", "M", "2"),
    "mediator.shift": InputSymbol(upright="Δ"),
    "mediator.residual_sd": InputSymbol("σ", "M,a"),
    "outcome.sd": InputSymbol("S", "a"),
    "outcome.variance": InputSymbol("S", "a", "2"),
    "outcome.r_squared": InputSymbol("R", "Y", "2"),
    "outcome.baseline_correlation": InputSymbol("R", "Y"),
    "outcome.score_correlation": InputSymbol("κ", "a"),
    "outcome.residual_sd": InputSymbol("σ", "a"),
    "outcome.probability": InputSymbol("θ", upright="(a,a)"),
    "outcome.rate": InputSymbol("θ", upright="(a,a)"),
    "outcome.dispersion": InputSymbol("κ"),
    "mediator.reliability": InputSymbol("r", "M"),
    "follow_up.recruitment": InputSymbol("T", "R"),
    "follow_up.minimum": InputSymbol("T", "F"),
    "follow_up.mediator_at": InputSymbol("T", "M"),
    "effects.nie": InputSymbol(upright="δ(a)"),
    "effects.nde": InputSymbol(upright="ζ(a)"),
    "effects.ate": InputSymbol(upright="ATE"),
    "effects.mediator_effect": InputSymbol("γ", "a"),
    "effects.partial_correlation": InputSymbol("ρ", "a"),
}
_WITH_A_LINK = {
    "effects.nie": InputSymbol(upright="δ(1)"),
    "mediator.residual_sd": InputSymbol("σ", "M"),
}
# Other sections word these choices, so they need a row only to show a source.
_IN_PROSE = ("design.estimands", "design.randomization", "mediator.type", "outcome.type")
_MOST_MEDIATORS_IN_A_CELL = 3
_LEVEL = ("alpha", "sides")


@dataclass(frozen=True)
class InputRow:
    label: str
    meaning: str
    symbol: InputSymbol | None
    value: str
    origin: str
    source: str | None
    lacks_source: bool


@dataclass(frozen=True)
class MediatorInputs:
    mediator: Mediator
    rows: list[InputRow]


class InputTables(Section):
    @property
    def rows(self) -> list[InputRow]:
        """Every input but those of [[mediators]]."""
        return [
            self._row(key, self.inputs.label(key), self.inputs.meaning(key))
            for key, item in self.record.inputs.items()
            if not mediator_in(key)
            and key not in self._primary_only
            and (item.source or not (key in _IN_PROSE or key.startswith("analysis.")))
        ]

    @property
    def _primary_only(self) -> set[str]:
        """The keys of a primary analysis that is planned elsewhere. No figure here uses them."""
        facts = self.facts
        if not (facts.is_secondary and facts.is_fixed):
            return set()
        replaced = {f"design.{name}" for name in _LEVEL if facts.get(f"mechanism.{name}")}
        return {"design.power", "analysis.total_test", *replaced}

    @property
    def mediators(self) -> list[MediatorInputs]:
        """The inputs of each of [[mediators]]. A meaning is given where it first applies."""
        groups, explained = [], set[str]()
        for mediator in filter(lambda each: each.id, self.facts.mediators):
            rows = []
            for key, item in self.record.inputs.items():
                needed = item.origin != "derived" or item.source or key.endswith(".residual_sd")
                if key.startswith(mediator.prefix) and needed:
                    meaning = "" if generic(key) in explained else self.inputs.meaning(key)
                    label = self.inputs.label(key, with_owner=False)
                    rows.append(self._row(key, label, meaning))
                    explained.add(generic(key))
            groups.append(MediatorInputs(mediator, rows))
        return groups

    @property
    def correlations(self) -> list[tuple[Mediator, list[float | None]]]:
        """The part of the matrix below its diagonal, if it has too many pairs for one cell."""
        matrix = self.facts.get("design.mediator_correlation")
        if not isinstance(matrix, tuple) or len(matrix) <= _MOST_MEDIATORS_IN_A_CELL:
            return []
        return [
            (mediator, [*row[: at + 1], *[None] * (len(row) - at - 1)])
            for at, (mediator, row) in enumerate(zip(self.facts.mediators, matrix, strict=True))
        ]

    @property
    def has_derived(self) -> bool:
        rows = self.rows + [row for group in self.mediators for row in group.rows]
        return any(row.origin == "derived" for row in rows)

    @property
    def shares_alpha(self) -> bool:
        total = self.facts.get("design.alpha")
        natural = self.facts.get("mechanism.alpha", total)
        return any(e.alpha != (total if e.kind == "total" else natural) for e in self.facts.listed)

    @property
    def states_treated_effect(self) -> bool:
        """Whether one indirect effect is stated, although the two arms' effects differ."""
        stated = ("effects.nie", "effects.proportion_mediated")
        return self.facts.tests_coefficients and any(key in self.record.inputs for key in stated)

    def _row(self, key: str, label: str, meaning: str) -> InputRow:
        item, symbols = self.record.inputs[key], _SYMBOLS
        if self.facts.tests_coefficients:
            symbols = symbols | _WITH_A_LINK
        # In the equations of an adjusted analysis, S is the SD that is left after adjustment.
        unadjusted = self.facts.adjusted and key in ("outcome.sd", "outcome.variance")
        at_other_time = self.facts.timing and key == "outcome.probability"
        return InputRow(
            label,
            meaning,
            None if unadjusted or at_other_time else symbols.get(key),
            self.inputs.stated(key),
            item.origin,
            item.source,
            item.origin == "supplied" and not item.source,
        )

"""The sap's appendix: the formulas, and the working quantities that go into them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from medreport.core.numbers import number
from medreport.core.vocabulary import PerArm
from medreport.report.context.facts import Effect
from medreport.report.context.sap.counting import Counted
from medreport.report.context.sap.model import ModelFacts
from medreport.report.context.section import Section

_DIGITS = 6
_RESIDUE = 1e-13
# With a binary mediator among several, these describe a sum that the formulas do not mention.
_OF_THE_INDEX = ("standardized_", "mediator_coefficient", "mediator_distance", "noise_", "score_")


@dataclass(frozen=True)
class Quantity:
    label: str
    symbol: str
    cells: tuple[str, str, str]
    """Its value if the arms share one, and otherwise the control arm's and the treated arm's."""
    is_for_total: bool = False


@dataclass(frozen=True)
class QuantityRow:
    name: str
    cells: tuple[str, ...]


class Appendix(Section):
    @property
    def comparison_share(self) -> float | None:
        """The share of all those analyzed who are in one comparison, if there are several."""
        share = self.record.working.get("comparison_share")
        return None if isinstance(share, PerArm) else share

    @property
    def total_has_own_shares(self) -> bool:
        """Whether those who lack the mediator change the arms' shares of those analyzed."""
        lacking = self.facts.mediator_missing
        return bool(lacking and len(set(lacking)) > 1 and ModelFacts(self.facts).covers_total)

    @property
    def for_total(self) -> dict[str, float | PerArm[float]]:
        """The working quantities that differ for the total effect, as it counts more people."""
        facts, who = self.facts, Counted(self.facts, needs_mediator=False)
        own: dict[str, float | PerArm[float]] = {}
        if self.total_has_own_shares:
            own["allocation_share"] = who.effective_shares
            own["comparison_share"] = who.comparison_share
            own["effective_size"] = who.effective_size
        if facts.clusters and facts.mediator_missing and ModelFacts(facts).covers_total:
            own["analyzed_in_cluster"] = who.in_cluster
            own["design_effect_outcome"] = who.outcome_design_effect
        return {key: value for key, value in own.items() if key in self.record.working}

    def quantities(self, *labels: Mapping[str, Sequence[str]]) -> list[Quantity]:
        """Give each working quantity its label and symbol. One with none goes by its key."""
        known = {key: label for each in labels for key, label in each.items()}
        working = {key: value for key, value in self.record.working.items() if self._is_used(key)}
        rows = []
        for key in dict.fromkeys([*known, *working]):
            if key in working:
                label, symbol = known.get(key, (key, ""))
                rows.append(Quantity(label, symbol, _cells(working[key])))
                if key in self.for_total:
                    rows.append(Quantity(label, symbol, _cells(self.for_total[key]), True))
        return rows

    def _is_used(self, key: str) -> bool:
        # Only the planned test's second-order terms are shown.
        unused = ["two_step_drift_" if self.record.test == "joint" else "fixed_drift_"]
        if self.record.protocol.mediators:
            unused += ["mediators.", "shift_signal"]
        if ModelFacts(self.facts).is_mixed:
            unused += _OF_THE_INDEX
        elif self.facts.has_prevalence and not self.facts.ratio:
            unused += ["standardized_"]
        # The record has these for the natural effects' shares, and for any example's effect.
        model = ModelFacts(self.facts)
        if self.total_has_own_shares or model.example or not model.covers_total:
            unused.append("log_rank_")
        if self.total_has_own_shares or not model.covers_total:
            unused.append("total_")
        return not key.startswith(tuple(unused))

    @property
    def lacks_mediator_sd(self) -> bool:
        sds = (m.prefix + "residual_sd" for m in self.facts.mediators if not m.is_binary)
        return not all(key in self.record.inputs for key in sds)

    @property
    def averages_slopes(self) -> bool:
        """Whether one partial correlation could give the arms unlike coefficients."""
        model, key = ModelFacts(self.facts), "outcome.residual_sd"
        residuals_differ = model.residual_is_stated and len(set(self.facts.pair(key))) > 1
        differ = model.mediator_sd_differs or self.facts.spread_differs or residuals_differ
        return model.has_one_slope and differ

    @property
    def mediators(self) -> list[QuantityRow]:
        working = self.record.working
        third = "shift_variance" if self.facts.any_binary else "inflation"
        keys = "standardized_shift", "standardized_slope", third, "slope_variance"
        return [
            QuantityRow(m.name, tuple(_cells(working[m.prefix + key])[0] for key in keys))
            for m in self.facts.mediators
            if m.id
        ]

    @property
    def variances(self) -> list[QuantityRow]:
        """Each effect's variance in one comparison, under each of the record's methods."""
        methods = self.record.comparisons
        shown = [effect for effect in self.facts.distinct if effect.size and methods]
        return [
            QuantityRow(
                f"{e.full_name}, {e.symbol}", tuple(self._variance(e, each) for each in methods)
            )
            for e in shown
        ]

    def _variance(self, effect: Effect, method: str) -> str:
        found = self.record.comparisons[method].get(effect.id) or self.record.results[effect.id]
        if found.variance is None:
            return "–"
        who = Counted(self.facts, needs_mediator=effect.kind != "total")
        return number(found.variance * who.comparison_share * who.effective_size, _DIGITS)


def _cells(value: float | PerArm[float]) -> tuple[str, str, str]:
    if not isinstance(value, PerArm):
        return number(value, _DIGITS), "", ""
    residue = _RESIDUE * max(map(abs, value))
    control, treated = (number(own if abs(own) >= residue else 0, _DIGITS) for own in value)
    return "", control, treated

"""The sap's appendix: the formulas, and the working quantities that go into them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from medreport.core.numbers import number
from medreport.core.vocabulary import PerArm
from medreport.report.context.facts import Effect
from medreport.report.context.section import Section

_DIGITS = 6
_RESIDUE = 1e-13
_EACH_MEDIATOR = ("standardized_shift", "standardized_slope", "inflation", "slope_variance")


@dataclass(frozen=True)
class Quantity:
    label: str
    symbol: str
    cells: tuple[str, str, str]
    """Its value if the arms share one, and otherwise the control arm's and the treated arm's."""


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

    def quantities(self, *labels: Mapping[str, Sequence[str]]) -> list[Quantity]:
        """Give each working quantity its label and symbol. One with none goes by its key."""
        known = {key: label for each in labels for key, label in each.items()}
        working = {key: value for key, value in self.record.working.items() if self._is_used(key)}
        rows = []
        for key in dict.fromkeys([*known, *working]):
            if key in working:
                label, symbol = known.get(key, (key, ""))
                rows.append(Quantity(label, symbol, _cells(working[key])))
        return rows

    def _is_used(self, key: str) -> bool:
        # Only the planned test's second-order terms are shown.
        unused = ["two_step_drift_" if self.record.test == "joint" else "fixed_drift_"]
        if self.record.protocol.mediators:
            unused += ["mediators.", "shift_signal"]
        return not key.startswith(tuple(unused))

    @property
    def mediators(self) -> list[QuantityRow]:
        working = self.record.working
        return [
            QuantityRow(m.name, tuple(_cells(working[m.prefix + key])[0] for key in _EACH_MEDIATOR))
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
        return number(found.variance * (self.comparison_share or 1), _DIGITS)


def _cells(value: float | PerArm[float]) -> tuple[str, str, str]:
    if not isinstance(value, PerArm):
        return number(value, _DIGITS), "", ""
    residue = _RESIDUE * max(map(abs, value))
    control, treated = (number(own if abs(own) >= residue else 0, _DIGITS) for own in value)
    return "", control, treated

"""The sap's table of coherence checks."""

import math
import re
from dataclasses import dataclass
from functools import cached_property

from medreport.core.checks import Check
from medreport.core.text import series
from medreport.core.vocabulary import ARM_NAMES
from medreport.report.context.facts import Effect
from medreport.report.context.section import Section

# A record keeps each finding as it was worded, and the old editions print those words. The
# template restates these, whose stored words run long, use bare symbols or give a rival size.
_RESTATED = {
    ("targets", "pass"),
    ("ate_underpowers", "pass"),
    ("ate_underpowers", "warn"),
    ("measurement_bias", "warn"),
    ("opposite_signs", "warn"),
    ("pilot_targets", "warn"),
    ("simulated_power", "warn"),
    ("sparse_cells", "warn"),
    ("two_step", "warn"),
    ("uncertainty_ranges", "warn"),
}
_MOST_NAMED = 2


@dataclass(frozen=True)
class Finding:
    id: str
    warned: bool
    text: str
    """The stored finding, with a name in place of each bare symbol."""
    restated: str | None
    """The check's id, if the template words this finding itself."""
    effects: tuple[Effect, ...]
    """The effects that the stored finding names."""

    @property
    def names(self) -> str | None:
        """None if there are too many effects to name in a sentence."""
        names = dict.fromkeys(effect.full_name for effect in self.effects)
        return series(names) if len(names) <= _MOST_NAMED else None

    @property
    def concerns_listed(self) -> bool:
        return any(effect.listed for effect in self.effects)


@dataclass(frozen=True)
class RarestCell:
    arm: str
    at_most: int


@dataclass(frozen=True)
class OutsideRange:
    name: str
    value: str
    low: str
    high: str


class Checks(Section):
    @cached_property
    def rows(self) -> list[Finding]:
        """Every check, with the warnings first."""
        return sorted(map(self._finding, self.record.checks), key=lambda row: not row.warned)

    @property
    def has_open_effect(self) -> bool:
        """Whether a secondary aim leaves a mediator's effect unstated."""
        facts = self.facts
        indirect = (e for e in facts.effects.values() if e.kind == "indirect")
        return facts.is_secondary and all(e.size is None for e in indirect if not e.mediator)

    @property
    def warned(self) -> list[Finding]:
        return [row for row in self.rows if row.warned]

    @property
    def by_formula(self) -> bool:
        """Whether the checks rest on a formula that only approximates the planned test."""
        return not self.record.verdict.sized_as_analyzed

    @property
    def rarest_cell(self) -> RarestCell:
        values = self._check("sparse_cells").values
        return RarestCell(str(values["arm"]), max(1, math.ceil(float(values["expected"]))))

    @property
    def outside_ranges(self) -> list[OutsideRange]:
        values, rows = self._check("uncertainty_ranges").values, []
        for prefix in (name.removesuffix("key") for name in values if name.endswith(".key")):
            name = str(values[f"{prefix}key"])
            key, _, arm = name.rpartition(".")
            key, arm = (key, arm) if arm in ARM_NAMES else (name, "")
            numbers = (float(values[prefix + part]) for part in ("value", "low", "high"))
            shown = (self.inputs.number(key, number, 3) for number in numbers)
            rows.append(OutsideRange(self.inputs.phrase(key, arm), *shown))
        return rows

    def _check(self, check_id: str) -> Check:
        return next(check for check in self.record.checks if check.id == check_id)

    def _finding(self, check: Check) -> Finding:
        text, named = check.finding.replace("'", "’"), []
        for effect in self.facts.effects.values():
            phrase = self.record.definitions[effect.id].phrase
            # The phrase of an effect under one arm ends with its symbol, and is left as it is.
            bare = rf"(?<!under treatment )(?<!under control )(?<!\w){re.escape(effect.symbol)}"
            pattern = f"{bare}|{re.escape(phrase)}(?![\\w-])" if effect.mediator else bare
            named += [effect] if re.search(pattern, check.finding) else []
            text = effect.full_name.join(re.split(pattern, text))
        warned = check.status != "pass"
        rival_size = check.id == "planned_n" and warned and self.by_formula
        restated = rival_size or (check.id, check.status) in _RESTATED
        restated |= check.id == "effect_decomposition" and bool(self.facts.mediator_at)
        restated &= not (check.id == "targets" and self.facts.is_secondary)
        return Finding(check.id, warned, text, check.id if restated else None, tuple(named))

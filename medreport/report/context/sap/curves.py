"""The data of the sensitivity section's charts, in the units that the text uses."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

from medreport.core.numbers import exact, percent
from medreport.core.plain import plain
from medreport.design.schema import DECLARED
from medreport.keys.key import generic
from medreport.planning.sensitivity import Panel
from medreport.planning.sweeps import Sweep
from medreport.report.context.facts import Effect
from medreport.report.context.inputs import digits_for
from medreport.report.context.sap.what_if import WhatIf

Curve = dict[str, Any]
_MOST_MEDIATORS, _MEDIATORS_KEPT = 3, 2


@dataclass(frozen=True)
class PanelChart:
    panels: list[tuple[str, Curve]]
    """Each panel's input, and its points."""
    labels: dict[str, str]
    """The name of each effect that has a line, by id."""
    omits_mediators: bool


class Curves(WhatIf):
    @property
    def paths(self) -> PanelChart | None:
        """N against each path and the allocation: the method paper's three panels."""
        facts = self.facts
        panels = [self._path_panel(panel) for panel in self.record.sensitivity.panels]
        effects = [e for e in facts.distinct if e.listed or e.kind != "total"]
        return self._chart(panels, [e for e in effects if self.record.results[e.id].n])

    @property
    def other_inputs(self) -> PanelChart | None:
        """One mediator's two paths are left out, because they have their own chart."""
        sweeps = self.record.sensitivity.sweeps
        kept = [sweep for sweep in sweeps if self.facts.several or not _is_path(sweep.input)]
        return self._chart([self._input_panel(sweep) for sweep in kept], self.facts.listed)

    @property
    def clusters(self) -> Curve | None:
        panel = self.record.sensitivity.cluster_sizes
        if not (panel and any(point.clusters for point in panel.points)):
            return None
        return _curve(panel, float, exact(panel.design_value))

    @property
    def planned_clusters(self) -> int | None:
        return self.facts.clusters.total if self.facts.clusters and self.facts.is_fixed else None

    def _chart(self, panels: list[tuple[str, Curve]], effects: list[Effect]) -> PanelChart | None:
        crowded = sum(effect.mediator is not None for effect in effects) > _MOST_MEDIATORS
        hardest = self.record.hardest_mediators[:_MEDIATORS_KEPT]
        shown = [e for e in effects if not (crowded and e.mediator) or e.id in hardest]
        labels = {e.id: "T" + e.full_name[1:] for e in shown}
        return PanelChart(panels, labels, crowded) if panels and labels else None

    def _input_panel(self, sweep: Sweep) -> tuple[str, Curve]:
        key, inputs = sweep.input, self.inputs
        title = inputs.heading(key, sweep.arm) + (" (%)" if inputs.is_share(key) else "")
        label = inputs.bare(key, sweep.design_value, assumed_digits(sweep))
        return title, _curve(sweep, lambda value: inputs.scale(key) * value, label)

    def _path_panel(self, panel: Panel) -> tuple[str, Curve]:
        facts, stated = self.facts, panel.design_value
        if panel.name == "allocation":
            among = " in a comparison" if facts.treated_arms > 1 else ""
            return f"Share treated{among} (%)", _curve(panel, lambda x: 100 * x, percent(stated))
        if (
            panel.name == "mediator_effect"
            or facts.several
            or (facts.has_prevalence and facts.mediators[0].id)
        ):
            path = "Mediator to outcome" if panel.name == "mediator_effect" else "Mediator shifts"
            return f"{path} (% of assumed)", _curve(panel, lambda x: 100 * x / stated, "100%")
        if facts.has_prevalence:
            key = facts.prevalence_key
            label = self.inputs.bare(key, facts.pair(key).treated)
            curve = _curve(panel, lambda x: 100 * self._treated_prevalence(x, stated), label)
            return f"{self.inputs.heading(key, 'treated')} (%)", curve
        key = facts.mediators[0].prefix + "shift"
        shift = facts.get(key)
        return self.inputs.heading(key), _curve(panel, lambda x: shift * x / stated, exact(shift))

    def _treated_prevalence(self, shift: float, stated: float) -> float:
        """A record holds this shift either as a difference in prevalence or on the probit scale."""
        (control, treated), normal = self.facts.pair(self.facts.prevalence_key), NormalDist()
        if math.isclose(stated, treated - control, rel_tol=1e-6):
            return control + shift
        start, end = normal.inv_cdf(control), normal.inv_cdf(treated)
        return normal.cdf(start + shift / stated * (end - start))


def assumed_digits(sweep: Sweep) -> int:
    """A value that was typed is given whole, and one that follows from others is rounded."""
    return max(digits_for(sweep.design_value, sweep.high.value - sweep.low.value, exact_to=6), 3)


def _is_path(key: str) -> bool:
    declared = DECLARED[generic(key)]
    return declared.moves_mediator or declared.group == "indirect"


def _curve(swept: Sweep | Panel, shown: Callable[[float], float], label: str) -> Curve:
    points = [plain(point) | {"value": shown(point.value)} for point in swept.points]
    return {"design_value": shown(swept.design_value), "design_label": label, "points": points}

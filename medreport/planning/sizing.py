"""The sample sizes and powers of a calibrated design."""

from collections.abc import Mapping

from medreport.core.estimands import TOTAL, Estimand
from medreport.core.plain import FrozenMap
from medreport.inference import PAPER_FORMULA
from medreport.inference.evidence import Evidence
from medreport.inference.normal_joint import normal_joint_power, normal_joint_size
from medreport.planning.allocation import best_allocation
from medreport.planning.appraisal import Appraisal
from medreport.planning.calibration import CalibratedDesign
from medreport.planning.detectable import Detectable, detectable_effect
from medreport.planning.plan import Approach
from medreport.planning.results import (
    AsAnalyzed,
    Bound,
    Comparison,
    JointSignificance,
    Planned,
    Result,
    Sizing,
)
from medreport.planning.verdict import Prospect


class Sizer:
    """Needs a size for every listed estimand, which the coherence checks ensure."""

    def __init__(self, design: CalibratedDesign) -> None:
        self.design, self.plan, self.sized = design, design.plan, design.sized
        assert self.sized.recommendation
        self.recommendation = self.sized.recommendation
        self.for_total = self.sized.analyzed(TOTAL.id)
        self._detectables: dict[tuple[str, Approach], Detectable] = {}

    def sizing(self) -> Sizing:
        design, plan = self.design, self.plan
        results = FrozenMap({e.id: self._result(e) for e in plan.estimands})
        detectable = {e.id: self._detectable(e, plan.analysis)[0] for e in plan.estimands}
        allocated = {approach.method: approach for approach in (plan.sizing, plan.analysis)}
        return Sizing(
            results,
            self.recommendation,
            self._planned(results),
            AsAnalyzed(design.as_analyzed.recommendation, FrozenMap(detectable)),
            FrozenMap({method: self._comparison(method) for method in design.laws.methods}),
            self._joint_significance(),
            self._bounds(),
            FrozenMap({name: best_allocation(design.under(a)) for name, a in allocated.items()}),
        )

    def prospects(self) -> dict[str, Prospect]:
        appraisal, planned = self.design.as_analyzed, self.plan.planned_analyzed
        powers = (
            appraisal.powers(planned)
            if planned
            else appraisal.powers_with(self.recommendation.analyzed)
        )
        return {
            e.id: Prospect(
                powers[e.id],
                appraisal.sizes[e.id],
                appraisal.analyzed(e.id),
                appraisal.randomized(e.id),
                appraisal.power_with(e.id, self.for_total),
                *self._detectable(e, self.plan.analysis),
            )
            for e in self.plan.estimands
        }

    def _detectable(self, estimand: Estimand, approach: Approach) -> Detectable:
        if not (planned := self.plan.planned_analyzed):
            return None, None
        if estimand.kind != "indirect":  # Every test treats it alike.
            method = approach.method if estimand.natural else self.plan.sizing.method
            approach = Approach(method, PAPER_FORMULA)
        if (estimand.id, approach) not in self._detectables:
            found = detectable_effect(self.design, approach, estimand, planned)
            self._detectables[estimand.id, approach] = found
        return self._detectables[estimand.id, approach]

    def _powers(self, appraisal: Appraisal, name: str) -> dict[str, float | None]:
        planned = self.plan.planned_analyzed
        return {
            "power_at_ate_n": appraisal.power_with(name, self.for_total),
            "power_at_recommended_n": appraisal.power_with(name, self.recommendation.analyzed),
            "power_at_planned_n": planned and appraisal.power(name, planned),
        }

    def _result(self, estimand: Estimand) -> Result:
        sized, name = self.sized, estimand.id
        effect, analyzed = sized.effects[name], sized.analyzed(name)
        detectable, reason = self._detectable(estimand, self.plan.sizing)
        return Result(
            effect=effect,
            standardized_effect=None if effect is None else effect / self.design.model.outcome_sd,
            variance=float(sized.evidence()[name].variance),
            alpha=self.plan.levels[name].alpha,
            n=sized.sizes[name],
            analyzed=analyzed,
            randomized=sized.randomized(name),
            achieved_power=sized.power_with(name, analyzed),
            **self._powers(sized, name),
            detectable_effect=detectable,
            detectable_effect_reason=reason,
        )

    def _planned(self, results: Mapping[str, Result]) -> Planned | None:
        plan = self.plan
        if not (plan.planned_n and plan.planned_analyzed):
            return None
        short = (e for e, r in results.items() if (r.power_at_planned_n or 1) < plan.power)
        return Planned(plan.scheme.split(plan.planned_n), plan.planned_analyzed, tuple(short))

    def _comparison(self, method: str) -> Mapping[str, Comparison]:
        appraisal, rows = self.design.under(Approach(method, PAPER_FORMULA)), {}
        for name in (estimand.id for estimand in self.plan.natural):
            variance = float(appraisal.evidence()[name].variance)
            rows[name] = Comparison(
                effect=appraisal.effects[name],
                variance=variance if variance >= 0 else None,  # A linear projection's can be.
                n=appraisal.sizes[name],
                randomized=appraisal.randomized(name),
                **self._powers(appraisal, name),
                pooled=self.design.laws.pools(method),
            )
        return FrozenMap(rows)

    def _joint_significance(self) -> Mapping[str, JointSignificance]:
        plan, laws, sizes = self.plan, self.design.laws, self.recommendation.analyzed
        method, planned, rows = plan.sizing.method, plan.planned_analyzed, {}
        for name, paths in laws.normal_paths(method, plan.share).items():
            rounded = laws.normal_paths(method, sizes.treated / sizes.total)[name]
            if self.sized.sizes[name]:
                rows[name] = JointSignificance(
                    normal_joint_size(paths, plan.levels[name], plan.power),
                    normal_joint_power(rounded, plan.levels[name], sizes.total),
                    planned and normal_joint_power(paths, plan.levels[name], planned),
                )
        return FrozenMap(rows)

    def _bounds(self) -> Mapping[str, Mapping[str, Bound]]:
        formula = self.design.under(Approach(self.plan.sizing.method, PAPER_FORMULA))

        def bound(name: str, variance: float) -> Bound:
            evidence = Evidence(formula.effects[name] or 0.0, variance)
            return Bound(variance, formula.size(name, evidence))

        return FrozenMap(
            {
                kind: FrozenMap({e.id: bound(e.id, variances[e.id]) for e in self.plan.natural})
                for kind, variances in self.design.laws.bounds(self.plan.share).items()
            }
        )

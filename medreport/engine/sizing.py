"""The sample sizes and powers of a calibrated model."""

import math
from collections.abc import Mapping
from dataclasses import replace

from medreport.core.plain import FrozenMap
from medreport.core.vocabulary import ESTIMANDS, INDIRECT, NATURAL_EFFECTS, Estimand, Method
from medreport.engine.allocation import best_allocation
from medreport.engine.assumptions import Assumptions
from medreport.engine.detectable import detectable_effect
from medreport.engine.joint_significance import JointSignificance, joint_power, joint_sample_size
from medreport.engine.model import Model
from medreport.engine.plan import GroupSizes, Plan
from medreport.engine.results import (
    AsAnalyzed,
    Bound,
    Comparison,
    Planned,
    Recommendation,
    Result,
    Sizing,
)

Powers = Mapping[Estimand, float | None]


def _recommendation(plan: Plan, sizes: Mapping[Estimand, int | None]) -> Recommendation | None:
    driver = plan.most_demanding(sizes)
    n = sizes[driver] if driver else None
    return Recommendation(driver, plan.analyzed(n), plan.randomized(n)) if driver and n else None


class Sizer:
    """Needs a size for every listed estimand, which the coherence checks ensure."""

    def __init__(self, assumptions: Assumptions, model: Model, plan: Plan) -> None:
        self.assumptions, self.model, self.plan = assumptions, model, plan
        self.sizes = plan.sample_sizes(model)
        self.analyzed = {name: plan.analyzed(n) if n else None for name, n in self.sizes.items()}
        recommendation = _recommendation(plan, self.sizes)
        assert recommendation
        self.recommendation = recommendation

    def sizing(self) -> Sizing:
        model, plan, results = self.model, self.plan, self._results()
        allocated = dict.fromkeys([plan.method, plan.planned_analysis])
        return Sizing(
            results,
            self.recommendation,
            self._planned(results),
            self._as_analyzed(results),
            FrozenMap({method: self._comparison(method) for method in model.methods}),
            self._joint_significance(),
            self._bounds(),
            FrozenMap({method: best_allocation(model, plan, method) for method in allocated}),
        )

    def _powers_at(self, method: Method, sizes: GroupSizes | None) -> Powers:
        if sizes is None:
            return dict.fromkeys(ESTIMANDS)
        return self.plan.powers(self.model, method, sizes.total, sizes.treated / sizes.total)

    def _planned_powers(self, method: Method) -> Powers:
        if self.plan.planned_analyzed is None:
            return dict.fromkeys(ESTIMANDS)
        return self.plan.powers(self.model, method, self.plan.planned_analyzed, self.plan.share)

    def _results(self) -> Mapping[Estimand, Result]:
        model, plan, method = self.model, self.plan, self.plan.method
        effects, variances = model.effects(method, plan.share), model.variances(method, plan.share)
        at_ate = self._powers_at(method, self.analyzed["ate"])
        at_recommended = self._powers_at(method, self.recommendation.analyzed)
        at_planned, planned = self._planned_powers(method), plan.planned_analyzed
        outcome_sd = (sum(model.paths.outcome_variance) / 2) ** 0.5
        results = {}
        for name, n in self.sizes.items():
            effect = effects[name]
            detectable, reason = None, None
            if planned:
                detectable, reason = detectable_effect(self.assumptions, model, plan, name, planned)
            results[name] = Result(
                effect=effect,
                standardized_effect=None if effect is None else effect / outcome_sd,
                variance=float(variances[name]),
                alpha=plan.alpha[name],
                n=n,
                analyzed=self.analyzed[name],
                randomized=plan.randomized(n) if n else None,
                achieved_power=self._powers_at(method, self.analyzed[name])[name],
                power_at_ate_n=at_ate[name],
                power_at_recommended_n=at_recommended[name],
                power_at_planned_n=at_planned[name],
                detectable_effect=detectable,
                detectable_effect_reason=reason,
            )
        return FrozenMap(results)

    def _planned(self, results: Mapping[Estimand, Result]) -> Planned | None:
        plan = self.plan
        if not (plan.planned_n and plan.planned_analyzed):
            return None
        short = (
            e for e, result in results.items() if (result.power_at_planned_n or 1) < plan.power
        )
        return Planned(plan.split(plan.planned_n), plan.planned_analyzed, tuple(short))

    def _as_analyzed(self, results: Mapping[Estimand, Result]) -> AsAnalyzed:
        effects = {name: result.detectable_effect for name, result in results.items()}
        if self.plan.method == self.plan.planned_analysis:
            return AsAnalyzed(self.recommendation, FrozenMap(effects))
        plan = replace(self.plan, method=self.plan.planned_analysis)
        if planned := plan.planned_analyzed:
            for name in NATURAL_EFFECTS:
                effects[name] = detectable_effect(
                    self.assumptions, self.model, plan, name, planned
                )[0]
        return AsAnalyzed(_recommendation(plan, plan.sample_sizes(self.model)), FrozenMap(effects))

    def _comparison(self, method: Method) -> Mapping[Estimand, Comparison]:
        model, plan = self.model, self.plan
        effects, variances = model.effects(method, plan.share), model.variances(method, plan.share)
        at_recommended = self._powers_at(method, self.recommendation.analyzed)
        at_ate, at_planned = (
            self._powers_at(method, self.analyzed["ate"]),
            self._planned_powers(method),
        )
        pooled = method == "baron_kenny" and not math.isclose(*model.targets.indirect)
        rows = {}
        for name in NATURAL_EFFECTS:
            n = plan.sample_size(name, effects[name], variances[name])
            rows[name] = Comparison(
                effects[name],
                # The linear projection of a binary mediator can fall below zero.
                float(variances[name]) if variances[name] >= 0 else None,
                n,
                plan.randomized(n) if n else None,
                at_ate[name],
                at_recommended[name],
                at_planned[name],
                pooled,
            )
        return FrozenMap(rows)

    def _joint_significance(self) -> Mapping[Estimand, JointSignificance]:
        paths, plan, sizes = self.model.paths, self.plan, self.recommendation.analyzed
        planned = plan.planned_analyzed
        return FrozenMap(
            {
                name: JointSignificance(
                    joint_sample_size(paths, plan, name),
                    joint_power(paths, plan, name, sizes.total, sizes.treated / sizes.total),
                    planned and joint_power(paths, plan, name, planned, plan.share),
                )
                for name in reversed(INDIRECT)
                if self.sizes[name] and plan.method in ("regression", "baron_kenny")
            }
        )

    def _bounds(self) -> Mapping[str, Mapping[Estimand, Bound]]:
        plan, effects = self.plan, self.model.targets.by_estimand()
        return FrozenMap(
            {
                bound: FrozenMap(
                    {
                        name: Bound(
                            values[name], plan.sample_size(name, effects[name], values[name])
                        )
                        for name in NATURAL_EFFECTS
                    }
                )
                for bound, values in self.model.bounds(plan.share).items()
            }
        )

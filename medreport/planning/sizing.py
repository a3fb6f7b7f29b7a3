"""The sample sizes and powers of a solved design, and the verdict on them."""

import math
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from typing import get_args

from medreport.core.checks import Check
from medreport.core.estimands import TOTAL, Estimand
from medreport.core.plain import FrozenMap
from medreport.inference import PAPER_FORMULA, TESTS
from medreport.inference.evidence import Evidence, PathPair
from medreport.inference.joint import normal_joint_power, normal_joint_size
from medreport.inference.procedure import Procedure
from medreport.planning.allocation import best_allocation
from medreport.planning.fixed_size import Detectable, detectable_effect, sufficient_size
from medreport.planning.inputs import ESTIMANDS
from medreport.planning.plan import Approach, plan_of
from medreport.planning.power import PowerCalculator, size_in, trial_size
from medreport.planning.results import (
    AsAnalyzed,
    Bound,
    Comparison,
    JointSignificance,
    PaperSize,
    Path,
    Planned,
    Recommendation,
    Result,
    SizeBySimulation,
    Sizing,
    UnderTest,
)
from medreport.planning.solving import SolvedDesign
from medreport.planning.verdict import EffectPower, Verdict, shown_warnings, verdict_of
from medreport.simulation.population import PLANNED

_SIMILAR = 0.03


class Sizer:
    """Every listed estimand must have a size, which the coherence checks ensure."""

    def __init__(self, design: SolvedDesign, simulated: SizeBySimulation | None) -> None:
        self.design, self.plan, self.sized = design, design.plan, design.sized
        self.simulated = simulated
        by_simulation = simulated and self.plan.recommending(
            simulated.estimand, math.ceil(simulated.n * self.plan.counted_for(simulated.estimand))
        )
        recommendation = by_simulation or self.sized.recommendation
        assert recommendation
        self.recommendation = recommendation
        self.needed = by_simulation or design.as_analyzed.recommendation
        """The size that the planned analysis needs."""
        self.for_total = self.sized.needed_for(TOTAL.id)
        self.trial = trial_size(self.plan, recommendation)
        self._detectables: dict[tuple[str, Approach], Detectable] = {}

    def sizing(self) -> Sizing:
        design, plan, real = self.design, self.plan, self.plan.with_planned_variance
        results = FrozenMap({e.id: self._result(e) for e in plan.estimands})
        detectable = FrozenMap({e.id: self._detectable(e, real)[0] for e in plan.estimands})
        approaches = {plan.sizing.method: plan.sizing, real.method: real, PLANNED: plan.analysis}
        optima = {each: best_allocation(design.under(each)) for each in set(approaches.values())}
        needed = self.needed if self.simulated else design.under(real).recommendation
        return Sizing(
            results=results,
            recommendation=self.recommendation,
            planned=self._planned(results),
            as_analyzed=AsAnalyzed(needed, detectable),
            comparisons=FrozenMap({name: self._comparison(name) for name in design.laws.methods}),
            joint_significance=self._joint_significance(),
            bounds=self._bounds(),
            allocation=FrozenMap({name: optima[each] for name, each in approaches.items()}),
            tests=FrozenMap({name: self._under_test(test) for name, test in TESTS.items()}),
            paper=self._paper(),
            size_by_simulation=self.simulated,
        )

    def verdict(self, sizing: Sizing, checks: tuple[Check, ...]) -> Verdict:
        plan, estimator = self.plan, self.design.model.estimator
        own = sizing.planned or self.recommendation
        verdict = verdict_of(
            listed=plan.listed,
            target=plan.power,
            randomized=own.randomized,
            analyzed=self.trial.total,
            fixed=sizing.planned is not None,
            sized_as_analyzed=plan.test_is_named or self.simulated is not None,
            effects={estimand.id: self._effect_power(estimand) for estimand in plan.estimands},
            needed=self.needed,
            warnings=shown_warnings(checks, estimator.idealization, plan.listed),
            shared_tests=estimator.shared_tests,
        )
        return replace(
            verdict,
            clusters=own.clusters,
            fewest_in_arm=plan.fewest_in_arm or None,
            at_minimum=self.at_minimum,
            total_alone=self._total_alone(),
        )

    def _total_alone(self) -> Recommendation | None:
        design = self.design
        plan = plan_of(design.model, {**design.inputs.values, ESTIMANDS: (TOTAL.id,)})
        if plan.levels[TOTAL.id] == self.plan.levels[TOTAL.id]:
            return design.as_analyzed.needed_for(TOTAL.id)
        return PowerCalculator(design.laws, plan, plan.analysis).needed_for(TOTAL.id)

    def _effect_power(self, estimand: Estimand) -> EffectPower:
        calculator, name, simulated = self.design.as_analyzed, estimand.id, self.simulated
        n, needed = calculator.sizes[name], calculator.needed_for(name)
        if simulated and name == simulated.estimand:
            n, needed = math.ceil(simulated.n * self.plan.counted_for(name)), self.recommendation
        stretch = simulated.stretch.get(name, 1) if simulated else 1
        return EffectPower(
            calculator.power(name, self.trial.total / stretch, self.trial.share),
            n,
            needed.analyzed if needed else None,
            needed.randomized if needed else None,
            calculator.power_with(name, self.for_total),
            *self._detectable(estimand, self.plan.analysis),
            needed.clusters if needed else None,
            self.design.events_among(needed.analyzed.arms.map(float)) if needed else None,
        )

    @cached_property
    def at_minimum(self) -> tuple[str, ...]:
        """The estimands whose size is set by a minimum of participants or of clusters."""
        calculator, found = self.design.as_analyzed, self.simulated

        def is_raised(name: str, n: int) -> bool:
            if found and name == found.estimand:
                return found.upper == self.plan.smallest_simulated
            scheme = self.plan.scheme_for(name)
            return scheme.units(scheme.raised(n, calculator.fewest_in_arm)) != scheme.covering(n)

        return tuple(name for name, n in calculator.sizes.items() if n and is_raised(name, n))

    def _under_test(self, test: Procedure) -> Mapping[str, UnderTest]:
        calculator = self.design.under(Approach(self.plan.analysis.method, test))
        (total, share), planned, rows = self.trial, self.plan.planned_analyzed, {}
        for name, evidence in calculator.evidence(share).items():
            level = self.plan.levels[name]
            powers = test.path_powers(evidence, level, total) if evidence.detectable else None
            by_path = powers and FrozenMap(dict(zip(get_args(Path), powers, strict=True)))
            rows[name] = UnderTest(
                calculator.sizes[name],
                calculator.analyzed(name),
                calculator.randomized(name),
                calculator.power_with(name, self.recommendation),
                planned and calculator.power(name, planned),
                by_path,
                min(by_path, key=by_path.__getitem__) if by_path else None,
            )
        return FrozenMap(rows)

    def _paper(self) -> PaperSize | None:
        method = self.design.model.estimator.paper_method
        if not (method and self.plan.scheme.independent and self.needed):
            return None
        if not (paper := self.design.under(Approach(method, PAPER_FORMULA)).recommendation):
            return None
        excess = paper.analyzed.total / self.needed.analyzed.total - 1
        if abs(excess) <= _SIMILAR:
            return PaperSize(method, paper, "similar")
        return PaperSize(method, paper, "more" if excess > 0 else "fewer")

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

    def _powers(self, calculator: PowerCalculator, name: str) -> dict[str, float | None]:
        planned = self.plan.planned_analyzed
        return {
            "power_at_ate_n": calculator.power_with(name, self.for_total),
            "power_at_recommended_n": calculator.power_with(name, self.recommendation),
            "power_at_planned_n": planned and calculator.power(name, planned),
        }

    def _result(self, estimand: Estimand) -> Result:
        sized, name = self.sized, estimand.id
        effect, needed = sized.effects[name], sized.needed_for(name)
        analyzed = needed.analyzed if needed else None
        detectable, reason = self._detectable(estimand, self.plan.sizing)
        variance = float(sized.evidence()[name].variance) * self.plan.counted_for(name)
        return Result(
            effect=effect,
            standardized_effect=None if effect is None else effect / self.design.model.outcome.sd,
            variance=variance if sized.laws.tests_estimates else None,
            alpha=self.plan.levels[name].alpha,
            n=sized.sizes[name],
            analyzed=analyzed,
            randomized=needed.randomized if needed else None,
            achieved_power=sized.power_with(name, needed),
            **self._powers(sized, name),
            detectable_effect=detectable,
            detectable_effect_reason=reason,
            events=self.design.events_among(analyzed.arms.map(float)) if analyzed else None,
            clusters=needed.clusters if needed else None,
        )

    def _planned(self, results: Mapping[str, Result]) -> Planned | None:
        plan = self.plan
        if not ((units := plan.scheme.planned_units) and plan.planned_analyzed):
            return None
        short = (e for e, r in results.items() if (r.power_at_planned_n or 1) < plan.power)
        randomized = plan.scheme.randomized_in(units)
        clusters = plan.scheme.sizes(units) if plan.scheme.size_key else None
        size = sufficient_size(self.design) if clusters else None
        return Planned(randomized, plan.planned_analyzed, tuple(short), clusters, size)

    def _comparison(self, method: str) -> Mapping[str, Comparison]:
        calculator, rows = self.design.under(Approach(method, PAPER_FORMULA)), {}
        for name in (estimand.id for estimand in self.plan.natural):
            variance = float(calculator.evidence()[name].variance)
            rows[name] = Comparison(
                effect=calculator.effects[name],
                variance=variance if variance >= 0 else None,  # A linear projection's can be.
                n=calculator.sizes[name],
                randomized=calculator.randomized(name),
                **self._powers(calculator, name),
                pooled=self.design.laws.pools(method),
            )
        return FrozenMap(rows)

    def _joint_significance(self) -> Mapping[str, JointSignificance]:
        plan, laws, sizes = self.plan, self.design.laws, size_in(self.plan, self.recommendation)
        method, planned, rows = plan.sizing.method, plan.planned_analyzed, {}

        def in_trial(name: str, share: float) -> PathPair:
            first, second = laws.normal_paths(method, share)[name]
            compared = plan.scheme.compared(share)
            return first.in_trial(compared), second.in_trial(compared)

        applies = plan.scheme.independent and not plan.scheme.design_effect
        for name in laws.normal_paths(method, plan.share) if applies else ():
            paths, rounded = in_trial(name, plan.share), in_trial(name, sizes.share or plan.share)
            if self.sized.sizes[name]:
                rows[name] = JointSignificance(
                    normal_joint_size(paths, plan.levels[name], plan.power),
                    normal_joint_power(rounded, plan.levels[name], sizes.total),
                    planned and normal_joint_power(paths, plan.levels[name], planned),
                )
        return FrozenMap(rows)

    def _bounds(self) -> Mapping[str, Mapping[str, Bound]]:
        if self.plan.scheme.design_effect:
            return FrozenMap({})
        formula = self.design.under(Approach(self.plan.sizing.method, PAPER_FORMULA))

        def bound(name: str, variance: float) -> Bound:
            variance /= self.plan.scheme.compared(self.plan.share)
            evidence = Evidence(formula.effects[name] or 0.0, variance)
            return Bound(variance, formula.size(name, evidence))

        return FrozenMap(
            {
                kind: FrozenMap({e.id: bound(e.id, variances[e.id]) for e in self.plan.natural})
                for kind, variances in self.design.laws.bounds(self.plan.share).items()
            }
        )

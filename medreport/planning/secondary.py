"""The sizes and powers of a design in which the primary analysis sets the size."""

from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import Any

from medreport.core.checks import Check
from medreport.core.estimands import TOTAL, Estimand
from medreport.core.plain import FrozenMap
from medreport.planning.power import trial_size
from medreport.planning.results import AsAnalyzed, Planned, Result, Sizing
from medreport.planning.solving import SolvedDesign
from medreport.planning.verdict import EffectPower, Verdict

# The calculation puts zero for an effect or a shift that the design leaves out.
# These checks then pass, with findings that are not about the trial.
_NEED_AN_EFFECT = {
    *("effect_decomposition", "common_indirect_effect", "residual_variance"),
    *("indirect_effect_bound", "cross_arm_probability", "binary_calibration", "risk_calibration"),
    *("cluster_correlation", "opposite_signs", "mediator_shift"),
}
_NEED_A_PREVALENCE = {"overlap", "weight_variability"}


def about_the_trial(design: SolvedDesign, checks: Iterable[Check]) -> tuple[Check, ...]:
    """Leave out the checks that pass only because of a stand-in."""
    idle = _NEED_AN_EFFECT if design.inputs.unstated else set()
    if design.model.mediators.proportion and not design.model.mediators.change:
        idle = idle | _NEED_A_PREVALENCE
    return tuple(check for check in checks if check.status != "pass" or check.id not in idle)


class SecondarySizer:
    """An effect that the design leaves open has no figures here. The grid stands for it."""

    def __init__(self, design: SolvedDesign) -> None:
        self.design, self.plan, self.calculator = design, design.plan, design.as_analyzed
        self.recommendation = self.calculator.needed_for(TOTAL.id)
        self.trial = trial_size(self.plan, self.recommendation)
        self.planned, scheme = None, self.plan.scheme
        if units := scheme.planned_units:
            clusters = scheme.sizes(units) if scheme.size_key else None
            self.planned = Planned(scheme.randomized_in(units), self.trial.total, (), clusters)
        own = self.planned or self.recommendation
        assert own
        self.randomized, self.clusters = own.randomized, own.clusters

    def sizing(self) -> Sizing:
        nothing: Mapping[str, Any] = FrozenMap({})
        return Sizing(
            results=FrozenMap({e.id: self._result(e) for e in self.plan.estimands}),
            recommendation=self.recommendation,
            planned=self.planned,
            as_analyzed=AsAnalyzed(self.recommendation, nothing),
            comparisons=nothing,
            joint_significance=nothing,
            bounds=nothing,
            allocation=nothing,
        )

    def verdict(self, sizing: Sizing, checks: tuple[Check, ...]) -> Verdict:
        plan, effects = self.plan, {}
        for name, own in sizing.results.items():
            power = own.power_at_planned_n if self.planned else own.power_at_recommended_n
            sizes = own.n, own.analyzed, own.randomized
            effects[name] = EffectPower(power, *sizes, None, None, None, own.clusters, own.events)
        repeated = set[str]()
        for group in self.design.model.estimator.shared_tests:
            kept = next((e for e in group if e in plan.listed), group[0])
            repeated |= {e.id for e in group if e != kept}
        at_minimum = self.recommendation and not self.planned and self._is_at_minimum()
        return Verdict(
            randomized=self.randomized,
            analyzed=self.trial.total,
            sized_as_analyzed=True,
            effects=FrozenMap(effects),
            needed=self.recommendation,
            underpowered=(),
            hardest=TOTAL.id,
            hardest_of_each_kind=(),
            ample=False,
            warnings=tuple(check.id for check in checks if check.status == "warn"),
            below_target=(),
            distinct=tuple(name for name in effects if name not in repeated),
            all_succeed=None,
            clusters=self.clusters,
            fewest_in_arm=plan.fewest_in_arm or None,
            at_minimum=(TOTAL.id,) if at_minimum else (),
            total_alone=self.recommendation,
        )

    def _is_at_minimum(self) -> bool:
        scheme, n = self.plan.scheme.for_total, self.calculator.size_of(TOTAL.id) or 0
        return scheme.units(scheme.raised(n, self.plan.fewest_in_arm)) != scheme.covering(n)

    def _result(self, estimand: Estimand) -> Result:
        calculator, name, unstated = self.calculator, estimand.id, self.design.inputs.unstated
        level = self.plan.levels[name]
        unknown = Result(None, None, None, level.alpha, *[None] * 9)
        is_open = estimand.mediator in unstated if estimand.mediator else bool(unstated)
        if (effect := calculator.effects[name]) is None or (estimand.natural and is_open):
            return unknown
        needed, power = calculator.needed_for(name), calculator.power(name, *self.trial)
        variance = float(calculator.evidence()[name].variance) * self.plan.counted_for(name)
        analyzed = needed.analyzed if needed else None
        at_recommended = calculator.power_with(name, self.recommendation)
        if estimand.natural and not self.planned:
            at_recommended = power
        return replace(
            unknown,
            effect=effect,
            standardized_effect=effect / self.design.model.outcome.sd,
            variance=variance if calculator.laws.tests_estimates else None,
            n=calculator.size_of(name),
            analyzed=analyzed,
            randomized=needed.randomized if needed else None,
            achieved_power=calculator.power_with(name, needed),
            power_at_ate_n=at_recommended,
            power_at_recommended_n=at_recommended,
            power_at_planned_n=power if self.planned else None,
            events=self.design.events_among(analyzed.arms.map(float)) if analyzed else None,
            clusters=needed.clusters if needed else None,
        )

"""The whole calculation for one design: check, solve, size, decide."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, Self

from medreport.core.checks import Check
from medreport.core.errors import IncoherentDesignError, InputError, Problem
from medreport.core.estimands import Estimand
from medreport.core.plain import Added, FrozenMap, plain
from medreport.core.progress import Progress, no_progress
from medreport.core.vocabulary import PerArm
from medreport.design.loader import Design, DesignLike, load
from medreport.design.schema import SimulationTable
from medreport.keys.key import Fault, InputValue, path_of
from medreport.models.laws import Laws, Working
from medreport.outcomes.base import Categories
from medreport.planning.assurance import range_faults
from medreport.planning.cautions import cautions, secondary_cautions
from medreport.planning.follow_up import FollowUp, follow_up_of
from medreport.planning.inputs import Defaults, Input, inputs_of
from medreport.planning.mechanism import Mechanism, example_design, mechanism_of
from medreport.planning.results import SizeBySimulation, Sizing
from medreport.planning.secondary import SecondarySizer, about_the_trial
from medreport.planning.sizing import Sizer
from medreport.planning.solving import SolvedDesign, solved
from medreport.planning.verdict import Verdict
from medreport.randomization.scheme import GroupSizes, divided_by


@dataclass(frozen=True, kw_only=True)
class Calculation(Sizing):
    """Everything that `check --json` prints. docs/audit-record.md describes each field."""

    model: str
    """The type of the mediator, then of the outcome."""
    family: Annotated[str, Added("1.1.0")]
    method: str
    """The variance that sizes the trial."""
    planned_analysis: str
    """The variance of the analysis that the documents prescribe."""
    test: Annotated[str | None, Added("1.1.0")] = None
    """The test that sets the size; None if the paper's formula does."""
    estimands: tuple[str, ...]
    """The estimands that the trial is sized for."""
    definitions: Annotated[Mapping[str, Estimand], Added("1.1.0")]
    verdict: Annotated[Verdict, Added("1.1.0")]
    checks: tuple[Check, ...]
    inputs: Mapping[str, Input]
    completed_inputs: Annotated[Mapping[str, InputValue], Added("1.1.0")] = field(
        default_factory=dict
    )
    """Each input that the design gives for one arm only, with the value that follows for both."""
    events: Annotated[int | None, Added("1.1.0")] = None
    """The events expected in the trial, for an outcome whose tests rest on them."""
    hardest_mediators: Annotated[tuple[str, ...], Added("1.1.0")] = ()
    """The effects through one of several mediators: the listed first, by what they need."""
    working: Annotated[
        Mapping[str, float | PerArm[float]],
        Added("1.1.0", keys=("probit_shift_variance", "*_drift_*")),
    ]
    mechanism: Annotated[Mechanism | None, Added("1.2.0.dev0")] = None
    """What the trial can detect, if mediation is a secondary aim."""
    follow_up: Annotated[FollowUp | None, Added("1.2.0")] = None
    categories: Annotated[Categories | None, Added("1.2.0")] = None

    def to_dict(self) -> dict[str, Any]:
        content: dict[str, Any] = plain(self)
        return content

    def with_checks(self, *added: Check) -> Self:
        warnings = (*self.verdict.warnings, *(c.id for c in added if c.status == "warn"))
        verdict = replace(self.verdict, warnings=warnings)
        return replace(self, checks=(*self.checks, *added), verdict=verdict)


def calculate(design: DesignLike) -> Calculation:
    """Sizes the trial. Raises IncoherentDesignError, with every check, if no trial fits."""
    design = load(design)
    return calculation_of(solved_design(design), design.sources)


def solved_design(design: Design, defaults: Defaults | None = None) -> SolvedDesign:
    try:
        found = solved(design.tables, defaults)
    except IncoherentDesignError as error:
        raise IncoherentDesignError(error.checks, _problems(design, error.checks)) from None
    if not found.plan.is_secondary and (faults := list(range_faults(design.ranges, found.inputs))):
        raise InputError(*map(design.origin.problem, faults))
    return replace(found, ranges=design.ranges)


def calculation_of(
    design: SolvedDesign,
    sources: Mapping[str, str],
    progress: Progress = no_progress,
    simulated: SizeBySimulation | None = None,
) -> Calculation:
    """`simulated` is an archived size, to use in place of running the trials again."""
    return calculation_with(design, sources, simulated or simulated_size_of(design, progress))


def simulated_size_of(design: SolvedDesign, progress: Progress) -> SizeBySimulation | None:
    """Run the trials, if the design is sized by simulation."""
    if not design.inputs.sizes_by_simulation:
        return None
    from medreport.planning.simulated_size import size_by_simulation  # Few designs need it.

    return size_by_simulation(design, design.tables.simulation or SimulationTable(), progress)


def calculation_with(
    design: SolvedDesign, sources: Mapping[str, str], simulated: SizeBySimulation | None
) -> Calculation:
    """Calculate with this simulated size, or by formula if there is none."""
    plan, inputs, mechanism = design.plan, inputs_of(design.inputs, sources), None
    unused_sources, checks = [key for key in sources if key not in inputs], design.checks
    sizer = SecondarySizer(design) if plan.is_secondary else Sizer(design, simulated)
    sizing, arms = sizer.sizing(), sizer.trial.arms(plan)
    if isinstance(sizer, SecondarySizer):
        mechanism = mechanism_of(design, sizer.trial)
        example = example_design(design, mechanism)
        checks += tuple(secondary_cautions(example, sizing, arms, sizer.clusters, unused_sources))
        checks = about_the_trial(design, checks)
    else:
        checks += tuple(cautions(design, sizing, sizer.at_minimum, unused_sources))
        example = design
    share = plan.scheme.effective(plan.share)[0]
    shares = {"allocation_share": PerArm(1 - share, share)}
    of_scheme = plan.scheme.working(example.laws.mediated_share)
    follow_up = follow_up_of(design, arms)
    return Calculation(
        **vars(sizing),
        model=design.model.kind.name,
        family=design.model.kind.family,
        method=plan.sizing.method,
        planned_analysis=plan.analysis.method,
        test=plan.analysis.test.name if plan.test_is_named else None,
        estimands=tuple(estimand.id for estimand in plan.listed),
        definitions=FrozenMap(plan.by_id),
        verdict=sizer.verdict(sizing, checks),
        checks=checks,
        inputs=inputs,
        completed_inputs=FrozenMap(design.model.outcome.completed()),
        events=follow_up.events if follow_up else design.events_among(arms),
        hardest_mediators=design.as_analyzed.hardest_mediators,
        working=FrozenMap({**shares, **of_scheme, **_working(example.laws, share)}),
        mechanism=mechanism,
        follow_up=follow_up,
        categories=design.model.outcome.categories(dict(design.tables.outcome)["categories"] or ()),
    )


def _working(laws: Laws, share: float) -> Working:
    """The natural effects count only those who reach the mediator."""
    working = laws.working(share)
    if not (laws.timing and laws.timing.mediator_at):
        return working
    own, size = divided_by(laws.timing.reach.map(lambda reach: 1 / reach), share)
    total = {key: value for key, value in working.items() if key.startswith("total_")}
    return {
        "reaching_share": PerArm(1 - own, own),
        "reaching_size": size,
        **laws.working(own),
        **total,
    }


def to_simulate(design: SolvedDesign, calculation: Calculation) -> tuple[SolvedDesign, GroupSizes]:
    """Return the design to simulate, and the trial's own size in those with complete data."""
    plan = design.plan
    if plan.is_secondary:
        sizes = plan.scheme.split_analyzed(round(calculation.verdict.analyzed))
        return example_design(design, calculation.mechanism), sizes
    return design, plan.planned_sizes or plan.complete_sizes(calculation.recommended)


def _problems(design: Design, checks: tuple[Check, ...]) -> list[Problem]:
    """Place each failure at its line in the file, and give advice that repeats only once."""
    findings: dict[tuple[str, str], list[str]] = {}
    for check in checks:
        if check.status == "fail" and check.key:
            remedy = check.message.removeprefix(check.finding).strip()
            findings.setdefault((check.key, remedy), []).append(f"[{check.id}] {check.finding}")
    return [
        design.origin.problem(Fault(path_of(key), " ".join(found), remedy))
        for (key, remedy), found in findings.items()
    ]

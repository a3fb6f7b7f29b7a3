"""Whether the trial has enough power, and for what. The terminal and documents only word this."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Annotated, get_args

from medreport.core.checks import Check
from medreport.core.estimands import Estimand, Kind
from medreport.core.plain import Added, FrozenMap
from medreport.planning.results import Recommendation
from medreport.randomization.scheme import GroupSizes

_AMPLE = 1.1


@dataclass(frozen=True)
class EffectPower:
    """One estimand under the planned analysis. A value that does not exist is None."""

    power: float | None
    """The power at the trial's own size."""
    n: int | None
    analyzed: GroupSizes | None
    randomized: GroupSizes | None
    power_at_ate_n: float | None
    detectable_effect: float | None
    detectable_effect_reason: str | None
    clusters: GroupSizes | None = None
    events: Annotated[int | None, Added("1.2.0.dev0")] = None
    """The events expected among `analyzed`, for an outcome whose tests rest on them."""


@dataclass(frozen=True)
class Verdict:
    """Every figure here is that of the planned analysis, whichever formula set the size."""

    randomized: GroupSizes
    """The trial's own size: the planned one, or else the recommended one."""
    analyzed: float
    sized_as_analyzed: bool
    """Whether the recommended size comes from the power of the planned analysis."""
    effects: Mapping[str, EffectPower]
    needed: Recommendation | None
    """The size at which every listed estimand has the power."""
    underpowered: tuple[str, ...]
    """The listed estimands whose power is below the target."""
    hardest: str
    hardest_of_each_kind: tuple[str, ...]
    ample: bool
    """Whether a fixed size is more than a tenth above what is needed."""
    warnings: tuple[str, ...]
    """The ids of the warnings that a reader should see."""
    below_target: tuple[str, ...]
    """All the estimands whose power is below the target, listed or not."""
    distinct: tuple[str, ...]
    """The estimands to show. If the planned method treats several as one effect, one is kept."""
    all_succeed: tuple[float, float] | None
    """Bounds on the chance that every listed test succeeds, if there are several."""
    clusters: GroupSizes | None = None
    """The trial's own numbers of clusters: the planned ones, or else the recommended ones."""
    fewest_in_arm: Annotated[int | None, Added("1.2.0.dev0")] = None
    """The fewest analyzed in an arm of any size that is proposed, if there is such a minimum."""
    at_minimum: Annotated[tuple[str, ...], Added("1.2.0.dev0")] = ()
    """The estimands whose size is set by a minimum of participants or clusters, not by power."""
    total_alone: Annotated[Recommendation | None, Added("1.2.0.dev0")] = None
    """The size if the total effect were the only one listed, and so shared alpha with no other."""


def verdict_of(
    *,
    listed: Iterable[Estimand],
    target: float,
    randomized: GroupSizes,
    analyzed: float,
    fixed: bool,
    sized_as_analyzed: bool,
    effects: Mapping[str, EffectPower],
    needed: Recommendation | None,
    warnings: Iterable[str],
    shared_tests: Iterable[Sequence[Estimand]] = (),
) -> Verdict:
    kinds = {estimand.id: estimand.kind for estimand in listed}
    powers = {name: effects[name].power or 0 for name in kinds}
    short = tuple(name for name in effects if name in kinds and powers[name] < target)
    hardest = needed.estimand if needed else min(powers, key=powers.__getitem__)
    by_difficulty = [hardest, *sorted(powers, key=powers.__getitem__)]
    firsts = (next((e for e in by_difficulty if kinds[e] == k), None) for k in get_args(Kind))
    spare = needed is not None and randomized.total > _AMPLE * needed.randomized.total
    repeated = set[str]()
    for group in shared_tests:
        kept = next((e for e in group if e.id == hardest), None)
        kept = kept or next((e for e in group if e.id in kinds), group[0])
        repeated |= {e.id for e in group if e != kept}
    tested = [power for name, power in powers.items() if name not in repeated]
    # Fréchet's bounds, which hold however the tests depend on each other.
    bounds = max(0.0, 1 - sum(1 - power for power in tested)), min(tested)
    # A formula that is not the planned analysis's may call a sufficient size too small.
    hidden = () if short or sized_as_analyzed else ("planned_n",)
    return Verdict(
        randomized=randomized,
        analyzed=analyzed,
        sized_as_analyzed=sized_as_analyzed,
        effects=FrozenMap(effects),
        needed=needed,
        underpowered=short,
        hardest=hardest,
        hardest_of_each_kind=tuple(filter(None, firsts)),
        ample=fixed and spare and not short,
        warnings=tuple(name for name in warnings if name not in hidden),
        below_target=tuple(name for name, each in effects.items() if (each.power or 1) < target),
        distinct=tuple(name for name in effects if name not in repeated),
        all_succeed=bounds if len(tested) > 1 else None,
    )


def shown_warnings(
    checks: Iterable[Check], idealization: tuple[str, str] | None, listed: Iterable[Estimand]
) -> list[str]:
    """Return the ids of the warnings to print.

    Skip those about a trial or an effect that nobody proposes, and any that the check of the
    planned test settles.
    """
    checks, hidden = list(checks), {"ate_underpowers"}
    doubted = {id_ for c in checks if c.id == "pilot_targets" for id_ in c.values.values()}
    if not doubted & {estimand.id for estimand in listed}:
        hidden.add("pilot_targets")
    if idealization and any(check.id == "planned_test" for check in checks):
        hidden.add(idealization[0])
    return [check.id for check in checks if check.status == "warn" and check.id not in hidden]

"""The choices that a pilot cannot make, offered with what it suggests for each."""

import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from scipy.special import bdtr, chdtri

from medreport.core.estimands import INDIRECT, through
from medreport.core.numbers import percent, typed
from medreport.core.text import series
from medreport.core.vocabulary import PerArm, each_arm
from medreport.inference import RECOMMENDED_TEST
from medreport.keys.key import MEDIATORS, path_of
from medreport.outcomes.continuous import OUTCOME_R_SQUARED, explained_by_covariates
from medreport.pilot import follow_up
from medreport.pilot.baseline import has_baseline_ratio
from medreport.pilot.fitting import FittedPilot, Options

# Each ratio is control to treated. The commoner ratios come first.
_ROUND_RATIOS = ((1, 1), (1, 2), (2, 1), (1, 3), (3, 1), (2, 3), (3, 2), (1, 4), (4, 1))
_CHANCE = 0.05
_NOTABLE_R_SQUARED = 0.05


@dataclass(frozen=True)
class Offer:
    table: str
    reason: str
    flag: str | None = None
    entry: str | None = None
    """The line of the design that does what the flag does."""
    replaces: str | None = None


def offers_for(pilot: FittedPilot, options: Options) -> tuple[Offer, ...]:
    table = MEDIATORS if pilot.ids else "mediator"
    remarks = () if options.mediator_sd else pilot.analysis.pilot_remarks(pilot.trial)
    return (
        *(() if options.test else _test(pilot)),
        *(() if options.estimands else _estimands(pilot)),
        *(() if options.allocation else _allocation(pilot.dataset.units)),
        *(() if options.attrition else _attrition(pilot)),
        *(() if options.adjust else _adjustment(pilot)),
        *(Offer(table, remark) for remark in remarks),
        *_follow_up(pilot),
    )


def comments_by_table(offers: Sequence[Offer]) -> dict[str, list[str]]:
    comments = dict[str, list[str]]()
    for offer in offers:
        text = offer.reason
        if offer.entry:
            replaced = f", and delete {offer.replaces} above" if offer.replaces else ""
            text += f' To use the next line, remove its "# "{replaced}.'
        elif offer.flag:
            text += f" Run calibrate again with {offer.flag}."
        lines = comments.setdefault(offer.table, [])
        lines += [f"## {line}" for line in textwrap.wrap(text, 96, break_on_hyphens=False)]
        lines += [f"# {offer.entry}"] if offer.entry else []
    return comments


def _test(pilot: FittedPilot) -> Iterator[Offer]:
    name = RECOMMENDED_TEST.name
    unused = series(path_of(key)[1] for key in pilot.kind.estimator.defaults({})) or None
    reason = "Sizes the trial for the test that will be run; the formula alone can ask for too few."
    yield Offer("analysis", reason, f"--test {name}", f'test = "{name}"', unused)


def _estimands(pilot: FittedPilot) -> Iterator[Offer]:
    name = (through(pilot.ids[0]) if pilot.ids else INDIRECT.treated).id
    reason = (
        "The size is that of the hardest natural effect. List only those the trial must detect."
    )
    yield Offer("design", reason, f"--estimands {name}", f'estimands = ["{name}"]')


def _allocation(used: PerArm[int]) -> Iterator[Offer]:
    if any(used.control * treated == used.treated * control for control, treated in _ROUND_RATIOS):
        return
    split = f"{used.control}:{used.treated}"
    if ratio := next((r for r in _ROUND_RATIOS if _may_give(r, used)), None):
        reason = f"The design copies the pilot's {split}, which this ratio could give by chance."
    else:
        share = used.treated / sum(used)
        ratio = min(_ROUND_RATIOS, key=lambda r: abs(r[1] / sum(r) - share))
        reason = f"The design copies the pilot's {split}, and this is the nearest round ratio."
    entry = f"allocation = {{ control = {ratio[0]}, treated = {ratio[1]} }}"
    flag = f"--allocation {ratio[0]}:{ratio[1]}"
    yield Offer("design", reason, flag, entry, "allocation")


def _may_give(ratio: tuple[int, int], used: PerArm[int]) -> bool:
    """Whether a two-sided binomial test finds that this ratio could give these sizes."""
    tails = (bdtr(n, sum(used), weight / sum(ratio)) for n, weight in zip(used, ratio, strict=True))
    return bool(min(tails) > _CHANCE / 2)


def _attrition(pilot: FittedPilot) -> Iterator[Offer]:
    dataset, before = pilot.dataset, pilot.dataset.with_outcome.count_ended_early
    # With [follow_up], those who leave early are its dropout.
    early = PerArm(0, 0) if dataset.request.time_unit else dataset.censored_early
    lost = dataset.rows_left_out + sum(early)
    everyone = dataset.rows_left_out + sum(dataset.rows_used)
    if not lost:
        return
    how = "lacked a value" + " or were censored before the end of follow-up" * any(early)
    reason = f"In the pilot {lost:,} of {everyone:,} ({percent(lost / everyone, 2)}) {how}"
    flag = entry = _share(lost, everyone)
    sizes = each_arm(lambda arm: dataset.randomized[arm] - before[arm])
    by_arm = each_arm(lambda arm: sizes[arm] - dataset.rows_used[arm] + early[arm])
    if _arms_differ(by_arm, sizes):
        control, treated = map(_share, by_arm, sizes)
        flag, entry = f"{control}:{treated}", f"{{ control = {control}, treated = {treated} }}"
        reason += (
            f": {by_arm.control:,} of {sizes.control:,} in the control arm, and "
            f"{by_arm.treated:,} of {sizes.treated:,} in the treated arm"
        )
    reason += ". The design allows for no losses."
    yield Offer("design", reason, f"--attrition {flag}", f"attrition = {entry}", "attrition")


def _share(lost: int, size: int) -> str:
    return typed(min(lost / size, 0.99), 2)


def _arms_differ(lost: PerArm[int], sizes: PerArm[int]) -> bool:
    """Whether a chi-square test finds that the arms lost different shares."""
    pooled = sum(lost) / sum(sizes)
    gap = lost.treated / sizes.treated - lost.control / sizes.control
    variance = pooled * (1 - pooled) * sum(1 / size for size in sizes)
    return bool(gap * gap > chdtri(1, _CHANCE) * variance)


def _adjustment(pilot: FittedPilot) -> Iterator[Offer]:
    if not pilot.dataset.terms.owners:
        return
    if has_baseline_ratio(pilot.kind):
        reason = (
            "The design assumes that the covariates do not predict the outcome. If they do, that "
            "changes the power; the pilot can estimate outcome.baseline_ratio."
        )
        yield Offer("outcome", reason, "--adjust")
    if not pilot.kind.accepts(OUTCOME_R_SQUARED):
        return
    share = explained_by_covariates(pilot.trial)
    if share >= _NOTABLE_R_SQUARED:
        reason = (
            f"The covariates explain {percent(share, 2)} of the outcome's variance, and the "
            "analysis of every effect could adjust for them."
        )
        yield Offer("outcome", reason, "--adjust")


def _follow_up(pilot: FittedPilot) -> Iterator[Offer]:
    request = pilot.dataset.request
    if request.time_unit:
        reason = (
            "Under [follow_up], give the trial's own recruitment period and minimum follow-up. "
            "The dropout there counts everyone who was censored early, so lower it if some were "
            "only recruited late."
        )
        yield Offer(follow_up.TABLE, reason)
    elif request.follow_up:
        reason = (
            "The data do not give the unit of time, so the design follows everyone equally long. "
            "With days, weeks, months or years it gets a [follow_up] table, for recruitment and "
            "dropout."
        )
        yield Offer("outcome", reason, "--time-unit UNIT")

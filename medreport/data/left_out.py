"""Warns when those who were left out for a missing value fared unlike the rest."""

from collections.abc import Iterator

import numpy as np
from scipy.special import chdtrc

from medreport.core.normal import Array, Flags
from medreport.core.numbers import number
from medreport.core.text import series
from medreport.core.vocabulary import ARM_NAMES, ARMS
from medreport.data.coding import BINARY, TIME_TO_EVENT, Variable
from medreport.data.dataset import Dataset
from medreport.data.messages import Doubt
from medreport.estimation.risk_sets import log_rank, risk_sets

_LEVEL = 0.01
_FEWEST_IN_ARM = 4  # With fewer, one person's outcome would decide the comparison.
_FAR_Z = 4.5


def left_out_doubts(dataset: Dataset) -> Iterator[Doubt]:
    """Each arm is compared on its own, because opposite differences bias a comparison most."""
    everyone, scores, figures = dataset.with_outcome, [], []
    for arm in ARMS:
        members = np.flatnonzero((everyone.treated == arm) & ~everyone.ended_early)
        outcome, left_out = everyone.outcome.at(members), ~everyone.complete[members]
        if left_out.sum() >= _FEWEST_IN_ARM:
            scores.append(_score(outcome, left_out))
            theirs, others = (_summary(outcome, rows) for rows in (left_out, ~left_out))
            figures.append(f"{theirs} against {others} in the {ARM_NAMES[arm]} arm")
    if not scores or chdtrc(len(scores), np.square(scores).sum()) >= _LEVEL:
        return
    needed = (*dataset.request.mediators, *dataset.request.covariates)
    lacking = [gap.column for gap in dataset.gaps if gap.column in needed]
    lost = int((~everyone.complete & ~everyone.ended_early).sum())
    message = (
        f"The {lost:,} who were left out for lack of {series(lacking, 'or')} "
        f"{_comparison(everyone.outcome, np.array(scores))} the rest: {series(figures)}. So every "
        "estimate from the complete cases may be biased."
    )
    if everyone.outcome.times is not None:
        message += " Check whether their events came before the mediator could be measured."
    yield Doubt("unlike outcomes in those left out", message)


def _score(outcome: Variable, left_out: Flags) -> float:
    """Return a z statistic: the log-rank test's, or else that of a permutation test."""
    if outcome.times is not None:
        group = left_out[None, None].astype(float)
        sets = risk_sets(group, outcome.times[None], outcome.values[None])
        excess, variance = log_rank(sets)[:, 0]
    else:
        excess = (outcome.values[left_out] - outcome.values.mean()).sum()
        variance = outcome.values.var(ddof=1) * left_out.sum() * (~left_out).mean()
    return float(excess / variance**0.5) if variance > 0 else 0.0


def _summary(outcome: Variable, rows: Flags) -> str:
    values = outcome.values[rows]
    if outcome.type not in (BINARY, TIME_TO_EVENT):
        return f"a mean of {number(values.mean())}"
    return f"{int(values.sum()):,} of {len(values):,}"


def _comparison(outcome: Variable, scores: Array) -> str:
    if scores.min() < -1 and scores.max() > 1:
        return "fared differently from"
    is_more, far = scores.sum() > 0, "far " * bool(np.linalg.norm(scores) > _FAR_Z)
    if outcome.type not in (BINARY, TIME_TO_EVENT):
        return f"had {'higher' if is_more else 'lower'} values of {outcome.column} than"
    return f"had the event {far}{'more' if is_more else 'less'} often than"

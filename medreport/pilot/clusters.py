"""The [cluster] table of a pilot that randomized clusters."""

import contextlib
from collections.abc import Iterator, Mapping
from dataclasses import replace
from decimal import ROUND_CEILING
from typing import Any

import numpy as np

from medreport.core import limits
from medreport.core.errors import IncoherentDesignError
from medreport.core.normal import Array
from medreport.core.numbers import number, percent, typed
from medreport.core.text import series
from medreport.data.dataset import Dataset
from medreport.data.messages import Doubt
from medreport.design.loader import load
from medreport.estimation.intraclass import intraclass_correlations
from medreport.estimation.samples import PilotValues, Trials
from medreport.planning.solving import solved
from medreport.randomization.clusters import MEDIATOR_ICC, OUTCOME_ICC, SIZE, SIZE_CV

DESCRIPTION = (
    " The ICCs are moment estimates (Henderson's third method) within the arms, given the "
    "covariates, and the clusters' sizes count those with missing values too."
)
_RAISED_DIGITS = 3
_UNLIKE_ICCS, _TOLERATED_RATIO, _LARGEST_OUTCOME_ICC = 0.1, 1.02, 0.99


def size_values(dataset: Dataset) -> PilotValues:
    assert dataset.cluster_sizes
    sizes = np.concatenate(list(dataset.cluster_sizes))
    mean = float(sizes.mean())
    return {(SIZE, None): mean, (SIZE_CV, None): float(sizes.std(ddof=1)) / mean}


def icc_values(trial: Trials) -> PilotValues:
    """Estimate the ICCs. The mediators share the largest, which errs toward more clusters."""
    *mediators, outcome = np.clip(_iccs(trial), 0, 1).tolist()
    return {(MEDIATOR_ICC, None): max(mediators), (OUTCOME_ICC, None): outcome}


def icc_notes(dataset: Dataset, trial: Trials) -> Iterator[str]:
    assert trial.clusters
    counts, each = trial.clusters.sizes.map(len), _iccs(trial)[:-1].tolist()
    yield f"There are {counts.control:,} control and {counts.treated:,} treated clusters."
    if each[1:]:
        named = zip(dataset.request.mediators, each, strict=True)
        found = series(f"{number(icc, 2)} for {name}" for name, icc in named)
        yield f"The mediators' ICCs are {found}. The design has one for all, and takes the largest."


def icc_doubts(trial: Trials) -> Iterator[Doubt]:
    assert trial.clusters
    *mediators, outcome = _iccs(trial).tolist()
    for key, icc in [(MEDIATOR_ICC, max(mediators)), (OUTCOME_ICC, outcome)]:
        if icc < 0:
            yield Doubt(
                "a negative ICC",
                f"The estimate of {key} is {number(icc, 2)}, and the design has 0. A true ICC is "
                "seldom 0, and 0 gives the fewest clusters: replace it with one from larger "
                "studies of such clusters.",
            )
    if (count := sum(trial.clusters.sizes.map(len))) < limits.FEW_CLUSTERS:
        yield Doubt(
            "ICCs from few clusters",
            f"ICCs from {count} clusters are very uncertain, and the bootstrap's intervals are too "
            "narrow. Compare them with ICCs from larger studies.",
        )


def coherent_iccs(
    content: Mapping[str, Any], trial: Trials
) -> tuple[dict[str, float], tuple[Doubt, ...]]:
    """Raise one ICC, if the two estimates cannot hold together or would understate the size."""
    plan = {key: value for key, value in content["design"].items() if key != "randomization"}
    alone = {key: value for key, value in content.items() if key not in ("cluster", "sources")}
    share = 0.0
    with contextlib.suppress(IncoherentDesignError):  # The caller reports it.
        share = max(solved(load(alone | {"design": plan}).tables).laws.mediated_share)
    mediator, outcome = (content["cluster"][key] for key in ("mediator_icc", "outcome_icc"))
    each = np.clip(_iccs(trial)[:-1], 0, 1)
    if np.ptp(each) > _UNLIKE_ICCS:
        return _unlike_iccs(trial, each, share, mediator, outcome)
    if outcome < share * mediator:
        key, stated, least = "outcome_icc", outcome, share * mediator
    elif share and outcome > share * mediator + 1 - share:
        key, stated, least = "mediator_icc", mediator, 1 - (1 - outcome) / share
    else:
        return {}, ()
    raised = min(float(typed(least, _RAISED_DIGITS, ROUND_CEILING)), 1.0)
    message = (
        f"No trial could have both estimated ICCs, {number(mediator)} for the mediator and "
        f"{number(outcome)} for the outcome, when {percent(share, 2)} of the outcome's variance "
        f"comes from the mediator or mediators. cluster.{key} was raised from {number(stated)} to "
        f"{number(raised)}, the least that is possible. Compare both with larger studies."
    )
    return {key: raised}, (Doubt("ICCs that cannot hold together", message),)


def _unlike_iccs(
    trial: Trials, each: Array, share: float, mediator: float, stated: float
) -> tuple[dict[str, float], tuple[Doubt, ...]]:
    """Raise the outcome's ICC, so that the largest mediator ICC does not hide the residual's."""
    given = replace(trial, covariates=np.concatenate([trial.covariates, trial.mediators], axis=1))
    residual = float(np.clip(intraclass_correlations(given, trial.outcome)[0], 0, 1))
    needed, raised = share * mediator + (1 - share) * residual, stated
    if stated < max(share * mediator, needed / _TOLERATED_RATIO):
        raised = min(float(typed(needed, _RAISED_DIGITS, ROUND_CEILING)), _LARGEST_OUTCOME_ICC)
    message = (
        f"The mediators' ICCs run from {number(each.min(), 2)} to {number(each.max(), 2)}, and a "
        "design has one for all. It takes the largest, which asks for too many clusters for the "
        "others."
    )
    if raised > stated:
        message += (
            f" cluster.outcome_icc was raised from {number(stated)} to {number(raised)}, so that "
            "what the mediators leave of the outcome keeps the ICC that it has in the pilot."
        )
    doubts = (Doubt("mediators with unlike ICCs", message),)
    return {"outcome_icc": raised} if raised > stated else {}, doubts


def _iccs(trial: Trials) -> Array:
    """Estimate each mediator's ICC, and last the outcome's."""
    return intraclass_correlations(trial, np.vstack([trial.mediators[0], trial.outcome]))

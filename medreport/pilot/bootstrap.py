"""Intervals for a pilot's estimates, from resampling within each arm."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from medreport.core.progress import Progress
from medreport.estimation.collinearity import independent_terms
from medreport.estimation.samples import Trials
from medreport.models.pilot import DeterminedMediatorError, SeparationError, Values
from medreport.pilot.doubts import Doubt
from medreport.pilot.fitting import FittedPilot
from medreport.pilot.options import Options
from medreport.pilot.separation import culprits, lopsided_levels

INTERVAL_LEVEL = 0.95
# As many as one tail of an interval holds.
_NOTABLE_FAILURES = (1 - INTERVAL_LEVEL) / 2


def bootstrap_intervals(
    pilot: FittedPilot, options: Options, progress: Progress
) -> tuple[list[dict[str, Any]], int, tuple[Doubt, ...]]:
    """An interval for each input, the number of resamples with no fit, and their cause."""
    random, draws, blamed = np.random.default_rng(options.seed), list[Values](), Counter[str]()
    for done in range(1, options.bootstrap + 1):
        trial, kept = _resample(pilot.trial, random)
        try:
            draws.append(pilot.method.fit(trial).values)
        except SeparationError as error:
            blamed.update(culprits([pilot.dataset.terms.owners[at] for at in kept], error))
        except DeterminedMediatorError:
            pass
        progress("Bootstrap", done, options.bootstrap)
    tail, intervals = (1 - INTERVAL_LEVEL) / 2, []
    for (key, arm), estimate in pilot.fit.values.items() if draws else ():
        lower, upper = np.quantile([draw.get((key, arm), 0.0) for draw in draws], [tail, 1 - tail])
        place = {"input": key} | ({"arm": arm} if arm else {})
        intervals.append(
            place | {"estimate": estimate, "lower": float(lower), "upper": float(upper)}
        )
    failed = options.bootstrap - len(draws)
    return intervals, failed, tuple(_causes(pilot, blamed, failed, options.bootstrap))


def _resample(whole: Trials, random: np.random.Generator) -> tuple[Trials, list[int]]:
    """A resample, and the terms that it keeps."""
    rows = np.concatenate(
        [random.integers(arm.start, arm.stop, arm.stop - arm.start) for arm in whole.arms]
    )
    covariates = whole.covariates[0].take(rows, axis=1)
    # A resample can miss a rare level altogether; its indicator is then dropped, as in the pilot.
    kept = independent_terms(covariates, (rows >= whole.controls).astype(float))
    trial = replace(
        whole,
        covariates=covariates[None, kept],
        mediator=whole.mediator[:, rows],
        outcome=whole.outcome[:, rows],
    )
    return trial, kept


def _causes(pilot: FittedPilot, blamed: Counter[str], failed: int, drawn: int) -> Iterator[Doubt]:
    if failed <= _NOTABLE_FAILURES * drawn:
        return
    finding = f"{failed:,} of {drawn:,} resamples had no fit, so the intervals may be too narrow."
    remedy = "Use fewer covariates or more data."
    if blamed:
        ((name, count),) = blamed.most_common(1)
        column = pilot.dataset.covariates[name]
        finding += f" In {count:,} of them {name} predicted the mediator perfectly."
        remedy = "Leave it out of --covariates, or use more data."
        if lopsided := lopsided_levels(column, pilot.mediator, pilot.dataset.request):
            level = column.counted(next(iter(lopsided)))
            remedy = f"Merge its level {level} with another, or leave it out of --covariates."
    yield Doubt("resamples that had no fit", f"{finding} {remedy}")

"""Intervals for a pilot's estimates, from resampling people or clusters within each arm."""

from collections import Counter
from collections.abc import Iterator
from typing import Any

import numpy as np

from medreport.core.progress import Progress
from medreport.estimation.intraclass import SaturatedClustersError
from medreport.estimation.resampling import resample
from medreport.models.failures import NoFitError, SeparationError
from medreport.models.pilot import Values
from medreport.pilot.doubts import Doubt
from medreport.pilot.fitting import FittedPilot, estimate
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
        trial, kept = resample(pilot.trial, random)
        try:
            draws.append(estimate(pilot.method, trial).values)
        except SeparationError as error:
            blamed.update(culprits([pilot.dataset.terms.owners[at] for at in kept], error))
        except (NoFitError, SaturatedClustersError):
            pass
        progress("Bootstrap", done, options.bootstrap)
    tail, intervals = (1 - INTERVAL_LEVEL) / 2, []
    for (key, arm), value in pilot.fit.values.items() if draws else ():
        lower, upper = np.quantile([draw.get((key, arm), 0.0) for draw in draws], [tail, 1 - tail])
        place = {"input": key} | ({"arm": arm} if arm else {})
        intervals.append(place | {"estimate": value, "lower": float(lower), "upper": float(upper)})
    failed = options.bootstrap - len(draws)
    return intervals, failed, tuple(_causes(pilot, blamed, failed, options.bootstrap))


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
        if lopsided := lopsided_levels(column, pilot.dataset.mediators[0], pilot.dataset.request):
            level = column.counted(next(iter(lopsided)))
            remedy = f"Merge its level {level} with another, or leave it out of --covariates."
    yield Doubt("resamples that had no fit", f"{finding} {remedy}")

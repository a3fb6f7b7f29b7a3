"""Intervals for a pilot's estimates, from resampling people or clusters within each arm."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from medreport.core.progress import Progress
from medreport.data.doubts import Doubt
from medreport.data.separation import culprits, lopsided_levels
from medreport.estimation.failures import NoFitError, SeparationError
from medreport.estimation.intraclass import SaturatedClustersError
from medreport.estimation.resampling import resample
from medreport.models.analysis import PilotFit
from medreport.pilot.fitting import FittedPilot, estimate
from medreport.pilot.options import Options

INTERVAL_LEVEL = 0.95
# As many as one tail of an interval holds.
_NOTABLE_FAILURES = (1 - INTERVAL_LEVEL) / 2


def resampled_fits(
    pilot: FittedPilot, options: Options, progress: Progress
) -> tuple[list[PilotFit], tuple[Doubt, ...]]:
    """Return the resamples that had a fit, and a warning if many had none."""
    random, fits, blamed = np.random.default_rng(options.seed), list[PilotFit](), Counter[str]()
    for done in range(1, options.bootstrap + 1):
        trial, kept = resample(pilot.trial, random)
        try:
            # Its `reestimate` would keep the whole resample in memory.
            fits.append(replace(estimate(pilot.analysis, trial), reestimate=None))
        except SeparationError as error:
            blamed.update(culprits([pilot.dataset.terms.owners[at] for at in kept], error))
        except (NoFitError, SaturatedClustersError):
            pass
        progress("Bootstrap", done, options.bootstrap)
    return fits, tuple(_causes(pilot, blamed, options.bootstrap - len(fits), options.bootstrap))


def intervals_of(whole: PilotFit, refits: list[PilotFit]) -> list[dict[str, Any]]:
    tail, intervals = (1 - INTERVAL_LEVEL) / 2, []
    for (key, arm), value in whole.values.items() if refits else ():
        draws = [fit.values.get((key, arm), 0.0) for fit in refits]
        lower, upper = np.quantile(draws, [tail, 1 - tail])
        place = {"input": key} | ({"arm": arm} if arm else {})
        intervals.append(place | {"estimate": value, "lower": float(lower), "upper": float(upper)})
    return intervals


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

"""Bootstrap standard errors, for effects that are not the statistics that test them."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from medreport.core.normal import Array
from medreport.core.progress import Progress
from medreport.estimation.failures import NoFitError
from medreport.estimation.resampling import resample
from medreport.estimation.samples import Trials
from medreport.models.analysis import Reported

_USUAL, _FOR_LARGE = 1000, 200
_LARGE_CELLS = 500_000
_THREADED_CELLS = 50_000  # With fewer cells, threads would only wait for each other.
_CELLS_IN_MEMORY = 12_000_000


def usual_resamples(trial: Trials) -> int:
    return _FOR_LARGE if _cells(trial) > _LARGE_CELLS else _USUAL


def resampled_effects(
    trial: Trials, reported: Reported, resamples: int, seed: int, progress: Progress
) -> list[Array]:
    """Return the resamples that had a fit. Each has its own seed, so threads change nothing."""

    def one(number: int) -> Array | None:
        try:
            return reported.again(*resample(trial, np.random.default_rng([seed, number])))
        except NoFitError:
            return None

    cells, draws = _cells(trial), []
    threads = min(os.cpu_count() or 1, _CELLS_IN_MEMORY // cells) if cells > _THREADED_CELLS else 1
    pool = ThreadPoolExecutor(max(threads, 1))
    try:
        for done, effects in enumerate(pool.map(one, range(resamples)), 1):
            draws += [] if effects is None else [effects]
            progress("Bootstrap", done, resamples)
    finally:
        pool.shutdown(cancel_futures=True)  # So that Ctrl-C acts at once.
    return draws


def _cells(trial: Trials) -> int:
    return int(trial.covariates.size + trial.mediator.size + 2 * trial.outcome.size)

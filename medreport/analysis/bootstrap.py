"""Bootstrap standard errors, for effects that are not the statistics that test them."""

import os
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from medreport.analysis.results import Resamples
from medreport.core.normal import Array
from medreport.core.progress import Progress
from medreport.estimation.real_trials import NoFitError, resample
from medreport.estimation.samples import Trials
from medreport.models.analysis import Reported

_USUAL, _FOR_LARGE = 1000, 200
_LARGE_CELLS = 500_000
_THREADED_CELLS = 50_000  # With fewer cells, threads would only wait for each other.
_CELLS_IN_MEMORY = 12_000_000


def bootstrap_errors(
    trial: Trials, reported: Reported, resamples: int | None, seed: int, progress: Progress
) -> tuple[Array | None, Resamples]:
    """Return the errors and how they were found. `resamples` is None for the usual number."""

    def refit(number: int) -> Array | None:
        try:  # Each resample has its own random stream, so that threads change nothing.
            return reported.again(*resample(trial, np.random.default_rng([seed, number])))
        except NoFitError:
            return None

    cells, draws = trial.covariates.size + trial.mediator.size + 2 * trial.outcome.size, []
    resamples = resamples or (_FOR_LARGE if cells > _LARGE_CELLS else _USUAL)
    threads = min(os.cpu_count() or 1, _CELLS_IN_MEMORY // cells) if cells > _THREADED_CELLS else 1
    pool = ThreadPoolExecutor(max(threads, 1))
    try:
        for done, effects in enumerate(pool.map(refit, range(resamples)), 1):
            draws += [] if effects is None else [effects]
            progress("Bootstrap", done, resamples)
    finally:
        pool.shutdown(cancel_futures=True)  # This lets Ctrl-C act at once.
    errors = np.std(draws, axis=0, ddof=1) if draws[1:] else None
    return errors, Resamples(resamples, resamples - len(draws), seed)

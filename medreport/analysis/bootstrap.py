"""Resamples a trial, for the errors and intervals that no formula gives."""

import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np

from medreport.analysis.results import Limits, Resamples
from medreport.core.normal import Array
from medreport.core.progress import Progress
from medreport.estimation.real_trials import NoFitError, resample
from medreport.estimation.samples import Trials

_USUAL, _FOR_LARGE = 1000, 200
_LARGE_CELLS = 500_000
_THREADED_CELLS = 50_000  # With fewer cells, threads would only wait for each other.
_CELLS_IN_MEMORY = 12_000_000


Statistics = Callable[[Trials, list[int]], Array]
"""They take a resample and the covariates' terms that it keeps, and may raise NoFitError."""


def resampled(
    trial: Trials, statistics: Statistics, resamples: int | None, seed: int, progress: Progress
) -> tuple[Array | None, Resamples]:
    """Return the draws, indexed [resample, statistic]. `resamples` is None for the usual number."""

    def refit(number: int) -> Array | None:
        # Each resample has its own random stream, so that threads change nothing.
        drawn, kept = resample(trial, np.random.default_rng([seed, number]))
        factors = sum(term < trial.factor_terms for term in kept)
        try:  # No error is wanted of a resample, so its clusters have done their work.
            return statistics(
                replace(drawn, clusters=None, in_groups=False, factor_terms=factors), kept
            )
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
    found = np.array(draws) if draws[1:] else None
    return found, Resamples(resamples, resamples - len(draws), seed)


def percentiles(draws: Array, tail: float) -> Limits:
    """There are no limits if the resamples that lack the statistic could fill a tail."""
    known = draws[np.isfinite(draws)]
    if len(known) < (1 - tail) * len(draws):
        return None, None
    lower, upper = np.quantile(known, [tail, 1 - tail]).tolist()
    return lower, upper

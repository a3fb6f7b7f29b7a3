"""Resamples a pilot, for intervals on its estimates and for the paper's check of power."""

import math
from collections import Counter
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import numpy as np

from medreport.core import limits
from medreport.core.progress import Progress
from medreport.data.failures import culprits, lopsided_levels
from medreport.data.messages import Doubt
from medreport.estimation.intraclass import SaturatedClustersError
from medreport.estimation.real_trials import NoFitError, SeparationError, resample
from medreport.inference import PAPER_FORMULA
from medreport.models.analysis import PilotFit
from medreport.pilot.fitting import FittedPilot, Options, estimate
from medreport.planning.plan import Approach
from medreport.planning.solving import SolvedDesign
from medreport.simulation.runner import rate_of

INTERVAL_LEVEL = 0.95
_TAIL = (1 - INTERVAL_LEVEL) / 2
_BLOCK_PARTICIPANTS = 200_000


def resampled_fits(
    pilot: FittedPilot, options: Options, progress: Progress
) -> tuple[list[PilotFit], tuple[Doubt, ...]]:
    """Return the resamples that had a fit, and a warning if many had none."""
    random, fits = np.random.default_rng(options.seed), list[PilotFit]()
    blamed = Counter[tuple[str, int]]()  # By covariate and mediator.
    for done in range(1, options.bootstrap + 1):
        trial, kept = resample(pilot.trial, random)
        try:
            # Its `reestimate` would keep the whole resample in memory.
            fits.append(replace(estimate(pilot.analysis, trial), reestimate=None))
        except SeparationError as error:
            owners = [pilot.dataset.terms.owners[at] for at in kept]
            blamed.update((name, error.mediator) for name in culprits(owners, error))
        except (NoFitError, SaturatedClustersError):
            pass
        progress("Bootstrap", done, options.bootstrap)
    failed = options.bootstrap - len(fits)
    return fits, tuple(_failure_doubts(pilot, blamed, failed, options.bootstrap))


def intervals_of(whole: PilotFit, refits: list[PilotFit]) -> list[dict[str, Any]]:
    intervals = []
    for (key, arm), value in whole.values.items() if refits else ():
        draws = [fit.values.get((key, arm), 0.0) for fit in refits]
        lower, upper = np.quantile(draws, [_TAIL, 1 - _TAIL])
        place = {"input": key} | ({"arm": arm} if arm else {})
        intervals.append(place | {"estimate": value, "lower": float(lower), "upper": float(upper)})
    return intervals


def _failure_doubts(
    pilot: FittedPilot, blamed: Counter[tuple[str, int]], failed: int, drawn: int
) -> Iterator[Doubt]:
    if failed <= _TAIL * drawn:  # Failures matter once they could fill a tail of an interval.
        return
    finding = f"{failed:,} of {drawn:,} resamples had no fit, so the intervals may be too narrow."
    remedy = "Use fewer covariates or more data."
    if blamed:
        (((name, mediator), count),) = blamed.most_common(1)
        column = pilot.dataset.covariates[name]
        which = pilot.dataset.request.mediators[mediator] if pilot.ids else "the mediator"
        finding += f" In {count:,} of them {name} predicted {which} perfectly."
        remedy = "Leave it out of --covariates, or use more data."
        if lopsided := lopsided_levels(pilot.dataset, column, mediator):
            level = column.counted(next(iter(lopsided)))
            remedy = f"Merge its level {level} with another, or leave it out of --covariates."
    yield Doubt("resamples that had no fit", f"{finding} {remedy}")


def resampled_power(
    pilot: FittedPilot, design: SolvedDesign, options: Options, progress: Progress
) -> list[dict[str, Any]]:
    """Run the paper's fixed-ratio check (S5), with the whole pilot's ratios and variance."""
    assert pilot.fit.reestimate
    plan, resamples, checks = design.plan, options.resamples, []
    # The check is of the paper's formula, whichever test the design is sized for.
    method = design.model.estimator.paper_method or plan.sizing.method
    formula = design.under(Approach(method, PAPER_FORMULA))
    largest = min(limits.SIMULATED_N, limits.SIMULATED_PARTICIPANTS // resamples)
    for column, name in enumerate(estimand.id for estimand in plan.natural):
        n, evidence = formula.sizes[name], formula.evidence()[name]
        if not n or not 2 <= n <= largest:
            continue
        random = np.random.default_rng([options.seed, column + 1])
        arms, block = plan.scheme.split_analyzed(n).arms, max(1, _BLOCK_PARTICIPANTS // n)
        threshold, rejections = plan.levels[name].critical * math.sqrt(evidence.variance / n), 0
        for first in range(0, resamples, block):
            count, draws = min(block, resamples - first), zip(pilot.trial.arms, arms, strict=True)
            rows = np.hstack([random.integers(a.start, a.stop, (count, size)) for a, size in draws])
            estimates = pilot.fit.reestimate(arms.control, rows)[:, column]
            rejections += int((np.sign(evidence.effect) * estimates > threshold).sum())
            progress(f"Resampling {name}", first + count, resamples)
        power = rate_of(rejections, resamples)
        check = {"estimand": name, "n": n, "resamples": resamples}
        checks.append(check | {"power": power.rate, "mc_se": power.mc_se})
    return checks

"""The paper's fixed-ratio resampling check (S5): power in trials drawn from the pilot."""

import math
from typing import Any

import numpy as np

from medreport.core import limits
from medreport.core.progress import Progress
from medreport.estimation.samples import Trials
from medreport.inference import PAPER_FORMULA
from medreport.models.analysis import Reestimate
from medreport.pilot.options import Options
from medreport.planning.plan import Approach
from medreport.planning.solving import SolvedDesign
from medreport.simulation.runner import rate_of

_BLOCK_PARTICIPANTS = 200_000


def resampled_power(
    pilot: Trials,
    reestimate: Reestimate,
    design: SolvedDesign,
    options: Options,
    progress: Progress,
) -> list[dict[str, Any]]:
    """Both the ratios and the variance stay at their values for the whole pilot."""
    plan, resamples, checks = design.plan, options.resamples, []
    # The check is of the paper's formula, whichever test the design is sized for.
    formula = design.under(
        Approach(design.model.estimator.paper_method or plan.sizing.method, PAPER_FORMULA)
    )
    largest = min(limits.SIMULATED_N, limits.SIMULATED_PARTICIPANTS // resamples)
    for column, name in enumerate(estimand.id for estimand in plan.natural):
        n, evidence = formula.sizes[name], formula.evidence()[name]
        if not n or not 2 <= n <= largest:
            continue
        random = np.random.default_rng([options.seed, column + 1])
        arms, block = plan.scheme.split_analyzed(n).arms, max(1, _BLOCK_PARTICIPANTS // n)
        threshold, rejections = plan.levels[name].critical * math.sqrt(evidence.variance / n), 0
        for first in range(0, resamples, block):
            count, draws = min(block, resamples - first), zip(pilot.arms, arms, strict=True)
            rows = np.hstack([random.integers(a.start, a.stop, (count, size)) for a, size in draws])
            estimates = reestimate(arms.control, rows)[:, column]
            rejections += int((np.sign(evidence.effect) * estimates > threshold).sum())
            progress(f"Resampling {name}", first + count, resamples)
        power = rate_of(rejections, resamples)
        check = {"estimand": name, "n": n, "resamples": resamples}
        checks.append(check | {"power": power.rate, "mc_se": power.mc_se})
    return checks

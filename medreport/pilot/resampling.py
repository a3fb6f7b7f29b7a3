"""The paper's fixed-ratio resampling check (S5): power in trials drawn from the pilot."""

import math
from typing import Any

import numpy as np

from medreport.core import limits
from medreport.core.progress import Progress
from medreport.core.vocabulary import ESTIMANDS, NATURAL_EFFECTS
from medreport.engine.calculation import Basis
from medreport.engine.normal import Array
from medreport.pilot.request import Request
from medreport.simulation.samples import Trials
from medreport.simulation.study import rate_of
from medreport.simulation.weighting import fixed_ratio_estimates

_BLOCK_PARTICIPANTS = 200_000


def resampled_power(
    pilot: Trials, ratio: Array, basis: Basis, request: Request, progress: Progress
) -> list[dict[str, Any]]:
    """Both the ratios and the variance stay at their values for the whole pilot."""
    plan, effects = basis.plan, basis.model.targets.by_estimand()
    sizes, variances = (
        plan.sample_sizes(basis.model),
        basis.model.variances(plan.method, plan.share),
    )
    checks = []
    for position, name in enumerate(NATURAL_EFFECTS):
        n = sizes[name]
        if not n or not 2 <= n <= min(
            limits.SIMULATED_N, limits.SIMULATED_PARTICIPANTS // request.resamples
        ):
            continue
        random, arms = np.random.default_rng([request.seed, position + 1]), plan.split(n)
        threshold = plan.critical[name] * math.sqrt(variances[name] / n)
        direction, block, rejections = (
            np.sign(effects[name] or 1),
            max(1, _BLOCK_PARTICIPANTS // n),
            0,
        )
        for first in range(0, request.resamples, block):
            count = min(block, request.resamples - first)
            draws = zip(pilot.arms, (arms.control, arms.treated), strict=True)
            rows = np.hstack([random.integers(a.start, a.stop, (count, size)) for a, size in draws])
            trials = Trials(
                arms.control,
                np.empty((count, 0, n)),
                pilot.mediator[0, rows],
                pilot.outcome[0, rows],
            )
            estimates = fixed_ratio_estimates(trials, ratio[0, rows]).value[
                :, ESTIMANDS.index(name)
            ]
            rejections += int((direction * estimates > threshold).sum())
            progress(f"Resampling {name}", first + count, request.resamples)
        power = rate_of(rejections, request.resamples)
        checks.append(
            {
                "estimand": name,
                "n": n,
                "resamples": request.resamples,
                "power": power.rate,
                "mc_se": power.mc_se,
            }
        )
    return checks

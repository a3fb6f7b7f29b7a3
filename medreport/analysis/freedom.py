"""The degrees of freedom of the natural effects' tests, where participants are in groups.

Each statistic takes those of the least-squares regression that has the same terms as its own.
"""

from dataclasses import replace

import numpy as np

from medreport.core.estimands import Estimand
from medreport.core.vocabulary import each_arm
from medreport.estimation.groups import satterthwaite
from medreport.estimation.least_squares import fit_arm, fit_linear
from medreport.estimation.real_trials import own_terms
from medreport.estimation.samples import Estimates, Trials
from medreport.estimation.survival import log_rank_scores
from medreport.models.analysis import Analysis

_ARM = 1


class GroupFreedom:
    def __init__(self, analysis: Analysis, trial: Trials) -> None:
        if trial.times is not None:
            trial = replace(trial, outcome=log_rank_scores(trial)[None])
        mediators, self._ids = trial.mediators[0], analysis.plan.mediator_ids
        first = fit_linear(trial.regressors(), mediators[:1], trial.clusters)
        second = fit_linear(trial.regressors(with_mediator=True), trial.outcome, trial.clusters)
        self._shifts = [satterthwaite(first.refit(each[None]), _ARM) for each in mediators]
        self._direct = satterthwaite(second, _ARM)

        def slopes(arm: int) -> list[float]:
            if analysis.onward_is_slope and not analysis.plan.slope_by_arm:
                return [satterthwaite(second, at) for at in range(-len(mediators), 0)]
            own = replace(trial, covariates=trial.covariates[:, own_terms(trial, arm)])
            return [satterthwaite(fit_arm(own, arm), -1)]

        self._slopes = each_arm(slopes)

    def given_to(self, estimates: Estimates, column: int, estimand: Estimand) -> Estimates:
        """Set one effect's degrees of freedom. A product has those of its weakest path."""
        if estimand.kind == "direct":
            return replace(estimates, freedom=self._direct)
        paths = [self._shifts, self._slopes[0 if estimand.mediator else estimand.arm_index]]
        which = [self._ids.index(estimand.mediator)] if estimand.mediator else slice(None)
        least = np.array(paths)[:, which].min(axis=1, keepdims=True)
        pairs = dict(estimates.paths)
        if column in pairs:
            shift, onward = pairs[column]
            pairs[column] = replace(shift, freedom=least[0]), replace(onward, freedom=least[1])
        return replace(estimates, paths=pairs, freedom=float(least.min()))

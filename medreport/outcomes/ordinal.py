"""Ordered categories, numbered from 0: proportional-odds regression.

The chance of a category above j is expit(η − cut_j), so a ratio above 1 favors higher categories.
"""

import contextlib
import math
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Annotated, Any, Self

import numpy as np
from scipy.special import expit, logit

from medreport.core import limits
from medreport.core.checks import Check, judged, warned
from medreport.core.normal import Array, Numbers
from medreport.core.numbers import difference
from medreport.core.roots import NoRootError
from medreport.core.vocabulary import PerArm, each_arm
from medreport.core.wording import Range, say
from medreport.estimation.groups import with_robust_errors
from medreport.estimation.newton import REPORTED, LikelihoodFits, Search
from medreport.estimation.proportional_odds import OrdinalFits, fit_proportional_odds
from medreport.estimation.samples import PilotValues, TotalEffect, Trials
from medreport.estimation.total_tests import difference_in_means
from medreport.keys.effects import ATE, INDIRECT_KEY, PROPORTION_KEY, TOTAL_KEY
from medreport.keys.key import Condition, Draft, Fault, InputValue, Key, path_of
from medreport.keys.kinds import Name, Several
from medreport.keys.part import Changes, SweptInput
from medreport.keys.values import BadValueError, Number
from medreport.outcomes.base import Categories
from medreport.outcomes.binary import MEDIATOR_ODDS_RATIO, MEDIATOR_ODDS_RATIO_KEY
from medreport.outcomes.by_arm import total_ratio_key
from medreport.outcomes.link import (
    BASELINE_KEY,
    Family,
    LinkedOutcome,
    LogRatioInformation,
    Regressors,
)
from medreport.outcomes.risk import ODDS_RATIO
from medreport.randomization.draws import Draws

PROBABILITIES = "outcome.probabilities"
CATEGORIES = "outcome.categories"
_SHARE = Number(0, 1, share=True)
# Three thirds typed as 0.333 still add up.
_ROUNDING = 1.001e-3
_LARGEST_RATIO = 1000
# This much more variance takes a power of 80% to about 77%.
_TOLERATED_EXCESS = 0.08
_LARGEST_INDEX = 300
# A normal index of variance v widens the logistic law by about √(1 + 0.346 v).
_WIDENING = 0.346
_WITH_TOTAL = Condition(
    lambda draft: not draft.is_secondary,
    "An ordinal outcome needs its total effect.",
    "Add odds_ratio = … under [effects]. A ratio above 1 favors higher categories.",
)


@dataclass(frozen=True)
class OrdinalInformation(LogRatioInformation):
    """The cuts take the intercept's place."""

    family: "ProportionalOdds"

    @cached_property
    def _by_arm(self) -> PerArm[Array]:
        return self.regressors.map(self._within)

    def _within(self, arm: Regressors) -> Array:
        """This is Σ ∇p ∇pᵀ / p, in a form that divides by no probability."""
        x, above = arm.terms[:-1], self.family.above(arm.index)
        padded = np.vstack([np.ones_like(arm.index), above, np.zeros_like(arm.index)])
        shared = above * (1 - above) * (padded[:-2] - padded[2:]) * arm.weight
        between = (
            ((1 - above[:-1]) * above[1:]) @ arm.weight / -np.expm1(-np.diff(self.family.cuts))
        )
        own = shared.sum(axis=1) + np.append(between, 0) + np.append(0, between)
        cuts, across = np.diag(own) - np.diag(between, 1) - np.diag(between, -1), -x @ shared.T
        return np.block([[(x * shared.sum(axis=0)) @ x.T, across], [across.T, cuts]])

    @property
    def about_noise(self) -> PerArm[float]:
        """Moving every cut alike is the same as moving the predictor."""
        count = len(self.family.cuts)
        return self._by_arm.map(lambda matrix: float(matrix[-count:, -count:].sum()))

    @property
    def log_ratio(self) -> float:
        return _log_ratio_for(self.family.probabilities, self.means.treated)

    def log_ratio_variance(self, share: Numbers) -> Numbers:
        """Whitehead's, at the arms' weighted mean probabilities."""
        control, treated = (_shifted(self.family.probabilities, by) for by in (0, self.log_ratio))
        mixed = control + np.multiply.outer(share, treated - control)
        return 3 / (share * (1 - share) * (1 - (mixed**3).sum(axis=-1)))

    def working(self, share: float) -> dict[str, float]:
        cuts = {f"cut_{at}": cut for at, cut in enumerate(self.family.cuts, 1)}
        return cuts | super().working(share)


@dataclass(frozen=True)
class ProportionalOdds(Family):
    name = "proportional-odds regression"
    ratio = "odds ratio"
    mean_name = "mean category"
    observed_mean = "observed mean category"
    information = OrdinalInformation

    probabilities: tuple[float, ...] = ()
    """The control arm's, as a whole."""
    cuts: tuple[float, ...] = ()

    def settled(self, offset: Array, weight: Array) -> Self:
        """Newton's method on the logit of each cumulative probability, inside a bracket."""
        goal, center = _logits(self.probabilities), float(weight @ offset)
        low, high = offset.min() - goal - 1, offset.max() - goal + 1
        cuts = center - goal * math.sqrt(1 + _WIDENING * float(weight @ (offset - center) ** 2))
        odds = np.exp(-offset.clip(-_LARGEST_INDEX, _LARGEST_INDEX))
        for _ in range(200):
            above = 1 / (1 + np.multiply.outer(np.exp(cuts), odds))
            share = (above @ weight).clip(1e-300, 1 - 1e-16)
            gap, change = logit(share) - goal, np.maximum(share - (above * above) @ weight, 1e-300)
            low, high = np.where(gap > 0, cuts, low), np.where(gap > 0, high, cuts)
            step = gap * share * (1 - share) / change
            if np.abs(step).max() < 1e-7:  # What is left is of the order of its square.
                return replace(self, cuts=tuple((cuts + step).tolist()))
            cuts = np.where(
                (low <= cuts + step) & (cuts + step <= high), cuts + step, (low + high) / 2
            )
        raise NoRootError("No cuts give the control arm's probabilities.")

    def above(self, index: Array) -> Array:
        """Return the chance of a category above each cut, indexed by cut first."""
        odds = np.exp(-np.clip(index, -_LARGEST_INDEX, _LARGEST_INDEX))
        return np.asarray(1 / (1 + np.multiply.outer(np.exp(self.cuts), odds)))

    def index(self, mean: float) -> float:
        top = len(self.cuts)
        return float(logit(mean / top) - logit(_mean_of(self.probabilities) / top))

    def mean_and_slope(self, index: Array) -> tuple[Array, Array]:
        above = self.above(index)
        return above.sum(axis=0), (above * (1 - above)).sum(axis=0)

    def variance(self, mean: float) -> float:
        shares = _shifted(self.probabilities, _log_ratio_for(self.probabilities, mean))
        return float(shares @ (np.arange(len(shares)) - mean) ** 2)

    def draw(
        self, random: np.random.Generator, trials: Trials, index: Array, draws: Draws
    ) -> Trials:
        latent = index + random.logistic(size=index.shape)
        return replace(trials, outcome=np.searchsorted(self.cuts, latent).astype(float))

    def fit(
        self, trials: Trials, regressors: Array, start: Array, search: Search, robust: bool
    ) -> tuple[LikelihoodFits, Array]:
        fits = _fit(trials, regressors, start, search, trials.mediators.shape[1], robust)
        alone = _fit(trials, regressors[:, :2], np.zeros(2), search, 0)
        return fits, np.array([alone.coefficients[:, 0], alone.covariance[:, 0, 0]])

    def fit_mean(
        self, trial: Trials, regressors: Array, start: Array, search: Search
    ) -> tuple[LikelihoodFits, float]:
        alone = replace(trial, clusters=None)
        return _fit(alone, regressors, start, search, trial.mediators.shape[1]), 0.0

    def fitted(self, fits: LikelihoodFits) -> Self:
        assert isinstance(fits, OrdinalFits)
        return replace(self, cuts=tuple(fits.cuts[0].tolist()))

    def total(self, trial: Trials) -> TotalEffect:
        regressors = trial.total_regressors(adjusted=False)
        fits = _fit(trial, regressors, np.zeros(regressors.shape[1]), REPORTED, 0)
        tested = float(fits.coefficients[0, 0]), float(fits.covariance[0, 0, 0])
        return TotalEffect(*difference_in_means(trial), tested)


@dataclass(frozen=True)
class OrdinalOutcome(LinkedOutcome):
    type = "ordinal"
    regression = "proportional_odds"
    family = ProportionalOdds()
    slope_key = MEDIATOR_ODDS_RATIO
    conventional_test = "proportional-odds"
    effect_scale = "difference in mean category"
    means_key = PROBABILITIES
    keys = (
        INDIRECT_KEY,
        PROPORTION_KEY,
        Key(
            PROBABILITIES,
            Several[Annotated[float, _SHARE]],
            "Probabilities of the categories",
            "The control arm's share in each category, from the lowest to the highest.",
            unit="share",
            required=True,
            example="[0.2, 0.3, 0.3, 0.2]",
            advice="Take them from a register or an earlier trial.",
        ),
        Key(
            CATEGORIES,
            Several[Name],
            "Names of the categories",
            "What each category is called, from the lowest to the highest.",
            usual=True,
        ),
        replace(total_ratio_key(ODDS_RATIO), required=_WITH_TOTAL),
        replace(TOTAL_KEY, may_repeat=False),
        BASELINE_KEY,
        MEDIATOR_ODDS_RATIO_KEY,
    )

    @classmethod
    def faults(cls, draft: Draft) -> Iterator[Fault]:
        if (stated := draft.value(PROBABILITIES)) is None or isinstance(stated, dict):
            return
        items, path = stated if isinstance(stated, list) else [stated], path_of(PROBABILITIES)
        if not limits.CATEGORIES[0] <= len(items) <= limits.CATEGORIES[1]:
            rule = "An ordinal outcome has from {} to {} categories.".format(*limits.CATEGORIES)
            yield Fault(path, rule, 'With two, write type = "binary"; with more, "continuous".')
            return
        with contextlib.suppress(BadValueError):  # The schema reports it.
            shares = [_SHARE.parse(item) for item in items]
            if abs(sum(shares) - 1) > _ROUNDING:
                rule = f"The probabilities add up to {sum(shares):.6g}, and must add up to 1."
                yield Fault(path, rule, "Give each category's own share, and correct any rounding.")
            elif min(shares) < limits.RAREST_CATEGORY:
                rule = f"Each probability must be at least {limits.RAREST_CATEGORY:g}."
                yield Fault(path, rule, "Merge so rare a category with its neighbor.")
        names = draft.value(CATEGORIES)
        names = names if isinstance(names, list | None) else [names]
        if names is not None and not len(names) == len(set(map(str, names))) == len(items):
            rule = f"It needs {len(items)} different names, one for each probability."
            yield Fault(path_of(CATEGORIES), rule, "List them from the lowest to the highest.")

    @cached_property
    def probabilities(self) -> tuple[float, ...]:
        stated = self.values[PROBABILITIES]
        return tuple(share / math.fsum(stated) for share in stated)

    @cached_property
    def assumed_family(self) -> ProportionalOdds:
        return ProportionalOdds(self.baseline, probabilities=self.probabilities)

    def _gain(self, ratio: float) -> float:
        """Return the difference in the mean category that this odds ratio gives."""
        moved = _mean_of(_shifted(self.probabilities, math.log(ratio)))
        return difference(moved, _mean_of(self.probabilities))

    @cached_property
    def total(self) -> float | None:
        if ODDS_RATIO in self.values:
            return self._gain(self.number(ODDS_RATIO))
        return self.values.get(ATE)

    @cached_property
    def means(self) -> PerArm[float]:
        control = _mean_of(self.probabilities)
        return PerArm(control, control + (self.total or 0))

    @property
    def odds_ratio(self) -> float:
        if ATE not in self.values:
            return float(self.values.get(ODDS_RATIO, 1.0))
        return math.exp(_log_ratio_for(self.probabilities, self.means.treated))

    def categories(self, names: tuple[str, ...]) -> Categories:
        treated = tuple(_shifted(self.probabilities, math.log(self.odds_ratio)).tolist())
        return Categories(names, PerArm(self.probabilities, treated), self.means, self.odds_ratio)

    @cached_property
    def _allowed(self) -> tuple[str, Range]:
        ends = 1 / _LARGEST_RATIO, _LARGEST_RATIO
        return (
            (ATE, Range(*map(self._gain, ends)))
            if ATE in self.values
            else (ODDS_RATIO, Range(*ends))
        )

    @property
    def is_supported(self) -> bool:
        key, allowed = self._allowed
        return key not in self.values or allowed.low <= self.number(key) <= allowed.high

    @property
    def has_law(self) -> bool:
        return self.is_supported

    @property
    def stated_means(self) -> None:
        return None

    def checks(self, effects_add_up: Check) -> list[Check]:
        if self.total is None:
            return [effects_add_up]
        key, allowed = self._allowed
        advice = say("advice.one_of", options=[say("advice.range", key=key, allowed=allowed)])
        failures = [] if self.is_supported else [(say("treated_mean.extreme", advice=advice), key)]
        if_passed = say("treated_mean.categories", change=self.total)
        return [judged("treated_mean", failures, if_passed), effects_add_up]

    def cautions(self, analyzed: PerArm[float]) -> Iterator[Check]:
        """Whitehead's variance is that under the null, which a large ratio can leave behind."""
        share, log_ratio = analyzed.treated / sum(analyzed), math.log(self.odds_ratio)
        points = each_arm(
            lambda arm: Regressors(np.array([[arm], [1]]), np.ones(1), np.array([arm * log_ratio]))
        )
        alone = OrdinalInformation(_on_arm_alone(self.probabilities), points, self.means)
        real = np.linalg.inv(alone.matrix(share))[0, 0]
        if (excess := float(real / alone.log_ratio_variance(share)) - 1) > _TOLERATED_EXCESS:
            said = say("uneven_categories", excess=excess)
            yield warned("uneven_categories", said, PROBABILITIES)

    def derived(self) -> dict[str, InputValue]:
        return {} if self.total is None else {ODDS_RATIO: self.odds_ratio}

    def swept_totals(self) -> list[SweptInput]:
        return [SweptInput(key) for key in (ODDS_RATIO, ATE) if self.values.get(key)]

    def with_total(self, total: float) -> Changes:
        return {ODDS_RATIO: None, ATE: total}

    def with_total_ratio(self, key: str, ratio: float) -> Changes:
        return {ATE: None, key: ratio}

    def canonical(self, total: float | None) -> Changes:
        return {}

    @classmethod
    def pilot_values(cls, trial: Trials) -> PilotValues:
        regressors = trial.regressors()[:, :2]
        fits = _fit(replace(trial, clusters=None), regressors, np.zeros(2), REPORTED, 0)
        return {(ODDS_RATIO, None): math.exp(fits.coefficients[0, 0])}

    @classmethod
    def pilot_lists(cls, trial: Trials) -> dict[str, Any]:
        controls = trial.outcome[0, trial.arms[0]].astype(int)
        counts = np.maximum(np.bincount(controls, minlength=int(trial.outcome.max()) + 1), 0.5)
        shares = np.maximum(counts / counts.sum(), limits.RAREST_CATEGORY)
        return {PROBABILITIES: shares.tolist()}

    @classmethod
    def pilot_sentence(cls) -> str:
        return (
            "The probabilities are the control arm's shares, with half a participant in any empty "
            "category. The total odds ratio is from the regression on the arm alone."
        )


def _fit(
    trials: Trials,
    regressors: Array,
    start: Array,
    search: Search,
    mediators: int,
    robust: bool = False,
) -> OrdinalFits:
    """The regressors and the start have an intercept, which the cuts absorb."""
    x, outcome = regressors[:, 1:], trials.outcome
    categories = max(int(outcome.max()) + 1, limits.CATEGORIES[0])
    fits = fit_proportional_odds(x, outcome, categories, start[1:], search, mediators or 1)
    if not (trials.clusters or robust):
        return fits
    influence = fits.covariance @ fits.scores(x, outcome)
    return with_robust_errors(fits, influence, regressors, trials.clusters, mediators)


def _logits(probabilities: tuple[float, ...]) -> Array:
    """Return the log odds of a category above each cut."""
    below, above = np.cumsum(probabilities)[:-1], np.cumsum(probabilities[::-1])[-2::-1]
    return np.asarray(np.log(above / below))


def _shifted(probabilities: tuple[float, ...], log_ratio: float) -> Array:
    """Return the distribution whose cumulative odds are so many times these."""
    return np.asarray(-np.diff([1, *expit(_logits(probabilities) + log_ratio), 0]))


def _mean_of(probabilities: Numbers) -> float:
    return float(np.arange(len(probabilities)) @ probabilities)


def _on_arm_alone(probabilities: tuple[float, ...]) -> ProportionalOdds:
    return ProportionalOdds(probabilities=probabilities, cuts=tuple(-_logits(probabilities)))


@lru_cache(maxsize=256)
def _log_ratio_for(probabilities: tuple[float, ...], mean: float) -> float:
    """Return the log odds ratio that moves this distribution to the mean."""
    if not difference(mean, _mean_of(probabilities)):
        return 0.0
    whole = _on_arm_alone(probabilities)
    return whole.intercept(np.zeros(1), np.ones(1), min(max(mean, 1e-12), len(whole.cuts) - 1e-12))

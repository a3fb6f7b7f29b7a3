"""One simulated trial of the design, as a data file with the script's columns."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from medreport.core.normal import Array
from medreport.core.vocabulary import PerArm, both_arms, each_arm
from medreport.estimation.covariates import Covariates
from medreport.estimation.samples import Trials
from medreport.export.columns import ARM, CLUSTER, ID, OUTCOME, TIME, names
from medreport.export.description import Description
from medreport.planning.calculation import calculation_with, to_simulate
from medreport.planning.solving import SolvedDesign

_MOST_PARTICIPANTS = 2000
_FEWEST_IN_ARM, _FOR_EACH_TERM = 20, 4
_FEWEST_CLUSTERS, _GROUP_SIZE = 5, 10
_LEVELS = ("A", "B")

Column = Array | Sequence[str]


def example_data(described: Description, attempt: int = 0) -> bytes:
    """Each further attempt has another seed, and twice the participants."""
    design, sizes = to_simulate(described.design, calculation_with(described.design, {}, None))
    scheme, random = design.plan.scheme, np.random.default_rng([1, attempt])
    wanted = each_arm(lambda arm: sizes.arms[arm] / float(scheme.with_mediator[arm]))
    arms = _manageable(described, wanted).map(lambda size: size * 2**attempt)
    draws = scheme.for_total.draws(design.laws.mediated_share)
    population = design.model.estimator.population(Covariates("score")).with_draws(draws)
    trial = population.draw_whole(random, 1, arms)

    kept = scheme.for_total.retention
    lost = each_arm(lambda arm: round(arms[arm] * min(1 / float(kept[arm]) - 1, 1)))
    # Someone who was lost has the arm and the cluster of someone who was not.
    twins = [random.integers(at.start, at.stop, n) for at, n in zip(trial.arms, lost, strict=True)]
    rows = np.concatenate([np.arange(sum(arms)), *twins])
    is_lost = np.arange(len(rows)) >= sum(arms)
    arm = trial.treated[rows]
    unmeasured = is_lost | (
        random.random(len(rows)) >= np.take([*map(float, scheme.with_mediator)], arm > 0)
    )
    if trial.times is not None:
        unmeasured |= trial.times[0, rows] <= described.mediator_at

    columns: dict[str, Column] = {ARM: arm}
    for name, values in zip(
        names(described.columns.mediators), _mediators(design, trial), strict=True
    ):
        columns[name] = np.where(unmeasured, np.nan, values[rows])
    columns[OUTCOME] = np.where(
        is_lost, np.nan, trial.outcome[0, rows] + bool(described.categories)
    )
    if trial.times is not None:
        unit = 1 if described.is_staggered else described.horizon or 1
        columns[TIME] = np.where(is_lost, np.nan, trial.times[0, rows] * unit)
    if described.is_clustered:
        columns[CLUSTER] = _clusters(described, trial, rows)
    for name in names(described.columns.factors):
        columns[name] = random.choice(_LEVELS, len(rows)).tolist()
    columns |= _covariates(names(described.columns.covariates), trial, len(rows), random)
    return _csv(columns, random.permutation(len(rows)))


def _manageable(described: Description, wanted: PerArm[float]) -> PerArm[int]:
    """Keep the trial's own size, unless that is too slow to analyze or too small to fit."""
    scheme, columns = described.design.plan.scheme, described.columns
    terms = len(columns.mediators) + len(columns.factors) + len(columns.covariates)
    scale = min(_MOST_PARTICIPANTS / sum(wanted), 1)

    def size(arm: int) -> int:
        in_clusters = _FEWEST_CLUSTERS * float(scheme.for_total.analyzed_in_unit[arm])
        fewest = max(_FEWEST_IN_ARM + _FOR_EACH_TERM * terms, in_clusters)
        return max(round(scale * wanted[arm]), math.ceil(fewest / scheme.with_mediator[arm]))

    return each_arm(size)


def _mediators(design: SolvedDesign, trial: Trials) -> list[Array]:
    """The simulator sorts the mediators by id, and measures each in its own unit."""
    whole, ids = design.model.mediators, design.model.mediators.ids
    each = getattr(whole, "each", None) or {None: whole}
    drawn = dict(zip(sorted(ids) or each, trial.mediators[0], strict=True))
    return [drawn[name] * each[name].law.unit for name in ids or each]


def _covariates(
    wanted: Sequence[str], trial: Trials, size: int, random: np.random.Generator
) -> dict[str, Array]:
    """The first columns are the simulator's scores, and any others predict nothing."""
    values = random.standard_normal((len(wanted), size))
    for at, own in enumerate(values):
        if len(scores := trial.covariates[0, at :: len(wanted)]):
            own[: scores.shape[1]] = scores.sum(axis=0) / math.sqrt(len(scores))
    return dict(zip(wanted, values, strict=True))


def _clusters(described: Description, trial: Trials, rows: NDArray[np.int64]) -> list[str]:
    """The simulator has no groups, so those of a design effect are only labels."""
    if trial.clusters:
        numbers = np.searchsorted(trial.clusters.bounds, rows, side="right")
        return [f"C{number:04}" for number in numbers]
    effects, labels = described.design.plan.scheme.design_effect or both_arms(1.0), list[str]()
    for letter, effect, members in zip("CT", effects, trial.arms, strict=True):
        size = members.stop - members.start
        count = max(size // _GROUP_SIZE, _FEWEST_CLUSTERS)
        labels += [f"{letter}{1 + at % count:03}" * (effect > 1) for at in range(size)]
    return [labels[row] for row in rows.tolist()]


def _csv(columns: dict[str, Column], order: NDArray[np.int64]) -> bytes:
    def cell(value: float | str) -> str:
        return value if isinstance(value, str) else "" if math.isnan(value) else f"{value:.10g}"

    lines = [[ID, *columns]]
    for number, row in enumerate(order.tolist(), 1):
        lines.append([f"simulated-{number}", *(cell(column[row]) for column in columns.values())])
    return "".join(",".join(line) + "\n" for line in lines).encode()

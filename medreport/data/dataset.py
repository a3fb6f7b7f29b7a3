"""The complete, coded rows of a data file, and an account of the rest. No model is chosen here."""

import hashlib
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from medreport.core import limits
from medreport.core.errors import InputError, Problem
from medreport.core.normal import Array, Flags, Numbers
from medreport.core.reading import read_bytes
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm, each_arm
from medreport.data.arms import Arms, choose_arms
from medreport.data.blanks import blank_codings, require_no_blank_flag
from medreport.data.coding import Variable, code_mediator, code_outcome
from medreport.data.column import Column, plain_number
from medreport.data.commas import read_named_columns
from medreport.data.consistency import require_consistent_coding
from medreport.data.doubts import Doubt
from medreport.data.parsing import filled_rows, parse_columns
from medreport.data.participants import check_participants
from medreport.data.places import Places
from medreport.data.profile import profile
from medreport.data.refusals import each_or_all_problems
from medreport.data.request import Request
from medreport.data.strays import require_no_code, stray_doubts
from medreport.data.terms import Terms, covariate_terms
from medreport.data.totals import without_totals
from medreport.estimation.clustering import Clustering
from medreport.estimation.samples import Trials

SPARE_ROWS = 3
Reason = Literal["missing", "other arm", "totals", "empty"]


@dataclass(frozen=True)
class Omission:
    """Rows that were not used. Each row of the file is in at most one."""

    reason: Reason
    places: Places
    arm: str | None = None
    """The other arm's name."""


@dataclass(frozen=True)
class Gap:
    """The missing values of one column."""

    column: str
    control: int
    treated: int
    unknown_arm: int


@dataclass(frozen=True)
class WithOutcome:
    """Everyone who has the outcome, whatever else they lack. The controls come first."""

    controls: int
    outcome: Variable
    covariates: tuple[Column, ...]
    clusters: Column | None
    complete: Flags

    @property
    def treated(self) -> Array:
        return (np.arange(len(self.complete)) >= self.controls).astype(float)

    def trial(self, request: Request, adjusted: bool) -> Trials:
        """It has no mediator, and no covariates unless the total effect is adjusted for them."""
        terms = covariate_terms(self.covariates if adjusted else (), self.treated, request)
        clusters = _clusters(self.clusters, self.treated, request) if self.clusters else None
        no_mediator = np.empty((1, 0, len(self.complete)))
        return _trial(self.controls, terms, no_mediator, self.outcome, clusters)


@dataclass(frozen=True)
class Dataset:
    """Every array has one entry for each participant who is used, with the controls first."""

    request: Request
    sha256: str
    arms: Arms
    randomized: PerArm[int]
    rows_used: PerArm[int]
    with_outcome: WithOutcome
    places: Places
    mediators: tuple[Variable, ...]
    outcome: Variable
    terms: Terms
    covariates: Mapping[str, Column]
    """As they were read, for messages."""
    clusters: NDArray[np.intp] | None
    """Numbered from 0. Each lies within one arm."""
    cluster_sizes: PerArm[NDArray[np.int64]] | None
    """As randomized: with those who were left out for missing values."""
    omissions: tuple[Omission, ...]
    gaps: tuple[Gap, ...]
    profiles: tuple[str, ...]
    coding: tuple[str, ...]
    doubts: tuple[Doubt, ...]

    @property
    def rows_left_out(self) -> int:
        """For missing values. The other omissions were never participants in these two arms."""
        return sum(len(rows.places) for rows in self.omissions if rows.reason == "missing")

    @property
    def units(self) -> PerArm[int]:
        """How many clusters, or else participants, were randomized."""
        return self.cluster_sizes.map(len) if self.cluster_sizes else self.randomized

    def trial(self) -> Trials:
        values = np.array([mediator.values for mediator in self.mediators])
        mediators = values[None] if self.mediators[1:] else values
        return _trial(self.rows_used.control, self.terms, mediators, self.outcome, self.clusters)


def _trial(
    controls: int,
    terms: Terms,
    mediators: Array,
    outcome: Variable,
    clusters: NDArray[np.intp] | None,
) -> Trials:
    """Return a batch of one, in the form that the simulator's estimators take."""
    times = None if outcome.times is None else outcome.times[None]
    trial = Trials(controls, terms.values[None], mediators, outcome.values[None], times)
    if clusters is None:
        return trial
    adjacent = np.lexsort((clusters, trial.treated))
    return replace(trial, clusters=Clustering(_sizes(clusters, trial.treated))).at(adjacent)


def read_dataset(request: Request) -> Dataset:
    require_consistent_coding(request)
    content = read_bytes(request.data, "a pilot data file", limits.PILOT_BYTES)
    sheet, request = read_named_columns(content, request)
    sheet, totals = without_totals(sheet, request)
    whole = parse_columns(sheet, request)
    filled = filled_rows(whole.values())
    doubts = [*sheet.doubts, *check_participants(sheet, whole, np.flatnonzero(filled), request)]
    arms = choose_arms(whole[request.treatment], request)
    treated = arms.treated
    eligible = filled & ~np.isin(arms.column.values, arms.others)
    absent = {name: np.isnan(column.values) & eligible for name, column in whole.items()}
    incomplete = np.logical_or.reduce(list(absent.values()))
    gaps = tuple(_gap(name, rows, treated) for name, rows in absent.items() if rows.any())

    # A value in a row with no arm must not decide whether a column is binary.
    assigned = ~np.isnan(treated)
    columns = {name: whole.pop(name).at(assigned) for name in request.columns[1:]}
    *mediators, outcome = _coded(columns, request)
    members = each_arm(lambda arm: np.flatnonzero(((treated == arm) & ~incomplete)[assigned]))
    require_rows(members.map(len), SPARE_ROWS, gaps, request)
    rows, treated = np.concatenate(list(members)), treated[assigned]
    terms = covariate_terms(
        (columns[c].at(rows) for c in request.covariates), treated[rows], request
    )
    measured = [column for name, column in columns.items() if name != request.cluster]
    doubts += [*arms.doubts(), *(d for column in measured for d in stray_doubts(column, request))]
    omissions = [
        Omission("missing", sheet.places[incomplete]),
        *(
            Omission("other arm", arms.column.places_of(v), arms.column.label(v))
            for v in arms.others
        ),
        Omission("totals", totals),
        Omission("empty", sheet.places[~filled]),
    ]
    cluster = columns[request.cluster] if request.cluster else None
    needed = [outcome.values, outcome.times, cluster.values if cluster else None]
    observed = ~np.isnan([values for values in needed if values is not None]).any(axis=0)
    everyone = np.concatenate([np.flatnonzero((treated == arm) & observed) for arm in ARMS])
    return Dataset(
        request=request,
        sha256=hashlib.sha256(content).hexdigest(),
        arms=arms,
        randomized=each_arm(lambda arm: int((treated == arm).sum())),
        rows_used=members.map(len),
        with_outcome=WithOutcome(
            int((treated[everyone] == 0).sum()),
            outcome.at(everyone),
            tuple(columns[name].at(everyone) for name in request.covariates),
            cluster and cluster.at(everyone),
            ~incomplete[assigned][everyone],
        ),
        places=sheet.places[assigned][rows],
        mediators=tuple(mediator.at(rows) for mediator in mediators),
        outcome=outcome.at(rows),
        terms=terms,
        covariates={name: columns[name].at(rows) for name in request.covariates},
        clusters=_clusters(cluster.at(rows), treated[rows], request) if cluster else None,
        cluster_sizes=_sizes(cluster.values, treated) if cluster else None,
        omissions=tuple(omission for omission in omissions if omission.places),
        gaps=gaps,
        profiles=tuple(profile(c, request) for c in (arms.column.at(filled), *columns.values())),
        coding=(arms.coding, *(v.coding for v in (*mediators, outcome)), *blank_codings(columns)),
        doubts=tuple(doubts),
    )


def _coded(columns: Mapping[str, Column], request: Request) -> list[Variable]:
    """The mediators, and last the outcome."""
    measured = [column for name, column in columns.items() if name != request.cluster]
    each_or_all_problems(lambda column: require_no_blank_flag(column, request), measured)
    each_or_all_problems(lambda column: require_no_code(column, request), measured)

    def coded(name: str) -> Variable:
        if name == request.outcome:
            return code_outcome(columns[name], columns.get(request.time or ""), request)
        return code_mediator(columns[name], request)

    return each_or_all_problems(coded, (*request.mediators, request.outcome))


def _gap(name: str, absent: Flags, treated: Array) -> Gap:
    groups = treated == 0, treated == 1, np.isnan(treated)
    return Gap(name, *(int(absent[rows].sum()) for rows in groups))


def _clusters(column: Column, treated: Array, request: Request) -> NDArray[np.intp]:
    if shared := np.intersect1d(*(column.values[treated == arm] for arm in ARMS)).tolist():
        rule = (
            f"A randomized cluster lies within one arm, but both arms have {column.listed(shared)}."
        )
        remedy = (
            "Give each cluster a name of its own. If people were randomized within these, "
            "list the column in --covariates and not in --cluster."
        )
        raise request.refusal(rule, remedy, column.name)
    return np.searchsorted(column.levels, column.values)


def _sizes(clusters: Numbers, treated: Array) -> PerArm[NDArray[np.int64]]:
    """In the order of the clusters' numbers."""
    known = ~np.isnan(clusters)
    return each_arm(lambda a: np.unique(clusters[known & (treated == a)], return_counts=True)[1])


def require_clusters(trial: Trials, fewest: int, request: Request) -> None:
    for name, sizes in zip(ARM_NAMES, trial.clusters.sizes if trial.clusters else (), strict=False):
        if len(sizes) < fewest:
            rule = f"Each arm needs {fewest} clusters or more, and the {name} arm has {len(sizes)}."
            remedy = "Check that the column names what was randomized, or use more clusters."
            raise request.refusal(rule, remedy, request.cluster)


def require_room(dataset: Dataset, by_arm: bool) -> None:
    """`by_arm` says whether a regression on the covariates is fitted within each arm."""
    request, used = dataset.request, dataset.rows_used
    require_rows(used, by_arm * len(dataset.terms.owners) + SPARE_ROWS, dataset.gaps, request)
    if sum(used) < (fewest := len(dataset.terms.owners) + len(dataset.mediators) + SPARE_ROWS):
        rule = f"There are {sum(used)} complete rows, and the model needs {fewest}."
        raise request.refusal(rule, "Use more data, or fewer covariates or mediators.")


def require_rows(used: PerArm[int], fewest: int, gaps: tuple[Gap, ...], request: Request) -> None:
    for name, rows in zip(ARM_NAMES, used, strict=True):
        if rows < fewest:
            rule = f"The {name} arm has {rows} complete rows, and the model needs {fewest}."
            if not gaps:
                raise request.refusal(rule, "Use more data or fewer covariates.", request.treatment)
            counts = {gap.column: gap.control + gap.treated + gap.unknown_arm for gap in gaps}
            emptiest = max(counts, key=counts.__getitem__)
            rule += f" This column has the most missing values, {counts[emptiest]:,}."
            raise request.refusal(rule, "Leave it out, or use more data.", emptiest)


def constant_arms(dataset: Dataset) -> Iterator[tuple[Variable, str]]:
    """Yield each mediator or outcome that does not vary in an arm, and a sentence that says so."""
    for variable in (*dataset.mediators, dataset.outcome):
        by_arm = np.split(variable.values, [dataset.rows_used.control])
        for arm, values in zip(ARM_NAMES, by_arm, strict=True):
            if variable.times is not None:
                if not values.any():
                    yield (
                        variable,
                        f"No one in the {arm} arm has the event by the end of follow-up.",
                    )
                    break
            elif np.ptp(values) < 1 / limits.LARGEST_MAGNITUDE:
                first = values[0]
                value = ("no", "yes")[int(first)] if variable.is_binary else plain_number(first)
                yield variable, f'"{variable.name}" is {value} for the whole {arm} arm.'
                break


def require_variation(dataset: Dataset) -> None:
    problems = list[Problem]()
    for variable, rule in constant_arms(dataset):
        remedy = "Check --event, and that --follow-up is in the units of --time."
        if variable.times is None:
            rule = f"There is an empty cell: {rule}"
            remedy = "Use another threshold or column, or more data."
        problems += dataset.request.refusal(rule, remedy, variable.column).problems
    if problems:
        raise InputError(*problems)

"""The complete, coded rows of a data file, and an account of the rest. No model is chosen here."""

import hashlib
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
from numpy.typing import NDArray

from medreport.core import limits
from medreport.core.normal import Array, Flags, Numbers
from medreport.core.reading import read_bytes
from medreport.core.vocabulary import ARM_NAMES, ARMS, PerArm, each_arm
from medreport.data.arms import Arms, choose_arms
from medreport.data.coding import Variable, code_mediator, code_outcome
from medreport.data.column import Column, equal_as_stored
from medreport.data.flags import coding_problems, read_named_columns
from medreport.data.messages import Doubt, Places, refuse_if_any, try_each
from medreport.data.missing import require_no_blank_flag
from medreport.data.parsing import filled_rows, parse_columns
from medreport.data.participants import check_participants
from medreport.data.request import Request
from medreport.data.strata import stratified
from medreport.data.strays import profile, require_no_code, stray_doubts
from medreport.data.terms import Terms, covariate_terms
from medreport.data.totals import without_totals
from medreport.estimation.clustering import Clustering
from medreport.estimation.samples import Trials

SPARE_ROWS = 3
Indices = NDArray[np.intp]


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

    treated: Array
    outcome: Variable
    covariates: tuple[Column, ...]
    clusters: Column | None
    complete: Flags
    ended_early: Flags
    """Whose follow-up ended by the time at which the mediator is measured."""

    @property
    def count_ended_early(self) -> PerArm[int]:
        return each_arm(lambda arm: int(self.ended_early[self.treated == arm].sum()))

    def trial(self, request: Request, adjusted: bool) -> Trials:
        """Return a trial with no mediator. Unless `adjusted`, its only covariates are factors."""
        columns = self.covariates[: None if adjusted else len(request.stratified_by)]
        terms = covariate_terms(columns, self.treated, request)
        clusters = _clusters(self.clusters, self.treated, request) if self.clusters else None
        no_mediator = np.empty((1, 0, len(self.complete)))
        trial = _trial(int((self.treated == 0).sum()), terms, no_mediator, self.outcome, request)
        return _in_clusters(stratified(trial, columns, terms.owners, request), clusters, request)


@dataclass(frozen=True)
class Dataset:
    """Every array has one entry for each participant who is used, with the controls first."""

    request: Request
    sha256: str
    arms: Arms
    randomized: PerArm[int]
    rows_used: PerArm[int]
    with_outcome: WithOutcome
    mediators: tuple[Variable, ...]
    outcome: Variable
    terms: Terms
    covariates: Mapping[str, Column]
    """The covariates as they were read, for messages."""
    clusters: Indices | None
    """Each participant's cluster, numbered from 0. A cluster lies within one arm."""
    cluster_sizes: PerArm[NDArray[np.int64]] | None
    """The sizes as randomized, which count those who were left out for missing values."""
    rows_left_out: int
    """How many participants of these two arms lack a value."""
    omissions: Mapping[str, Places]
    """The rows that were not used, by the reason. Other arms are in `arms`."""
    gaps: tuple[Gap, ...]
    profiles: tuple[str, ...]
    coding: tuple[str, ...]
    doubts: tuple[Doubt, ...]

    def by_arm(self, values: Array) -> PerArm[Array]:
        return PerArm(*np.split(values, [self.rows_used.control]))

    @property
    def censored_early(self) -> PerArm[int]:
        """How many left before the end of follow-up, without the event."""
        times, end = self.outcome.times, self.request.follow_up
        if times is None or end is None:
            return PerArm(0, 0)
        early = (times < end) & ~equal_as_stored(times, end) & (self.outcome.values == 0)
        return self.by_arm(early).map(lambda flags: int(flags.sum()))

    @property
    def units(self) -> PerArm[int]:
        """How many clusters, or else participants, were randomized."""
        return self.cluster_sizes.map(len) if self.cluster_sizes else self.randomized

    def trial(self) -> Trials:
        values = np.array([mediator.values for mediator in self.mediators])
        mediators = values[None] if self.mediators[1:] else values
        trial = _trial(self.rows_used.control, self.terms, mediators, self.outcome, self.request)
        trial = stratified(trial, self.covariates.values(), self.terms.owners, self.request)
        return _in_clusters(trial, self.clusters, self.request)


def _trial(
    controls: int, terms: Terms, mediators: Array, outcome: Variable, request: Request
) -> Trials:
    """Return a batch of one, in the form that the simulator's estimators take."""
    times = None if outcome.times is None else outcome.times[None]
    values = terms.values[None], mediators, outcome.values[None]
    return Trials(controls, *values, times, horizon=request.horizon)


def _in_clusters(trial: Trials, clusters: Indices | None, request: Request) -> Trials:
    if clusters is None:
        return trial
    adjacent = np.lexsort((clusters, trial.treated))
    clustering = Clustering(_sizes(clusters, trial.treated))
    return replace(trial, clusters=clustering, in_groups=request.in_groups).at(adjacent)


def read_dataset(request: Request, content: bytes | None = None) -> Dataset:
    """Given the file's `content`, the request's path only names it."""
    refuse_if_any(coding_problems(request))
    if content is None:
        content = read_bytes(request.data, "a pilot data file", limits.PILOT_BYTES)
    sheet, request = read_named_columns(content, request)
    sheet, totals = without_totals(sheet, request)
    whole = parse_columns(sheet, request)
    filled = filled_rows(whole.values())
    doubts = [*sheet.doubts, *check_participants(sheet, whole, np.flatnonzero(filled), request)]
    arms = choose_arms(whole[request.treatment], request)
    treated = arms.treated
    eligible = filled & ~np.isin(arms.column.values, arms.others)
    early = _ended_early(whole, request) & ~np.isnan(treated)
    absent = {name: np.isnan(column.values) & eligible & ~early for name, column in whole.items()}
    if request.in_groups and request.cluster:
        del absent[request.cluster]
    incomplete = np.logical_or.reduce(list(absent.values()))
    gaps = tuple(_gap(name, rows, treated) for name, rows in absent.items() if rows.any())

    # A value in a row with no arm must not decide whether a column is binary.
    assigned = ~np.isnan(treated)
    columns = {name: whole.pop(name).at(assigned) for name in request.columns[1:]}
    measured = [column for name, column in columns.items() if name != request.cluster]
    try_each(lambda column: require_no_blank_flag(column, request), measured)
    try_each(lambda column: require_no_code(column, request), measured)
    names = (*request.mediators, request.outcome)
    *mediators, outcome = try_each(lambda name: _coded(name, columns, request), names)
    used = ~incomplete & ~early
    members = each_arm(lambda arm: np.flatnonzero(((treated == arm) & used)[assigned]))
    require_rows(members.map(len), SPARE_ROWS, gaps, request)
    rows, treated = np.concatenate(list(members)), treated[assigned]
    covariates = {name: columns[name].at(rows) for name in request.covariates}
    terms = covariate_terms(covariates.values(), treated[rows], request)
    doubts += [*arms.doubts(), *(d for column in measured for d in stray_doubts(column, request))]
    blanks = [
        f"A blank in {name} counts as no ({column.blanks_as_no:,} in all)."
        for name, column in columns.items()
        if column.blanks_as_no
    ]
    cluster = columns[request.cluster] if request.cluster else None
    needed = [
        outcome.values,
        outcome.times,
        cluster.values if cluster and cluster.name in absent else None,
    ]
    observed = ~np.isnan([values for values in needed if values is not None]).any(axis=0)
    everyone = np.concatenate([np.flatnonzero((treated == arm) & observed) for arm in ARMS])
    return Dataset(
        request=request,
        sha256=hashlib.sha256(content).hexdigest(),
        arms=arms,
        randomized=each_arm(lambda arm: int((treated == arm).sum())),
        rows_used=members.map(len),
        with_outcome=WithOutcome(
            treated[everyone],
            outcome.at(everyone),
            tuple(columns[name].at(everyone) for name in request.covariates),
            cluster and cluster.at(everyone),
            used[assigned][everyone],
            early[assigned][everyone],
        ),
        mediators=tuple(mediator.at(rows) for mediator in mediators),
        outcome=outcome.at(rows),
        terms=terms,
        covariates=covariates,
        clusters=_clusters(cluster.at(rows), treated[rows], request) if cluster else None,
        cluster_sizes=_sizes(cluster.values, treated) if cluster else None,
        rows_left_out=int(incomplete.sum()),
        omissions={
            "for missing values": sheet.places[incomplete],
            "of the natural effects, as follow-up ended before the mediator": sheet.places[early],
            "as totals": totals,
            "with no value in any of these columns": sheet.places[~filled],
        },
        gaps=gaps,
        profiles=tuple(profile(c, request) for c in (arms.column.at(filled), *columns.values())),
        coding=(arms.coding, *(v.coding for v in (*mediators, outcome)), *blanks),
        doubts=tuple(doubts),
    )


def _ended_early(columns: Mapping[str, Column], request: Request) -> Flags:
    """Mark those whose event or censoring came by the mediator's time. They need no mediator."""
    known = ~np.isnan(columns[request.outcome].values)
    if not (request.time and (start := request.mediator_at)):
        return np.zeros_like(known)
    times = columns[request.time].values
    return known & ((times < start) | equal_as_stored(times, start))


def _coded(name: str, columns: Mapping[str, Column], request: Request) -> Variable:
    if name == request.outcome:
        return code_outcome(columns[name], columns.get(request.time or ""), request)
    return code_mediator(columns[name], request)


def _gap(name: str, absent: Flags, treated: Array) -> Gap:
    groups = treated == 0, treated == 1, np.isnan(treated)
    return Gap(name, *(int(absent[rows].sum()) for rows in groups))


def _clusters(column: Column, treated: Array, request: Request) -> Indices:
    if shared := np.intersect1d(*(column.values[treated == arm] for arm in ARMS)).tolist():
        listed = column.listed(shared)
        rule = f"A randomized cluster lies within one arm, but both arms have {listed}."
        remedy = (
            "Give each cluster a name of its own. If people were randomized within these, "
            "list the column in --covariates and not in --cluster."
        )
        if request.in_groups:
            rule = f"This analysis needs each group to lie within one arm, and both have {listed}."
            remedy = (
                "If a level means no group, empty its cells or name it with --missing. If a "
                "therapist serves both arms, use other software. Or give them a name for each arm, "
                "which treats their two sets of participants as independent, and report that."
            )
        raise request.refusal(rule, remedy, column.name)
    # Each empty cell sorts after every level, and is a cluster of one.
    alone = np.isnan(column.values)
    return np.asarray(np.searchsorted(column.levels, column.values) + alone * (alone.cumsum() - 1))


def _sizes(clusters: Numbers, treated: Array) -> PerArm[NDArray[np.int64]]:
    """Return each arm's cluster sizes, in the order of the clusters' numbers."""
    known = ~np.isnan(clusters)
    return each_arm(lambda a: np.unique(clusters[known & (treated == a)], return_counts=True)[1])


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

"""What `analyze` finds in a data file that has the script's columns."""

from pathlib import Path

from medreport.analysis.agreement import planned_request
from medreport.analysis.results import AnalyzedTrial
from medreport.analysis.running import analyze_trial
from medreport.core.progress import Progress, no_progress
from medreport.data.dataset import read_dataset
from medreport.data.request import Request
from medreport.export.columns import ARM, CLUSTER, ID, OUTCOME, TIME, names
from medreport.export.description import Description

_FIGURES = ("estimate", "se", "lower", "upper", "p")


def analyzed(
    described: Description,
    content: bytes,
    resamples: int | None = None,
    progress: Progress = no_progress,
) -> AnalyzedTrial:
    columns, is_timed = described.columns, described.is_timed
    mediators = names(columns.mediators)
    amounts = [name for name, event in zip(mediators, described.events, strict=True) if not event]
    request = Request(
        Path("example-data.csv"),
        ARM,
        mediators,
        OUTCOME,
        names(columns.covariates),
        time=TIME if is_timed else None,
        follow_up=(described.horizon or 1.0) if is_timed and not described.is_staggered else None,
        cluster=CLUSTER if described.is_clustered else None,
        stratified_by=names(columns.factors),
        identifiers=(ID,),
        treated="1",
        control="0",
        continuous=(*amounts, *[OUTCOME] * (described.outcome_type == "continuous")),
    )
    dataset = read_dataset(planned_request(described.design, request), content)
    return analyze_trial(described.design, dataset, resamples, progress=progress)


def results_text(found: AnalyzedTrial) -> str:
    """Write the results as the script does."""
    rows: list[tuple[str, ...]] = [("estimand", *_FIGURES)]
    for name, effect in {**found.results, "intention_to_treat": found.intention_to_treat}.items():
        figures = (getattr(effect, figure) for figure in _FIGURES)
        rows.append((name, *("NA" if value is None else f"{value:.10g}" for value in figures)))
    return "".join(",".join(row) + "\n" for row in rows)

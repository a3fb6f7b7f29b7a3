"""Writes the R script from the templates in templates/export."""

import re
from collections.abc import Iterable, Iterator, Mapping
from functools import cache
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from medreport.analysis.reliability import MeasurementError
from medreport.core import limits
from medreport.core.estimands import Estimand, through
from medreport.core.version import VERSION
from medreport.core.wording import TEMPLATES
from medreport.export.columns import ARM, CLUSTER, OUTCOME, TIME, names
from medreport.export.description import Description
from medreport.export.layout import comment, fitted_to_page, with_used_tools, without_comments

_PACKAGES = ("survival", "MASS", "sandwich", "clubSandwich")
_RESERVED = {"if", "else", "repeat", "while", "function", "for", "next", "break", "in"}


def script_text(described: Description, file_name: str) -> str:
    template = _templates().get_template("export/analysis.R")
    context = _context(described) | {"file_name": file_name}
    draft = with_used_tools(template.render(context, packages=[]))
    packages = [
        name for name in _PACKAGES if re.search(rf"\b{name}(::|\))", without_comments(draft))
    ]
    return fitted_to_page(with_used_tools(template.render(context, packages=packages)))


def _context(described: Description) -> dict[str, Any]:
    design, plan, columns = described.design, described.plan, described.columns
    mediators, outcome_type = names(columns.mediators), described.outcome_type
    # R's own words cannot stand in a formula.
    variables = [name + "." * (name in _RESERVED) for name in mediators]
    by_weighting, is_amount = described.family == "rmpw", outcome_type == "continuous"
    is_event = outcome_type in ("binary", "time-to-event")
    binary = [name for name, event in zip(mediators, described.events, strict=True) if event]
    has_link = not (by_weighting or is_amount)
    percentile = design.tables.analysis.interval == "bootstrap"
    error = MeasurementError.of(design) if is_amount else None
    adjusted_for = ["factors"] * bool(columns.factors) + ["covariates"] * plan.adjusted
    return {
        "version": VERSION,
        "tables": design.tables,
        "plan": plan,
        "family": described.family,
        "natural": "weighting"
        if by_weighting
        else "within_arms"
        if plan.slope_by_arm
        else "pooled",
        "total": _total(described),
        "tests": described.tests,
        "aims": design.plan.listed,
        "treated_arms": design.plan.scheme.treated_arms,
        "is_joint": design.plan.analysis.test.directs_paths and plan.names_test,
        "is_one_sided": any(test.level.sides == 1 for test in described.tests),
        "legend": list(_legend(described)),
        "several": bool(plan.mediator_ids),
        "mediator": variables[0],
        "mediators": dict(zip((through(m).id for m in plan.mediator_ids), mediators, strict=False)),
        "has_reserved_word": tuple(variables) != mediators,
        "by_probit": bool(design.model.mediators.shift_scale),
        "has_event": any(described.events),
        "binary_mediators": described.events if plan.mediator_ids and any(described.events) else [],
        "categories": described.categories,
        "factors": names(columns.factors),
        "covariates": names(columns.covariates),
        "assumes_covariates": described.assumes_covariates,
        "binary": [ARM, *binary, *[OUTCOME] * is_event],
        "for_total": [OUTCOME, *[TIME] * described.is_timed, *[CLUSTER] * described.is_clustered],
        "total_terms": f"c({', '.join(adjusted_for)})"
        if adjusted_for[1:]
        else "".join(adjusted_for),
        "is_amount": is_amount,
        "has_link": has_link,
        "robust": plan.robust and not described.is_clustered,
        "clustered": described.is_clustered,
        "in_groups": described.in_groups,
        "fewest_clusters": limits.FEWEST_CLUSTERS_IN_ARM,
        "timed": described.is_timed,
        "horizon": described.horizon,
        "staggered": described.is_staggered,
        "mediator_at": described.mediator_at,
        "percentile": percentile,
        "draws_resamples": percentile or has_link or bool(error),
        "corrects": bool(error),
        "reliabilities": error and (1 - error.error_shares).tolist(),
        "given_covariates": error and error.given_covariates.tolist(),
    }


def _total(described: Description) -> str:
    """Name the template of the total effect."""
    if described.is_timed:
        return "survival"
    if described.outcome_type in ("count", "ordinal"):
        return "ratio"
    is_conventional = described.columns.factors or described.plan.total_test != "z"
    if described.outcome_type == "binary" and is_conventional and not described.is_clustered:
        return "proportions"
    return "mean"


def _legend(described: Description) -> Iterator[tuple[str, str]]:
    """Yield each column's name, and what it holds."""
    tables, columns = described.design.tables, described.columns
    control, treated = tables.trial.control or "control", tables.trial.treated or "treatment"
    yield ARM, f"0 for {control}, and 1 for {treated}"
    units = [entry.unit for entry in tables.mediators] or [tables.mediator.unit]
    for column, unit, event in zip(columns.mediators, units, described.events, strict=True):
        yield column.name, column.words + (": 1 for yes, 0 for no" if event else _in(unit))
    yield OUTCOME, (tables.outcome.name or "the outcome") + _coding(described)
    if described.is_timed:
        words = described.follow_up_words
        unit = (
            f", in {tables.follow_up.unit}"
            if tables.follow_up
            else f"; follow-up is {words}" * bool(words)
        )
        yield TIME, f"from randomization to the event or censoring{unit}"
    if described.in_groups:
        yield CLUSTER, "the therapist or group; empty for anyone who is in none"
    elif described.is_clustered:
        yield CLUSTER, "the cluster that was randomized"
    yield from (
        (column.name, f"{column.words}, a stratification factor") for column in columns.factors
    )
    yield from ((column.name, f"{column.words}, a covariate") for column in columns.covariates)


def _coding(described: Description) -> str:
    outcome = described.design.tables.outcome
    if count := described.categories:
        listed = (
            f"{n} for {name}"
            for n, name in enumerate(getattr(outcome, "categories", None) or (), 1)
        )
        order = ", ".join(listed) or f"1 for the lowest category to {count} for the highest"
        return f": {order}. The numbers may start at 0 instead."
    return {
        "binary": ": 1 for yes, 0 for no",
        "time-to-event": ": 1 for the event, 0 if censored",
        "count": f"{_in(outcome.unit)}, as a count",
    }.get(described.outcome_type, _in(outcome.unit))


def _in(unit: str | None) -> str:
    return f" ({unit})" if unit else ""


def _vector(items: Iterable[str]) -> str:
    """Write columns' names, which hold only letters, digits and underscores."""
    labels = [f"{label} = " for label in items] if isinstance(items, Mapping) else None
    values = [f'"{item}"' for item in (items.values() if isinstance(items, Mapping) else items)]
    if not labels and len(values) < 2:
        return values[0] if values else "character()"
    return f"c({', '.join(map(str.__add__, labels, values) if labels else values)})"


def _words(estimand: Estimand) -> str:
    return estimand.phrase.removesuffix(f" {estimand.symbol}").capitalize()


@cache
def _templates() -> Environment:
    loader = FileSystemLoader(TEMPLATES)
    templates = Environment(
        loader=loader, undefined=StrictUndefined, trim_blocks=True, keep_trailing_newline=True
    )
    templates.filters |= {"comment": comment, "vector": _vector, "words": _words}
    templates.filters["number"] = "{:.15g}".format
    return templates

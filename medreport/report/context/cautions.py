"""What the warnings mean to someone who reads only a short document."""

from typing import Literal, get_args

from medreport.core.checks import Check
from medreport.report.context.facts import Facts

Caution = Literal[
    "few_events",
    "small_arm",
    "simulated_power",
    "false_findings",
    "uneven_categories",
    "pilot",
    "baseline_risk",
    "small_numbers",
    "unlike_spread",
    "lenient_level",
]
"""The gravest comes first."""

_MOST_SHOWN = 2
# The other warnings are advice to the planner, or say what the statement already shows.
_BY_CHECK: dict[str, Caution] = {
    "expected_counts": "small_numbers",
    "smallest_arm": "small_numbers",
    "small_sample": "small_numbers",
    "few_clusters": "small_numbers",
    "uneven_categories": "uneven_categories",
    "few_counts": "small_numbers",
    "baseline_risk": "baseline_risk",
    "weight_variability": "small_numbers",
    "sparse_cells": "small_numbers",
    "simulated_power": "simulated_power",
    "simulated_type_i_error": "false_findings",
    "pilot_targets": "pilot",
    "baseline_adjustment": "unlike_spread",
    "pooled_variance": "unlike_spread",
    "one_sided_alpha": "lenient_level",
}


def cautions_of(facts: Facts) -> list[Caution]:
    record = facts.record
    found = {_caution(facts, c) for c in record.checks if c.id in record.verdict.warnings}
    if found & {"few_events", "small_arm"}:
        found.discard("small_numbers")
    return [caution for caution in get_args(Caution) if caution in found][:_MOST_SHOWN]


def _caution(facts: Facts, check: Check) -> Caution | None:
    if "events.size" in check.values and (facts.is_fixed or not facts.record.size_by_simulation):
        return "few_events"
    if check.id == "smallest_arm" and (facts.is_fixed or facts.by_formula):
        return "small_arm"
    return _BY_CHECK.get(check.id)

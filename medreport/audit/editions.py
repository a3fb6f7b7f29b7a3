"""Which fields and checks a record of each revision holds: no fewer, and no more."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from medreport.audit.release_1_0 import contents
from medreport.planning.inputs import FEWEST_IN_ARM


@dataclass(frozen=True)
class Edition:
    """One revision of the record's fields and of its checks, by what it added to the last."""

    record: int
    checks: int
    added_fields: tuple[str, ...] = ()
    """Paths, in which * stands for any run of characters."""
    added_checks: tuple[str, ...] = ()
    added_defaults: tuple[str, ...] = ()
    """The design keys that gained a default."""
    newer_keys: Callable[[Mapping[str, Any]], Iterable[str]] = lambda design: ()
    """The keys of a design that came after this edition."""


# Append one to add a field or a check. Never edit one that was released.
EDITIONS = [
    Edition(1, 1, added_defaults=contents.DEFAULTED_KEYS, newer_keys=contents.newer_keys),
    Edition(
        record=2,
        checks=2,
        added_fields=(
            *("revisions", "family", "definitions", "verdict", "test", "tests", "paper"),
            *("size_by_simulation", "robustness", "assurance", "uncertainty", "allocation.planned"),
            *("checks.*.values", "scenarios[*].checks.*.values"),
            *("scenarios[*].verdict", "scenarios[*].size_by_simulation"),
            *("protocol.analysis_population", "protocol.missing_data"),
            *("protocol.trial.control_short", "protocol.trial.treated_short"),
            *("sensitivity.at_design", "sensitivity.planned_influence", "sensitivity.*.planned"),
            "sensitivity.power_curves.planned_power_at_half_size",
            "sensitivity.sweeps[*].holds_mediator_effect",
            *("pilot.interval_ends*.planned", "simulation.all_listed", "simulation.*.planned"),
            *("previous.values", "previous.provenance", "changes.causes"),
            *("events", "results.*.events", "scenarios[*].results.*.events", "completed_inputs"),
            *("working.probit_shift_variance", "working.*_drift_*"),
            *("hardest_mediators", "protocol.mediators", "protocol.cluster_name"),
            *(
                "*.clusters",
                "planned.cluster_size",
                "*.planned.cluster_size",
                "sensitivity.cluster_sizes",
            ),
        ),
        added_checks=(
            *("planned_test", "direct_sets_size", "small_sample", "baseline_adjustment"),
            *("pooled_variance", "simulated_type_i_error", "weaker_shift", "uncertainty_ranges"),
            *("sparse_cells", "treated_probability", "risk_calibration", "mediator_correlation"),
            *("cluster_correlation", "few_clusters"),
        ),
    ),
    Edition(
        record=3,
        checks=3,
        added_fields=(
            *("*verdict.fewest_in_arm", "*verdict.at_minimum", "*verdict.effects.*.events"),
            *("*checks.expected_counts.values.events.*", "*checks.expected_counts.values.advice.*"),
        ),
        added_checks=("smallest_arm", "few_events_needed", "simulated_size"),
        added_defaults=(FEWEST_IN_ARM,),
    ),
]


def edition_of(revisions: Mapping[str, object]) -> Edition:
    """A pair of revisions that never existed is held to the latest."""
    claimed = revisions.get("record"), revisions.get("checks")
    return next((each for each in EDITIONS if (each.record, each.checks) == claimed), EDITIONS[-1])


def checks_added_since(revisions: Mapping[str, object]) -> set[str]:
    return {name for edition in _later(revisions) for name in edition.added_checks}


def fields_added_since(revisions: Mapping[str, object]) -> re.Pattern[str]:
    paths = [path for edition in _later(revisions) for path in edition.added_fields]
    for name in checks_added_since(revisions):
        paths += [f"checks.{name}", f"scenarios[*].checks.{name}"]
    return re.compile("|".join(re.escape(path).replace(r"\*", ".*") for path in paths))


def defaulted_keys(revisions: Mapping[str, object]) -> set[str]:
    earlier = EDITIONS[: len(EDITIONS) - len(_later(revisions))]
    return {key for edition in earlier for key in edition.added_defaults}


def _later(revisions: Mapping[str, object]) -> list[Edition]:
    return EDITIONS[EDITIONS.index(edition_of(revisions)) + 1 :]

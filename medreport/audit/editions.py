"""The revisions that a record names, and which fields and checks each edition of it holds.

A field's own declaration says which version added it. See `Added` in core/plain.py.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from fnmatch import fnmatchcase
from functools import cache
from typing import Any, get_type_hints

from medreport.audit import release_1_0
from medreport.core.checks import Check
from medreport.core.plain import Added, plain
from medreport.inference import PAPER_FORMULA, TESTS
from medreport.planning import assurance, mechanism, sweeps
from medreport.planning.inputs import FEWEST_IN_ARM, Resolved
from medreport.planning.verdict import Verdict
from medreport.randomization import SCHEMES
from medreport.simulation import runner

EDITIONS = ("1.0.0", "1.1.0", "1.2.0.dev0", "1.2.0")
"""The version that began each edition. A record names its edition by number, from 1."""

# These additions have no field to be marked on. Never edit the entry of a released version.
ADDED_CHECKS = {
    "1.1.0": (
        *("planned_test", "direct_sets_size", "small_sample", "baseline_adjustment"),
        *("pooled_variance", "simulated_type_i_error", "weaker_shift", "uncertainty_ranges"),
        *("sparse_cells", "treated_probability", "risk_calibration", "mediator_correlation"),
        *("cluster_correlation", "few_clusters"),
    ),
    "1.2.0.dev0": ("smallest_arm", "few_events_needed", "simulated_size"),
    "1.2.0": (
        "baseline_risk",
        "follow_up",
        "treated_mean",
        "dispersion",
        "few_counts",
        "uneven_categories",
        "reliability",
        "measurement_bias",
    ),
}
ADDED_VALUES = {"expected_counts": [Added("1.2.0.dev0", keys=("events.*", "advice.*"))]}
ADDED_DEFAULTS = {"1.0.0": release_1_0.DEFAULTED_KEYS, "1.2.0.dev0": (FEWEST_IN_ARM,)}

SIMULATOR = ("simulator", "simulator_block")
SIZING_FORMULAS = ("model.", "test.", "randomization.")
"""The prefixes of the revisions that can change a size."""


def revisions_for(inputs: Resolved) -> dict[str, int]:
    scheme = inputs.values["design.randomization"]
    return {
        "record": len(EDITIONS),
        "checks": len(EDITIONS),
        f"model.{inputs.model.kind.family}": inputs.model.estimator.revision,
        **{f"test.{test.name}": test.revision for test in (PAPER_FORMULA, *TESTS.values())},
        f"randomization.{scheme}": SCHEMES[scheme].revision,
        "sweeps": sweeps.REVISION,
        "assurance": assurance.REVISION,
        **({"model.mechanism": mechanism.REVISION} if "mechanism.power" in inputs.values else {}),
        "simulator": runner.REVISION,
        "simulator_block": runner.BLOCK_PARTICIPANTS,
    }


def claimed_revisions(archived: Mapping[str, Any]) -> dict[str, int]:
    """Read the revisions of a record that has not been validated."""
    claimed = archived.get("revisions", release_1_0.REVISIONS)
    pairs = claimed.items() if isinstance(claimed, dict) else ()
    return {name: revision for name, revision in pairs if type(revision) is int}


def revised(old: Mapping[str, int], new: Mapping[str, int]) -> list[str]:
    """Return the names that both sides have, at different revisions."""
    return [name for name in new if old.get(name, new[name]) != new[name]]


def edition_of(revisions: Mapping[str, int]) -> int:
    """Return the edition that a record claims, or the latest if there never was such a one."""
    edition = revisions.get("record", 0)
    existed = edition == revisions.get("checks") and 1 <= edition <= len(EDITIONS)
    return edition if existed else len(EDITIONS)


def is_later(version: str, edition: int) -> bool:
    return EDITIONS.index(version) >= edition


def checks_added_since(edition: int) -> set[str]:
    return {name for at, names in ADDED_CHECKS.items() if is_later(at, edition) for name in names}


def defaulted_keys(edition: int) -> set[str]:
    """Return the design keys that had a default in this edition."""
    return {key for at, keys in ADDED_DEFAULTS.items() if not is_later(at, edition) for key in keys}


def in_edition(value: Any, edition: int) -> Any:
    """Return the plain form of a record, or of a part of one, without what came later."""
    if isinstance(value, Mapping):
        return {key: in_edition(item, edition) for key, item in value.items()}
    if isinstance(value, list | tuple):
        later = checks_added_since(edition)
        kept = (item for item in value if not (isinstance(item, Check) and item.id in later))
        return [in_edition(item, edition) for item in kept]
    if not is_dataclass(value):
        return plain(value)
    content = {item.name: in_edition(getattr(value, item.name), edition) for item in fields(value)}
    marks = _marks(value.__class__)
    if isinstance(value, Check):
        marks = [("values", mark) for mark in ADDED_VALUES.get(value.id, ())] + marks
    if isinstance(value, Verdict):
        content["warnings"] = [w for w in value.warnings if w not in checks_added_since(edition)]
    if content.get("mechanism") and "robustness" in content and is_later("1.2.0", edition):
        content["robustness"] = None  # A secondary aim gained it with the table of confounding.
    for name, mark in marks:
        if is_later(mark.version, edition) and mark.keys:
            content[name] = _without(content[name], mark.keys)
        elif is_later(mark.version, edition):
            del content[name]
    return content


@cache
def _marks(holder: type) -> list[tuple[str, Added]]:
    """Return each field's marks, the last first, so that a field loses its keys before it goes."""
    return [
        (name, mark)
        for name, hint in get_type_hints(holder, include_extras=True).items()
        for mark in reversed(getattr(hint, "__metadata__", ()))
        if isinstance(mark, Added)
    ]


def _without(content: Any, patterns: tuple[str, ...]) -> Any:
    if not isinstance(content, dict):
        return content
    kept = (key for key in content if not any(fnmatchcase(key, each) for each in patterns))
    return {key: _without(content[key], patterns) for key in kept}

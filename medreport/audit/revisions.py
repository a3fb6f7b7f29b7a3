"""The revision of each formula, and of the simulator, that a record names."""

from collections.abc import Mapping
from typing import Any

from medreport.audit import editions
from medreport.audit.release_1_0 import contents
from medreport.inference import PAPER_FORMULA, TESTS
from medreport.planning import assurance, sweeps
from medreport.planning.inputs import Resolved
from medreport.randomization import SCHEMES
from medreport.simulation import runner

SIMULATOR = ("simulator", "simulator_block")
SIZING_FORMULAS = ("model.", "test.", "randomization.")
"""How the names of the formulas behind a size begin."""


def revisions_for(inputs: Resolved) -> dict[str, int]:
    edition, scheme = editions.EDITIONS[-1], inputs.values["design.randomization"]
    return {
        "record": edition.record,
        "checks": edition.checks,
        f"model.{inputs.model.kind.family}": inputs.model.estimator.revision,
        **{f"test.{test.name}": test.revision for test in (PAPER_FORMULA, *TESTS.values())},
        f"randomization.{scheme}": SCHEMES[scheme].revision,
        "sweeps": sweeps.REVISION,
        "assurance": assurance.REVISION,
        "simulator": runner.REVISION,
        "simulator_block": runner.BLOCK_PARTICIPANTS,
    }


def claimed_revisions(archived: Mapping[str, Any]) -> dict[str, int]:
    """Of a record that nobody has vouched for."""
    claimed = archived.get("revisions", contents.REVISIONS)
    pairs = claimed.items() if isinstance(claimed, dict) else ()
    return {name: revision for name, revision in pairs if type(revision) is int}


def revised(old: Mapping[str, int], new: Mapping[str, int]) -> list[str]:
    return [name for name in new if old.get(name, new[name]) != new[name]]

"""What a record of 1.0.0 holds, and what its design could hold."""

from collections.abc import Iterator, Mapping
from typing import Any

from medreport.core.vocabulary import PerArm
from medreport.keys.key import InputValue

REVISIONS = {
    "record": 1,
    "checks": 1,
    "model.rmpw": 1,
    "model.linear": 1,
    "test.single_statistic": 1,
    "randomization.individual": 1,
    "sweeps": 1,
    "simulator": 1,
    "simulator_block": 65_536,
}
# Its `changes` filled in these, and left the two defaults that depend on the design unset.
DEFAULTS: dict[str, InputValue] = {
    "design.allocation": PerArm(1.0, 1.0),
    "design.multiplicity": "none",
    "design.attrition": 0.0,
    "design.randomization": "individual",
    "mediator.type": "binary",
    "outcome.type": "continuous",
    "analysis.variance": "known-ratio",
}
DEFAULTED_KEYS = (*DEFAULTS, "design.estimands", "analysis.method")
SETTINGS: dict[str, InputValue] = {
    "simulation.trials": 2000,
    "simulation.seed": 1,
    "simulation.covariates": "score",
    "report.paper": "a4",
    "report.first_section": "1",
}

# Its checks have no values. For each warning, these are today's that it printed, in their order.
PRINTED_IN_WARNING = {
    "planned_n": ("planned", "needed", "power", "raise_to"),
    "two_step": ("needed", "recommended", "randomized", "power"),
    "ate_underpowers": ("randomized", r"powers\.\d+\.power"),
    "expected_counts": ("size", "fewest"),
    "opposite_signs": ("indirect_effect", "direct_effect"),
    "one_sided_alpha": ("alpha", r"each\.alpha", "customary", "set_alpha", "set_sides"),
    "pilot_targets": (r"level\.level",),
    "weight_variability": ("kept", "d"),
    "simulated_power": ("analyzed", r"powers\.\d+\.power", "target"),
}
CONSTANTS = {("mediator_shift", "fail"): {"only_possible_effect": 0}}
"""Numbers that were part of its words, by the check's id and status."""

_KEYS = {
    "design": "alpha sides power allocation estimands multiplicity attrition planned_n "
    "randomization",
    "mediator": "name unit type prevalence r_squared shift residual_sd",
    "outcome": "name unit type sd variance probability score_correlation residual_sd",
    "effects": "nie proportion_mediated mediator_effect nde ate",
    "analysis": "method variance covariates sensitivity_analysis",
    "trial": "title id registration version protocol_version date sponsor population control "
    "treated authors signatures intercurrent_events",
}
_OTHER_TABLES = ("format", "sources", "scenarios", "simulation", "report", "revisions", "pilot")
_NEVER_BY_ARM = (("design", "attrition"), ("mediator", "residual_sd"))


def newer_keys(design: Mapping[str, Any]) -> Iterator[str]:
    """What 1.0.0 would have refused in a design that is valid today."""
    yield from (name for name in design if name not in (*_KEYS, *_OTHER_TABLES))
    for tables in (design, *design.get("scenarios", ())):
        for table, known in _KEYS.items():
            for name, value in tables.get(table, {}).items():
                by_arm = (table, name) in _NEVER_BY_ARM and isinstance(value, Mapping)
                if by_arm or name not in known.split():
                    yield f"{table}.{name}"
        if {"shift", "r_squared"} <= tables.get("mediator", {}).keys():
            yield "mediator.r_squared"

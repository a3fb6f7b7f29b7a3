"""All that is needed to read and verify a record of medreport 1.0.0. None of it may change."""

from collections.abc import Iterator, Mapping
from typing import Any

from medreport.audit.checksum import Content
from medreport.core.estimands import FIVE_EFFECTS, TOTAL
from medreport.core.plain import plain
from medreport.core.vocabulary import PerArm
from medreport.keys.key import InputValue
from medreport.planning.results import Recommendation
from medreport.planning.verdict import EffectPower, verdict_of
from medreport.randomization.scheme import GroupSizes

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
# An amendment of 1.0.0 used these defaults. It left out the two that depend on the design.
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

# A check of 1.0.0 has no values. For each warning, this lists the values that it printed, in order.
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
"""Numbers that were written into a message, by the check's id and status."""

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
    """Yield the keys of a valid design that 1.0.0 would have refused."""
    yield from (name for name in design if name not in (*_KEYS, *_OTHER_TABLES))
    for tables in (design, *design.get("scenarios", ())):
        for table, known in _KEYS.items():
            for name, value in tables.get(table, {}).items():
                by_arm = (table, name) in _NEVER_BY_ARM and isinstance(value, Mapping)
                if by_arm or name not in known.split():
                    yield f"{table}.{name}"
        if {"shift", "r_squared"} <= tables.get("mediator", {}).keys():
            yield "mediator.r_squared"


_FAMILIES = {
    "binary_continuous": "rmpw",
    "binary_binary": "rmpw",
    "continuous_continuous": "linear",
}
ADDED_ON_READING = ("revisions", "family", "definitions", "verdict")


def upgraded(content: Content) -> Content:
    """Give a record of 1.0.0 the later fields that follow from its figures, as archived."""
    if any(name in content for name in ADDED_ON_READING):
        return content
    try:
        return content | {
            "revisions": dict(REVISIONS),
            "family": _FAMILIES[content["model"]],
            "definitions": {estimand.id: plain(estimand) for estimand in FIVE_EFFECTS},
            "verdict": _verdict(content),
        }
    except (LookupError, TypeError, ValueError, AttributeError):
        return content  # Validation then names what is wrong with it.


def _verdict(content: Content) -> Any:
    results, planned, real = content["results"], content["planned"], content["as_analyzed"]
    rows = {**content["comparisons"][content["planned_analysis"]], TOTAL.id: results[TOTAL.id]}
    effects = {
        name: EffectPower(
            row["power_at_planned_n" if planned else "power_at_recommended_n"],
            row["n"],
            row.get("analyzed"),
            row["randomized"],
            row["power_at_ate_n"],
            real["detectable_effect"][name],
            results[name]["detectable_effect_reason"],
        )
        for name, row in rows.items()
    }
    needed = real["recommendation"] and Recommendation(
        real["recommendation"]["estimand"],
        *(GroupSizes(**real["recommendation"][part]) for part in ("analyzed", "randomized")),
    )
    verdict = verdict_of(
        listed=[estimand for estimand in FIVE_EFFECTS if estimand.id in content["estimands"]],
        target=content["inputs"]["design.power"]["value"],
        randomized=GroupSizes(**(planned or content["recommendation"])["randomized"]),
        analyzed=planned["analyzed"] if planned else content["recommendation"]["analyzed"]["total"],
        fixed=planned is not None,
        sized_as_analyzed=content["method"] == content["planned_analysis"],
        effects=effects,
        needed=needed,
        warnings=[check["id"] for check in content["checks"] if check["status"] == "warn"],
    )
    return plain(verdict)

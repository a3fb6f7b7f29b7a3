"""Gives a record of 1.0.0 what later records state outright."""

from typing import Any

from medreport.audit.checksum import Content
from medreport.audit.release_1_0.contents import REVISIONS
from medreport.core.estimands import FIVE_EFFECTS, TOTAL
from medreport.core.plain import plain
from medreport.planning.results import Recommendation
from medreport.planning.verdict import Prospect, verdict_of
from medreport.randomization.scheme import GroupSizes

_FAMILIES = {
    "binary_continuous": "rmpw",
    "binary_binary": "rmpw",
    "continuous_continuous": "linear",
}
ADDED_ON_READING = ("revisions", "family", "definitions", "verdict")


def upgraded(content: Content) -> Content:
    """Adds what follows from the archived figures. Nothing is recalculated."""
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
        name: Prospect(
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

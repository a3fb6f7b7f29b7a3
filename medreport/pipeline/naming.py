"""Effects and sizes as the terminal and the planner name them."""

import re
from typing import TYPE_CHECKING

from medreport.core.estimands import NATURAL_EFFECTS, THROUGH, Estimand, through
from medreport.core.numbers import count

if TYPE_CHECKING:
    from medreport.outcomes.base import Outcome
    from medreport.planning.calculation import Calculation
    from medreport.planning.results import Recommendation
    from medreport.randomization.scheme import GroupSizes

# Any other outcome has one test of its total effect, whatever the design calls it.
_WITH_A_Z_TEST = ("continuous", "binary")
_THROUGH_SYMBOL = re.compile(r"δ\[(.+?)\]")


def words(estimand: Estimand) -> str:
    return estimand.phrase.removesuffix(f" {estimand.symbol}")


def named(estimand: Estimand) -> str:
    return f"{words(estimand)} ({estimand.id})"


def in_words(message: str) -> str:
    """Put a name and an id in place of each symbol in a check's message."""
    for estimand in NATURAL_EFFECTS:
        message = message.replace(estimand.phrase, estimand.symbol)
        message = message.replace(estimand.symbol, named(estimand))
    return _THROUGH_SYMBOL.sub(lambda match: named(through(match[1])), message)


def planned_test(calculation: "Calculation", estimand: Estimand) -> str:
    """Name the test that the planned analysis runs for this effect."""
    several = sum(name.startswith(THROUGH) for name in calculation.definitions) > 1
    together = several and not estimand.mediator
    if estimand.kind == "indirect" and calculation.test == "joint" and not together:
        return "joint"
    if estimand.kind != "total":
        return "Wald"
    named_test, outcome = calculation.inputs.get("analysis.total_test"), outcome_of(calculation)
    if named_test and named_test.value != "z":
        return str(named_test.value)
    return "Wald" if outcome.type in _WITH_A_Z_TEST else outcome.conventional_test


def outcome_of(calculation: "Calculation") -> "type[Outcome]":
    from medreport.outcomes import OUTCOMES

    stated = calculation.inputs["outcome.type"].value
    return next(outcome for outcome in OUTCOMES if outcome.type == stated)


def by_arm(sizes: "GroupSizes", what: str) -> str:
    arms = (sizes.total - sizes.control) // sizes.treated
    treated = "treated" if arms == 1 else f"in each of {arms} treated arms"
    each = f"{count(sizes.control)} control, {count(sizes.treated)} {treated}"
    return f"{count(sizes.total)} {what} ({each})"


def people(randomized: "GroupSizes", clusters: "GroupSizes | None") -> str:
    participants = by_arm(randomized, "participants")
    return f"{by_arm(clusters, 'clusters')} with {participants}" if clusters else participants


def in_clusters(clusters: "GroupSizes | None") -> str:
    return f" in {count(clusters.total)} clusters" if clusters else ""


def in_short(needed: "Recommendation") -> str:
    return f"{count(needed.randomized.total)} randomized{in_clusters(needed.clusters)}"

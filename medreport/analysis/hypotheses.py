"""The level and the direction of each effect's test."""

from collections.abc import Iterator
from dataclasses import replace

from medreport.core.estimands import Estimand
from medreport.core.text import series
from medreport.inference.evidence import Hypothesis, Level
from medreport.planning.simulated_size import runner_for
from medreport.planning.solving import SolvedDesign


def hypotheses(design: SolvedDesign) -> list[Hypothesis]:
    """List the hypotheses, the total effect's last. One with no planned sign is two-sided."""
    return [
        h if _has_direction(design, h.estimand) else replace(h, level=Level(2 * h.level.tail, 2))
        for h in runner_for(design, trials=1, seed=0).hypotheses
    ]


def direction_warnings(design: SolvedDesign) -> Iterator[str]:
    """Warn of each aim for which the design asks a one-sided test, and gives no side."""
    plan = design.plan
    aims = [e for e in plan.estimands if e in plan.listed or not e.natural]
    undirected = [e.id for e in aims if not _has_direction(design, e)]
    if plan.is_secondary and (names := [e for e in undirected if plan.levels[e].sides == 1]):
        yield (
            f"The design asks for one-sided tests, and gives no direction for {series(names)}. "
            "Both directions were tested, each at the one-sided level, which doubles the chance "
            "of a false finding. To test one direction, state the expected effect in the design."
        )


def _has_direction(design: SolvedDesign, estimand: Estimand) -> bool:
    """The model takes an unstated effect as zero, which would lend the others a sign."""
    unstated = design.inputs.unstated
    is_open = estimand.mediator in unstated if estimand.mediator else bool(unstated)
    return bool(design.model.effects()[estimand.id]) and not (estimand.natural and is_open)

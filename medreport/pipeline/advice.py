"""Changes to a design that would make the trial smaller."""

from typing import TYPE_CHECKING

from medreport.core.errors import MedreportError
from medreport.core.numbers import count, number, percent
from medreport.pipeline.naming import in_short

if TYPE_CHECKING:
    from medreport.design.loader import Design
    from medreport.design.schema import Tables
    from medreport.planning.calculation import Calculation
    from medreport.planning.results import Recommendation

# Rounding each arm up can undo a smaller saving than this.
_WORTH_REALLOCATING = 0.98
_MUCH_SMALLER = 0.85
_ONE_SLOPE = "baron-kenny"


def better_allocation(calculation: "Calculation") -> str | None:
    allocation, own = calculation.allocation, _planned_test_by_formula(calculation)
    best = allocation.get("planned", allocation[calculation.planned_analysis]).recommendation
    if not (best and best.saving and best.randomized_total <= _WORTH_REALLOCATING * own):
        return None
    sizes, share = calculation.verdict.randomized, f"{percent(best.treated_share)} treated"
    if sizes.total > sum(sizes.arms):
        share = f"{number(1 / best.treated_share - 1, 2)} in the control arm for 1 in each other"
    basis = ", by formula" if calculation.size_by_simulation else ""
    subject = "trial" if calculation.test else "planned Wald test"
    return (
        f"With the best allocation, {share}, the {subject} would need "
        f"{count(best.randomized_total)} randomized in place of {count(own)}{basis}."
    )


def _planned_test_by_formula(calculation: "Calculation") -> int:
    """Return the number to randomize that the best allocation's is comparable with."""
    if not calculation.size_by_simulation:
        return (calculation.verdict.needed or calculation.recommended).randomized.total
    rows = calculation.tests[calculation.test or "wald"]
    return max(size.total for name in calculation.estimands if (size := rows[name].randomized))


def one_slope(design: "Design", calculation: "Calculation", how: str) -> str | None:
    """Point out a much smaller size for the analysis without the interaction. `how` selects it."""
    from medreport.estimators.registry import MODELS
    from medreport.models.estimator import METHOD

    method, tables = calculation.inputs.get(METHOD), design.tables
    own_kind = (k for k in MODELS if (k.name, k.family) == (calculation.model, calculation.family))
    offered = any(_ONE_SLOPE in kind.methods for kind in own_kind)
    if calculation.mechanism or not (offered and method) or method.value == _ONE_SLOPE:
        return None
    analysis = tables.analysis.model_copy(update={"method": _ONE_SLOPE})
    own, pooled = (
        _by_formula(each, calculation)
        for each in (tables, tables.model_copy(update={"analysis": analysis}))
    )
    if not (own and pooled) or pooled.randomized.total > _MUCH_SMALLER * own.randomized.total:
        return None
    needs = f"{in_short(pooled)} in place of {count(own.randomized.total)}"
    if calculation.size_by_simulation:  # Only another simulation could give the size itself.
        saving = 1 - pooled.randomized.total / own.randomized.total
        needs = f"about {percent(saving, 1)} fewer participants"
    return (
        f"With {how}, the trial would need {needs}. That "
        "analysis assumes that the mediator has the same effect on the outcome in both arms."
    )


def _by_formula(tables: "Tables", calculation: "Calculation") -> "Recommendation | None":
    """Return the size that `check` gives for these tables, or None if no trial has them."""
    from medreport.planning.solving import solved

    try:
        design = solved(tables)
    except MedreportError:
        return None
    return (design.as_analyzed if calculation.planned else design.sized).recommendation

"""Every input of a calculation, with where it came from."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any, Literal

from medreport.core.plain import FrozenMap
from medreport.core.vocabulary import DIRECT, PerArm, each_arm
from medreport.design.schema import INPUT_TABLES, Tables
from medreport.engine.assumptions import (
    ATE,
    CORRELATION,
    MEDIATOR_EFFECT,
    NIE,
    OUTCOME_SD,
    PROPORTION,
    RESIDUAL_SD,
    Assumptions,
)
from medreport.engine.model import Model
from medreport.engine.plan import Plan

InputValue = int | float | str | PerArm[float | None] | tuple[str, ...]
_WORDING_KEYS = ("name", "unit", "sensitivity_analysis")


@dataclass(frozen=True)
class Input:
    value: InputValue
    origin: Literal["supplied", "default", "derived"]
    source: str | None


def ignored_keys(tables: Tables) -> dict[str, str]:
    """The keys that were supplied and have no effect, each with the reason."""
    ignored = {}
    if tables.outcome.score_correlation and not tables.mediator.r_squared:
        ignored[CORRELATION] = "no covariate score predicts the mediator in this model"
    if tables.mediator.type == "continuous" and "variance" in tables.analysis.model_fields_set:
        ignored["analysis.variance"] = "it applies only to a binary mediator"
    for name in ("mediator", "outcome"):
        table = getattr(tables, name)
        if table.unit and table.type == "binary":
            ignored[f"{name}.unit"] = f"a binary {name} has no unit"
    return ignored


def stated_inputs(tables: Tables) -> dict[str, InputValue]:
    """The inputs that the design itself gives and the calculation uses."""
    ignored = ignored_keys(tables)
    return {
        key: value for key, value, given in calculation_keys(tables) if given and key not in ignored
    }


def inputs_of(
    tables: Tables, sources: Mapping[str, str], assumptions: Assumptions, model: Model, plan: Plan
) -> Mapping[str, Input]:
    stated, derived = stated_inputs(tables), _derived(assumptions, model)
    defaults: dict[str, Any] = {"design.estimands": plan.listed, "analysis.method": "rmpw"}
    if tables.mediator.type == "continuous":
        defaults |= {"analysis.method": "regression", "analysis.variance": None}
    inputs = {}
    for key, value, given in calculation_keys(tables):
        if key in stated:
            inputs[key] = Input(value, "supplied", sources.get(key))
        elif key in derived:
            inputs[key] = Input(derived[key], "derived", sources.get(key))
        elif not given and (default := defaults.get(key, value)) not in (None, ()):
            inputs[key] = Input(default, "default", sources.get(key))
    return FrozenMap(inputs)


def calculation_keys(tables: Tables) -> Iterator[tuple[str, Any, bool]]:
    """Each key that can affect the calculation, its value, and whether the design gives it."""
    for table_name, schema in INPUT_TABLES.items():
        table = getattr(tables, table_name)
        for name in schema.model_fields:
            if name not in _WORDING_KEYS:
                yield f"{table_name}.{name}", getattr(table, name), name in table.model_fields_set


def _derived(assumptions: Assumptions, model: Model) -> dict[str, Any]:
    targets, effects = model.targets, model.targets.by_estimand()
    derived: dict[str, Any] = {NIE: targets.indirect}
    if OUTCOME_SD in assumptions.pairs:
        derived[OUTCOME_SD] = assumptions.pairs[OUTCOME_SD]
        derived[MEDIATOR_EFFECT] = model.paths.mediator_effect
    if assumptions.model == "continuous_continuous":
        derived[RESIDUAL_SD] = model.paths.residual_variance.map(lambda variance: variance**0.5)
    if (total := targets.total) is not None:
        derived[ATE] = total
        derived["effects.nde"] = each_arm(lambda arm: effects[DIRECT[arm]])
        if abs(total) > 1e-12 * max(map(abs, targets.indirect)):
            derived[PROPORTION] = targets.indirect.map(lambda effect: effect / total)
    return derived

"""The whole calculation for one design: check, calibrate, size."""

import contextlib
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from medreport.core.errors import Check, IncoherentDesignError, Problem
from medreport.core.plain import FrozenMap, plain
from medreport.core.vocabulary import Estimand, Method, PerArm
from medreport.design.faults import Fault
from medreport.design.loader import Design, DesignLike, load
from medreport.design.schema import Tables
from medreport.engine.assumptions import Assumptions, ModelName, assumptions_of
from medreport.engine.calibration import calibrate
from medreport.engine.checks.cautions import cautions
from medreport.engine.checks.effects import effect_checks, target_check
from medreport.engine.checks.laws import law_checks
from medreport.engine.inputs import Input, inputs_of
from medreport.engine.model import Model, NoLawError
from medreport.engine.plan import Plan, plan_of
from medreport.engine.results import Sizing
from medreport.engine.sizing import Sizer
from medreport.engine.targets import targets_of


@dataclass(frozen=True)
class Calculation(Sizing):
    """Everything that `check --json` prints. docs/audit-record.md describes each field."""

    model: ModelName
    method: Method
    """The variance that sizes the trial."""
    planned_analysis: Method
    """The variance of the analysis that the documents prescribe."""
    estimands: tuple[Estimand, ...]
    """The estimands that the trial is sized for."""
    checks: tuple[Check, ...]
    inputs: Mapping[str, Input]
    working: Mapping[str, float | PerArm[float]]

    def to_dict(self) -> dict[str, Any]:
        content: dict[str, Any] = plain(self)
        return content


@dataclass(frozen=True)
class Basis:
    """A coherent design, calibrated: where sizing, sweeps and simulation all start."""

    assumptions: Assumptions
    model: Model
    plan: Plan
    checks: tuple[Check, ...]


def calculate(design: DesignLike) -> Calculation:
    """Sizes the trial. Raises IncoherentDesignError, with every check, if no trial fits."""
    design = load(design)
    try:
        return calculate_tables(design.tables, design.sources)
    except IncoherentDesignError as error:
        raise IncoherentDesignError(error.checks, _located(design, error.checks)) from None


def calculate_tables(tables: Tables, sources: Mapping[str, str]) -> Calculation:
    basis = basis_of(tables)
    assumptions, model, plan = basis.assumptions, basis.model, basis.plan
    sizing = Sizer(assumptions, model, plan).sizing()
    inputs = inputs_of(tables, sources, assumptions, model, plan)
    working = {"allocation_share": PerArm(1 - plan.share, plan.share), **model.working(plan.share)}
    return Calculation(
        **vars(sizing),
        model=assumptions.model,
        method=plan.method,
        planned_analysis=plan.planned_analysis,
        estimands=plan.listed,
        checks=(*basis.checks, *cautions(tables, sources, inputs, assumptions, plan, sizing)),
        inputs=inputs,
        working=FrozenMap(working),
    )


def basis_of(tables: Tables) -> Basis:
    assumptions = assumptions_of(tables)
    targets = targets_of(assumptions)
    plan = plan_of(tables, targets)
    model = None
    with contextlib.suppress(NoLawError):  # The checks below say why.
        model = calibrate(assumptions)
    checks = (
        target_check(assumptions, targets, plan, plan.sample_sizes(model) if model else None),
        *effect_checks(tables, assumptions, targets, plan),
        *law_checks(assumptions, targets),
    )
    if model is None or any(check.status == "fail" for check in checks):
        raise IncoherentDesignError(checks)
    return Basis(assumptions, model, plan, checks)


def _located(design: Design, checks: tuple[Check, ...]) -> list[Problem]:
    """Each failure at its line in the file, with advice that repeats given once."""
    findings: dict[tuple[str, str], list[str]] = {}
    for check in checks:
        if check.status == "fail" and check.key:
            remedy = check.message.removeprefix(check.finding).strip()
            findings.setdefault((check.key, remedy), []).append(f"[{check.id}] {check.finding}")
    return [
        design.origin.problem(Fault(tuple(key.split(".")), " ".join(found), remedy))
        for (key, remedy), found in findings.items()
    ]

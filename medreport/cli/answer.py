"""A calculation as the terminal shows it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from medreport.cli.terminal import complain, say, say_table, say_wrapped
from medreport.core.errors import Check
from medreport.core.numbers import count, number, percent, power_percent
from medreport.core.reading import ASSUMED_CODE_PAGE
from medreport.core.text import series
from medreport.core.vocabulary import SYMBOLS, Estimand, named

if TYPE_CHECKING:
    from medreport.engine.alternatives import ScenarioResult
    from medreport.engine.calculation import Calculation

_STATUS = {"pass": "pass  ", "warn": "WARN  ", "fail": "FAIL  "}


def label(estimand: Estimand) -> str:
    return estimand if estimand == "ate" else f"{estimand} {SYMBOLS[estimand]}"


def size(n: int | None) -> str:
    return count(n) if n else "-"


def say_answer(calculation: "Calculation") -> None:
    needed, planned = calculation.recommendation, calculation.planned
    target = calculation.inputs["design.power"].value
    assert isinstance(target, float)
    if planned:
        short = [label(name) for name in calculation.estimands if name in planned.underpowered]
        verdict = (
            f"underpowered for {series(short)}" if short else "enough for every listed estimand"
        )
        say_wrapped(f"Planned: {count(planned.randomized.total)} randomized, {verdict}.")
    say_wrapped(
        f"Randomize {count(needed.randomized.total)} participants "
        f"({count(needed.randomized.control)} control, {count(needed.randomized.treated)} treated) "
        f"to analyze {count(needed.analyzed.total)}, for {percent(target, 6)} power. "
        f"The size is set by {named(needed.estimand)}."
    )
    say()
    say_table(_rows(calculation, target))
    say(f"* sized for. Power is with {count((planned or needed).randomized.total)} randomized.")
    if best := calculation.allocation[calculation.planned_analysis].recommendation:
        basis = " (two-step)" if calculation.method != calculation.planned_analysis else ""
        saving = f"would lower N by {count(best.saving)}" if best.saving else "is the design's own"
        say_wrapped(f"The best allocation{basis}, {percent(best.treated_share)} treated, {saving}.")


def _rows(calculation: "Calculation", target: float) -> list[list[str]]:
    planned, two_step = calculation.planned, calculation.method != calculation.planned_analysis
    heading = ["Estimand", "Effect", "N", "Randomized", "Power"]
    heading += ["Detectable"] * bool(planned) + ["Two-step N"] * two_step
    rows = [heading + ["Joint-test N"] * bool(calculation.joint_significance)]
    for name, result in calculation.results.items():
        power = result.power_at_planned_n if planned else result.power_at_recommended_n
        row = [
            label(name) + " *" * (name in calculation.estimands),
            "-" if result.effect is None else number(result.effect, 4),
            size(result.n),
            size(result.randomized.total if result.randomized else None),
            "-" if power is None else power_percent(power, target),
        ]
        if planned:
            row.append(number(result.detectable_effect, 4) if result.detectable_effect else "none")
        if two_step:
            row.append(size(calculation.comparisons["two_step"].get(name, result).n))
        if calculation.joint_significance:
            joint = calculation.joint_significance.get(name)
            row.append(size(joint.n if joint else None))
        rows.append(row)
    return rows


def say_checks(checks: Iterable[Check]) -> None:
    for position, check in enumerate(checks):
        if position == 0:
            say()
        say_wrapped(f"{check.id}: {check.message}", _STATUS[check.status])


def say_warnings(checks: Iterable[Check]) -> None:
    say_checks(check for check in checks if check.status == "warn")


def say_scenarios(scenarios: "Iterable[ScenarioResult]") -> None:
    for position, scenario in enumerate(scenarios):
        if position == 0:
            say()
        failures = " ".join(check.message for check in scenario.checks if check.status == "fail")
        answer = f"incoherent. {failures}"
        if needed := scenario.recommendation:
            answer = f"randomize {count(needed.randomized.total)}, for {label(needed.estimand)}."
        say_wrapped(f'Scenario "{scenario.name}": {answer}')


def say_encoding(encoding: str) -> None:
    if encoding == ASSUMED_CODE_PAGE:
        complain("Note: the design is not UTF-8 and was read as Windows-1252. Check its accents.")

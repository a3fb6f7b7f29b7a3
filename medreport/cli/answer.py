"""A calculation as the terminal shows it."""

from collections.abc import Iterable
from typing import TYPE_CHECKING

from medreport.cli.terminal import complain, say, say_table, say_wrapped
from medreport.core.numbers import count, number, percent, power_percent
from medreport.core.reading import ASSUMED_CODE_PAGE
from medreport.core.text import series

if TYPE_CHECKING:
    from medreport.core.checks import Check
    from medreport.planning.alternatives import ScenarioResult
    from medreport.planning.calculation import Calculation

_STATUS = {"pass": "pass  ", "warn": "WARN  ", "fail": "FAIL  "}


def label(name: str) -> str:
    from medreport.models.registry import ESTIMANDS

    return ESTIMANDS[name].label


def size(n: int | None) -> str:
    return count(n) if n else "-"


def say_answer(calculation: "Calculation") -> None:
    needed, verdict = calculation.recommendation, calculation.verdict
    target = calculation.inputs["design.power"].value
    assert isinstance(target, float)
    short = series(map(label, verdict.underpowered))
    if calculation.planned:
        finding = f"underpowered for {short}" if short else "enough for every listed estimand"
        say_wrapped(f"Planned: {count(verdict.randomized.total)} randomized, {finding}.")
    basis = "" if verdict.sized_as_analyzed else " by the method paper's formula"
    say_wrapped(
        f"Randomize {count(needed.randomized.total)} participants "
        f"({count(needed.randomized.control)} control, {count(needed.randomized.treated)} treated) "
        f"to analyze {count(needed.analyzed.total)}, for {percent(target, 6)} power{basis}. "
        f"The size is set by {calculation.definitions[needed.estimand].phrase}."
    )
    if short and verdict.needed and not verdict.sized_as_analyzed:
        say_wrapped(
            f"The planned analysis is underpowered for {short}, and needs "
            f"{count(verdict.needed.randomized.total)} randomized."
        )
    say()
    say_table(_rows(calculation, target))
    say(
        f"* sized for. Power is that of the planned analysis, with "
        f"{count(verdict.randomized.total)} randomized."
    )
    if best := calculation.allocation[calculation.planned_analysis].recommendation:
        saving = f"would lower N by {count(best.saving)}" if best.saving else "is the design's own"
        say_wrapped(f"The best allocation, {percent(best.treated_share)} treated, {saving}.")


def _rows(calculation: "Calculation", target: float) -> list[list[str]]:
    verdict, fixed = calculation.verdict, calculation.planned is not None
    heading = ["Estimand", "Effect", "N", "Randomized", "Power"] + ["Detectable"] * fixed
    heading += ["N as analyzed"] * (not verdict.sized_as_analyzed)
    rows = [heading + ["Joint-test N"] * bool(calculation.joint_significance)]
    for name, result in calculation.results.items():
        prospect = verdict.effects[name]
        row = [
            label(name) + " *" * (name in calculation.estimands),
            "-" if result.effect is None else number(result.effect, 4),
            size(result.n),
            size(result.randomized.total if result.randomized else None),
            "-" if prospect.power is None else power_percent(prospect.power, target),
        ]
        if fixed:
            smallest = prospect.detectable_effect
            row.append(number(smallest, 4) if smallest else "none")
        if not verdict.sized_as_analyzed:
            row.append(size(prospect.n))
        if calculation.joint_significance:
            joint = calculation.joint_significance.get(name)
            row.append(size(joint.n if joint else None))
        rows.append(row)
    return rows


def say_checks(checks: "Iterable[Check]") -> None:
    for position, check in enumerate(checks):
        if position == 0:
            say()
        say_wrapped(f"{check.id}: {check.message}", _STATUS[check.status])


def say_warnings(checks: "Iterable[Check]") -> None:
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

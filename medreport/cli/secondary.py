"""The terminal's answer when mediation is a secondary aim."""

from itertools import groupby
from typing import TYPE_CHECKING

from medreport.cli.terminal import say, say_table, say_wrapped
from medreport.core.estimands import TOTAL
from medreport.core.numbers import count, number, percent, power_percent
from medreport.core.text import series
from medreport.pipeline.naming import named, people, planned_test

if TYPE_CHECKING:
    from medreport.planning.calculation import Calculation
    from medreport.planning.mechanism import Mechanism, SmallestEffect

_STRENGTHS = {
    "correlation": "a partial correlation",
    "outcome_sd": "the mediator's effect in outcome SDs",
    "ratio": "the outcome's ratio for {}, or its inverse",
}


def say_secondary_answer(calculation: "Calculation", mechanism: "Mechanism") -> None:
    verdict = calculation.verdict
    trial = people(verdict.randomized, verdict.clusters)
    if calculation.planned:
        say_wrapped(f"The primary analysis sets the size: {trial}.")
    else:
        target = calculation.inputs["design.power"].value
        assert isinstance(target, float)
        say_wrapped(
            f"Randomize {trial}, for {'at least ' * bool(verdict.at_minimum)}{percent(target, 6)} "
            f"power for the total effect with the {planned_test(calculation, TOTAL)} test."
        )
    events = f", with {count(calculation.events)} events" if calculation.events else ""
    analyzed, times = count(int(verdict.analyzed + 1e-9)), calculation.follow_up
    if times:
        events = f". The whole trial will have {count(times.events)} events"
    will = "be followed" if times and times.mediator_at else "have the mediator and the outcome"
    say_wrapped(f"Mediation is a secondary aim. {analyzed} will {will}{events}.")
    for name in calculation.estimands:
        estimand, power = calculation.definitions[name], verdict.effects[name].power
        if estimand.natural and power:
            say_wrapped(
                f"The {planned_test(calculation, estimand)} test has "
                f"{power_percent(power, mechanism.power)} power for {named(estimand)}, as stated."
            )
    for mediator in dict.fromkeys(row.mediator for row in mechanism.detectable):
        _say_grid(calculation, mechanism, mediator)
    if mechanism.grid:
        _say_key(calculation, mechanism)


def _say_grid(calculation: "Calculation", mechanism: "Mechanism", mediator: str | None) -> None:
    cells = [cell for cell in mechanism.grid if cell.mediator == mediator]
    test, through = "joint" if calculation.test == "joint" else "Wald", f" through {mediator}"
    say()
    say_wrapped(
        f"Power of the {test} test of mediation{through * bool(mediator)} at the "
        f"{percent(mechanism.alpha)} level, by shift and strength:"
    )
    strengths = dict.fromkeys(number(cell.strength, 6) for cell in cells)
    rows = [["Shift", *strengths, "Detectable", "Effect", "Share"]]
    for row in (row for row in mechanism.detectable if row.mediator == mediator):
        own = (cell.power for cell in cells if cell.shift == row.shift)
        powers = ("-" if p is None else power_percent(p, mechanism.power) for p in own)
        rows.append([number(row.shift) + " *" * row.expected, *powers, *_smallest(row)])
    say_table(rows)


def _smallest(row: "SmallestEffect") -> list[str]:
    if not row.is_plausible:
        return ["none", "-", "-"]
    share = percent(row.proportion_mediated, 2) if row.proportion_mediated else "-"
    return [number(row.strength or 0), number(row.nie or 0), share]


def _say_key(calculation: "Calculation", mechanism: "Mechanism") -> None:
    from medreport.keys.key import own_key

    by_type = dict[bool, list[str | None]]()
    for mediator in dict.fromkeys(row.mediator for row in mechanism.detectable):
        is_event = own_key(mediator, "mediator.prevalence") in calculation.inputs
        by_type.setdefault(is_event, []).append(mediator)
    scales = [
        f"For {series(map(str, mediators))}, a {_scales(mechanism, is_event, mediators)}"
        if len(by_type) > 1
        else f"A {_scales(mechanism, is_event, mediators)}"
        for is_event, mediators in by_type.items()
    ]
    say_wrapped(
        f"{' '.join(scales)} Detectable is the smallest strength with "
        f"{percent(mechanism.power, 6)} power. Effect is its indirect effect, and Share that "
        "effect's share of the total."
    )
    if not all(row.is_plausible for row in mechanism.detectable):
        has_total = calculation.results[TOTAL.id].effect
        limit = "even complete mediation" if has_total else "even the strongest mediator"
        say_wrapped(f'At a shift with "none", {limit} would not reach that power.')


def _scales(mechanism: "Mechanism", is_event: bool, mediators: list[str | None]) -> str:
    shift = "a difference in prevalence" if is_event else "in the mediator's SDs"
    if any(row.expected for row in mechanism.detectable if row.mediator in mediators):
        shift += "; * is the stated one"
    scale, per = mechanism.strength_scale, "having the mediator" if is_event else "one SD"
    strength = _STRENGTHS["outcome_sd" if is_event and scale != "ratio" else scale]
    return f"shift is {shift}. A strength is {strength.format(per)}."


def say_simulated_cell(mechanism: "Mechanism") -> None:
    if cell := mechanism.example:
        whose = f" for {cell.mediator}" if cell.mediator else ""
        say_wrapped(
            f"These trials are of one cell of the grid{whose}: "
            f"a shift of {number(cell.shift)} and a strength of {number(cell.strength)}, for which "
            f"the formula gives {power_percent(cell.power, mechanism.power)} power. "
            "To simulate another, state its effect in the design."
        )


def detectable_in_short(mechanism: "Mechanism") -> str:
    from medreport.planning.mechanism import leading_row

    by_mediator = groupby(mechanism.detectable, lambda row: row.mediator)
    rows = [leading_row(list(own)) for _, own in by_mediator]
    return "".join(
        f" At a shift of {number(row.shift)}{f' in {row.mediator}' * bool(row.mediator)}, the "
        f"smallest detectable strength is {_smallest(row)[0]}."
        for row in rows
    )

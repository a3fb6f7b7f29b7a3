"""A calculation as the terminal shows it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from medreport.cli.context import say_confounding, say_context
from medreport.cli.secondary import detectable_in_short, say_secondary_answer
from medreport.cli.terminal import complain, say, say_table, say_wrapped
from medreport.core import limits
from medreport.core.estimands import TOTAL, Estimand
from medreport.core.numbers import count, number, percent, power_percent
from medreport.core.reading import ASSUMED_CODE_PAGE
from medreport.core.text import series
from medreport.pipeline.advice import better_allocation, one_slope
from medreport.pipeline.naming import (
    in_clusters,
    in_short,
    in_words,
    named,
    people,
    planned_test,
    words,
)

if TYPE_CHECKING:
    from medreport.audit.record import Record
    from medreport.core.checks import Check
    from medreport.design.loader import Design
    from medreport.planning.alternatives import ScenarioResult
    from medreport.planning.calculation import Calculation

_PATHS = {"shift": "the shift in the mediator", "mediator_effect": "the mediator's effect"}
_MANY_INCOHERENT = 0.1
_SCENARIO_WARNINGS = ("weaker_shift", "simulated_size")
_STATUS = {"pass": "pass  ", "warn": "WARN  ", "fail": "FAIL  "}
# These warn of a trial or an effect that the design does not propose.
_NOTES = ("ate_underpowers", "pilot_targets")


def label(name: str) -> str:
    from medreport.estimators.registry import estimand_named

    return estimand_named(name).label


def size(n: int | None) -> str:
    return count(n) if n else "-"


def _target(calculation: "Calculation") -> float:
    target = calculation.inputs["design.power"].value
    assert isinstance(target, float)
    return target


def say_answer(calculation: "Calculation") -> None:
    if calculation.mechanism:
        say_secondary_answer(calculation, calculation.mechanism)
        say_context(calculation)
        return
    if calculation.planned:
        _say_fixed_size(calculation)
    else:
        _say_recommended_size(calculation)
    if found := calculation.size_by_simulation:
        say_wrapped(
            f"{count(found.trials)} simulated trials gave N = {count(found.n)} (95% interval "
            f"{count(found.lower)} to {count(found.upper)}); the formula gives "
            f"{count(found.formula_n)}."
        )
    say()
    say_table(_rows(calculation), left=2)
    _say_table_notes(calculation)
    say_context(calculation)
    _say_total_alone(calculation)
    _say_paths(calculation)
    if advice := better_allocation(calculation):
        say_wrapped(advice)


def say_one_slope(design: "Design", calculation: "Calculation") -> None:
    if advice := one_slope(design, calculation, 'method = "baron-kenny" under [analysis]'):
        say_wrapped(advice)


def _weakest(calculation: "Calculation") -> str:
    """Word the lowest power of any listed effect, with its test."""
    effects = calculation.verdict.effects
    name = min(calculation.estimands, key=lambda name: round(effects[name].power or 0, 7))
    estimand = calculation.definitions[name]
    power = power_percent(effects[name].power or 0, _target(calculation))
    return f"The {planned_test(calculation, estimand)} test has {power} power for {named(estimand)}"


def _say_recommended_size(calculation: "Calculation") -> None:
    needed, verdict = calculation.recommended, calculation.verdict
    estimand, power = calculation.definitions[needed.estimand], percent(_target(calculation), 6)
    trial = f"{people(needed.randomized, needed.clusters)} to analyze {size(needed.analyzed.total)}"
    basis, set_by = f"with the {planned_test(calculation, estimand)} test", named(estimand)
    if not verdict.sized_as_analyzed:
        basis = "by the large-sample formula"
    if needed.estimand in verdict.at_minimum:
        clusters = f"{limits.FEWEST_CLUSTERS_IN_ARM} clusters and " if needed.clusters else ""
        power = f"at least {power}"
        set_by = f"the minimum of {clusters}{limits.FEWEST_IN_ARM} analyzed in each arm"
    if verdict.underpowered and verdict.needed and not verdict.sized_as_analyzed:
        say_wrapped(f"The large-sample formula gives {trial}, which is too few for {power} power.")
        _say_shortfall(calculation)
    else:
        say_wrapped(f"Randomize {trial}, for {power} power {basis}.")
        say_wrapped(f"The size is set by {set_by}.")
    events = verdict.effects[needed.estimand].events or calculation.results[needed.estimand].events
    if calculation.follow_up:  # Those who lack the mediator have events too.
        events = calculation.follow_up.events
    if events:
        say_wrapped(f"That is {count(events)} events.")


def _say_fixed_size(calculation: "Calculation") -> None:
    verdict, planned = calculation.verdict, calculation.planned
    finding = "too few" if verdict.underpowered else "enough"
    finding += f" for {percent(_target(calculation), 6)} power"
    if "smallest_arm" in verdict.warnings:
        finding = "too few to analyze reliably"
    say_wrapped(f"The planned {people(verdict.randomized, verdict.clusters)} are {finding}.")
    if verdict.underpowered:
        _say_shortfall(calculation)
    else:
        least = ", which is the lowest of those sized for" * (len(calculation.estimands) > 1)
        say_wrapped(f"{_weakest(calculation)}{least}.")
    if calculation.events:
        say_wrapped(f"The planned size would have {count(calculation.events)} events.")
    if verdict.underpowered and planned and (enough := planned.cluster_size):
        say_wrapped(
            f"With the planned clusters, a mean size of {count(enough.needed)} would suffice."
            if enough.needed
            else "With the planned clusters no size would suffice: the power for "
            f"{named(calculation.definitions[enough.estimand])} cannot pass "
            f"{power_percent(enough.ceiling, _target(calculation))}."
        )


def _say_shortfall(calculation: "Calculation") -> None:
    say_wrapped(f"{_weakest(calculation)}.")
    if needed := calculation.verdict.needed:
        events = calculation.verdict.effects[needed.estimand].events
        with_events = f", for {count(events)} events" if events else ""
        say_wrapped(f"The trial would need {in_short(needed)}{with_events}.")


def _in_table(estimand: Estimand) -> str:
    return words(estimand).removeprefix("the ").replace(" effect", "", 1)


def _rows(calculation: "Calculation") -> list[list[str]]:
    """Return the table of estimands, with its headings as the first row."""
    verdict, paper, target = calculation.verdict, calculation.paper, _target(calculation)
    # The table gives the sizes of the analysis that the first line rests on.
    as_planned = calculation.test or calculation.planned
    beside: dict[str, Mapping[str, Any]] = {}
    if not calculation.test:
        beside = {
            f"{name.capitalize()} N": rows
            for name, rows in calculation.tests.items()
            if not (as_planned and name == "wald")
        }
    elif paper:
        beside["Paper's N"] = {**calculation.results, **calculation.comparisons[paper.method]}
    rows = []
    for name, result in calculation.results.items():
        planned = verdict.effects[name]
        shown = planned if as_planned else result
        row = {
            "Effect": _in_table(calculation.definitions[name]),
            "Id": name + " *" * (name in calculation.estimands),
            "Target": "-" if result.effect is None else number(result.effect, 4),
            "N": size(shown.n),
            "Randomized": size(shown.randomized.total if shown.randomized else None),
        }
        if verdict.clusters:
            row["Clusters"] = size(shown.clusters.total if shown.clusters else None)
        row["Power"] = "-" if planned.power is None else power_percent(planned.power, target)
        if calculation.planned:
            smallest = planned.detectable_effect
            row["Detectable"] = number(smallest, 4) if smallest else "none"
        rows.append(row | {title: size(column[name].n) for title, column in beside.items()})
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def _say_table_notes(calculation: "Calculation") -> None:
    verdict, estimands = calculation.verdict, calculation.definitions.values()
    used = {planned_test(calculation, estimand) for estimand in estimands}
    several = sum(bool(estimand.mediator) for estimand in estimands) > 1
    subjects = {"joint": "each mediator" if several else "an indirect effect"}
    subjects[planned_test(calculation, TOTAL)] = "the total effect"
    tests = [
        f"the {test} test for {to}" for test, to in subjects.items() if test in used - {"Wald"}
    ]
    tests.append("the Wald test for the rest" if tests else "the Wald test")
    say_wrapped("* sized for. N and Randomized are the numbers that each effect needs.")
    say_wrapped(f"Power is with {count(verdict.randomized.total)} randomized, by {series(tests)}.")
    if raised := series(verdict.at_minimum):
        say_wrapped(f"For {raised}, the number randomized is that of the smallest trial allowed.")


def _say_total_alone(calculation: "Calculation") -> None:
    verdict = calculation.verdict
    alone, in_table = verdict.total_alone, verdict.effects[TOTAL.id].randomized
    if alone and alone.randomized != (verdict.needed or calculation.recommended).randomized:
        why = ", because it would not share alpha with other effects"
        say_wrapped(
            "A trial for the total effect alone would need "
            f"{in_short(alone)}{why * (alone.randomized != in_table)}."
        )


def _say_paths(calculation: "Calculation") -> None:
    """Say which path limits the listed indirect effect that needs most."""
    rows = calculation.tests.get(calculation.test or "", {})
    tested = [name for name in calculation.estimands if name in rows and rows[name].path_power]
    if name := max(tested, key=lambda name: rows[name].n or 0, default=None):
        powers, limit = rows[name].path_power, rows[name].limiting_path
        assert powers
        assert limit
        say_wrapped(
            f"The weaker path of {named(calculation.definitions[name])} is {_PATHS[limit]}, "
            f"with {power_percent(powers[limit])} power."
        )


def say_fragility(record: "Record") -> None:
    surface = record.robustness and record.robustness.surface
    for weaker in record.robustness.paths if record.robustness else ():
        # With several effects the worst is given, since a weaker path can raise another's power.
        names = [name for name in record.estimands if record.definitions[name].kind == "indirect"]
        names = names or [surface.estimand if surface else record.verdict.hardest]
        name = min(names, key=lambda name: round(weaker.power.get(name) or 0, 7))
        say_wrapped(
            f"If {_PATHS[weaker.path]} is {percent(weaker.factor)} of the plan, the power for "
            f"{named(record.definitions[name])} is {power_percent(weaker.power[name] or 0)}."
        )
    say_confounding(record)
    if record.assurance and record.uncertainty and (name := record.uncertainty.weakest or ""):
        chance, ceiling = record.assurance[name] or 0, record.uncertainty.ceiling[name] or 0
        say_wrapped(
            f"Assurance: {power_percent(chance)} for {named(record.definitions[name])}, "
            f"against a ceiling of {power_percent(ceiling)}."
        )
    if record.uncertainty and (share := record.uncertainty.incoherent_share) > _MANY_INCOHERENT:
        say_wrapped(
            f"No trial could have {percent(share, 2)} of the combinations drawn from "
            "[uncertainty], and the assurance leaves them out, so it may mislead. Narrow or remove "
            "the ranges that contradict the other inputs.",
            "Warning: ",
        )


def say_checks(checks: "Iterable[Check]") -> None:
    for position, check in enumerate(checks):
        if position == 0:
            say()
        _say_check(check, check.message)


def _say_check(check: "Check", text: str, status: str | None = None) -> None:
    say_wrapped(f"{check.id}: {in_words(text)}", status or _STATUS[check.status])


def say_warnings(calculation: "Calculation") -> None:
    say_checks(check for check in calculation.checks if check.id in calculation.verdict.warnings)


def say_check_results(calculation: "Calculation", show_all: bool) -> None:
    """Print the checks that did not pass and count the rest, or else print them all."""
    say()
    passed = settled = 0
    for check in calculation.checks:
        if check.id in calculation.verdict.warnings:
            _say_check(check, _message(calculation, check))
        elif check.status != "pass" and (show_all or check.id in _NOTES):
            _say_check(check, _message(calculation, check), "note  ")
        elif show_all:
            _say_check(check, check.message)
        elif check.status == "pass":
            passed += 1
        else:
            settled += 1
    if not show_all:
        which = "All" if passed == len(calculation.checks) else "Another"
        rest = f", and the planned test's own power settles {settled} more" if settled else ""
        say_wrapped(f"{which} {passed} checks passed{rest}. Add --all-checks to see them.")


def _message(calculation: "Calculation", check: "Check") -> str:
    """Restate the two messages whose sizes would compete with those printed above."""
    verdict, by_formula = calculation.verdict, not calculation.verdict.sized_as_analyzed
    if check.id == "ate_underpowers":
        short = [e for e in calculation.definitions.values() if e.symbol in check.finding]
        which = series(map(named, short)) if len(short) <= 2 else f"{len(short)} listed effects"
        basis = ", by the large-sample formula" if by_formula else ""
        return f"The size that the total effect needs is too small for {which}{basis}."
    if check.id == "planned_n" and verdict.underpowered and verdict.needed and by_formula:
        enough = (verdict.needed.clusters or verdict.needed.randomized).total
        return (
            f"The planned size is too small. Raise {check.key} to {enough}, or report the "
            "underpowered analyses as exploratory."
        )
    return check.message


def say_scenarios(scenarios: "Sequence[ScenarioResult]") -> None:
    from medreport.estimators.registry import estimand_named

    if scenarios:
        say()
    for scenario in scenarios:
        failures = " ".join(check.message for check in scenario.checks if check.status == "fail")
        answer = f"incoherent. {in_words(failures)}"
        if scenario.mechanism and scenario.verdict:
            own = scenario.verdict
            answer = f"{count(own.randomized.total)} randomized{in_clusters(own.clusters)}."
            answer += detectable_in_short(scenario.mechanism)
        elif needed := scenario.recommendation:
            why = f"for {named(estimand_named(needed.estimand))}"
            if scenario.verdict and needed.estimand in scenario.verdict.at_minimum:
                why = "the smallest trial allowed"
            total = count(needed.randomized.total)
            answer = f"randomize {total}{in_clusters(needed.clusters)}, {why}."
        say_wrapped(f'Scenario "{scenario.name}": {answer}')
        for check in scenario.checks:
            if check.id in _SCENARIO_WARNINGS:
                _say_check(check, check.message)
            elif "events.size" in check.values:  # Its remedy would simulate the main design.
                _say_check(check, check.finding)


def say_encoding(encoding: str) -> None:
    if encoding == ASSUMED_CODE_PAGE:
        complain("Note: the design is not UTF-8 and was read as Windows-1252. Check its accents.")

"""A calculation as the terminal shows it."""

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any

from medreport.cli.terminal import complain, say, say_table, say_wrapped
from medreport.core import limits
from medreport.core.numbers import count, number, percent, power_percent
from medreport.core.reading import ASSUMED_CODE_PAGE
from medreport.core.text import series

if TYPE_CHECKING:
    from medreport.audit.record import Record
    from medreport.core.checks import Check
    from medreport.planning.alternatives import ScenarioResult
    from medreport.planning.calculation import Calculation
    from medreport.randomization.scheme import GroupSizes

_PATHS = {"shift": "the shift in the mediator", "mediator_effect": "the mediator's effect"}
_MANY_INCOHERENT = 0.1
_SCENARIO_WARNINGS = ("weaker_shift", "simulated_size")
_STATUS = {"pass": "pass  ", "warn": "WARN  ", "fail": "FAIL  "}


def label(name: str) -> str:
    from medreport.estimators.registry import estimand_named

    return estimand_named(name).label


def size(n: int | None) -> str:
    return count(n) if n else "-"


def say_answer(calculation: "Calculation") -> None:
    verdict, target = calculation.verdict, calculation.inputs["design.power"].value
    assert isinstance(target, float)
    _say_sizes(calculation, target)
    say()
    say_table(_rows(calculation, target))
    randomized = count(verdict.randomized.total)
    say(f"* sized for. Power is that of the planned analysis, with {randomized} randomized.")
    if raised := series(map(label, verdict.at_minimum)):
        say_wrapped(f"For {raised}, the number randomized is that of the smallest trial allowed.")
    _say_paths(calculation)
    _say_allocation(calculation)


def _say_sizes(calculation: "Calculation", target: float) -> None:
    needed, verdict, planned = calculation.recommendation, calculation.verdict, calculation.planned
    short = series(map(label, verdict.underpowered))
    if planned:
        finding = f"underpowered for {short}" if short else "enough for every listed estimand"
        if "smallest_arm" in verdict.warnings:
            finding = f"too few to analyze reliably{f', and {finding}' if short else ''}"
        total = count(verdict.randomized.total)
        say_wrapped(f"Planned: {total} randomized{_in_clusters(verdict.clusters)}, {finding}.")
    basis = f" with the {calculation.test} test" if calculation.test else ""
    if not verdict.sized_as_analyzed:
        basis = " by the large-sample formula"
    power, set_by = percent(target, 6), calculation.definitions[needed.estimand].phrase
    if needed.estimand in verdict.at_minimum:
        clusters = f"{limits.FEWEST_CLUSTERS_IN_ARM} clusters and " if needed.clusters else ""
        power = f"at least {power}"
        set_by = f"the minimum of {clusters}{limits.FEWEST_IN_ARM} analyzed in each arm"
    say_wrapped(
        f"Randomize {by_arm(needed.clusters, 'clusters') + ' with ' if needed.clusters else ''}"
        f"{by_arm(needed.randomized, 'participants')} "
        f"to analyze {count(needed.analyzed.total)}, for {power} power{basis}. "
        f"The size is set by {set_by}."
    )
    if planned and (enough := planned.cluster_size):
        say_wrapped(
            f"With the planned clusters, a mean size of {count(enough.needed)} would suffice."
            if enough.needed
            else "With the planned clusters no size would suffice: the power for "
            f"{label(enough.estimand)} cannot pass {power_percent(enough.ceiling, target)}."
        )
    events = verdict.effects[needed.estimand].events or calculation.results[needed.estimand].events
    if events:
        at_planned = planned and calculation.events
        expected = f"; the planned size would have {count(at_planned)}" if at_planned else ""
        say_wrapped(f"That is {count(events)} events{expected}.")
    if short and verdict.needed and not verdict.sized_as_analyzed:
        say_wrapped(
            f"The planned analysis is underpowered for {short}, and needs "
            f"{count(verdict.needed.randomized.total)} randomized."
        )
    if found := calculation.size_by_simulation:
        say_wrapped(
            f"{count(found.trials)} simulated trials gave N = {count(found.n)} (95% interval "
            f"{count(found.lower)} to {count(found.upper)}); the formula gives "
            f"{count(found.formula_n)}."
        )


def by_arm(sizes: "GroupSizes", what: str) -> str:
    arms = (sizes.total - sizes.control) // sizes.treated
    treated = "treated" if arms == 1 else f"in each of {arms} treated arms"
    each = f"{count(sizes.control)} control, {count(sizes.treated)} {treated}"
    return f"{count(sizes.total)} {what} ({each})"


def _in_clusters(clusters: "GroupSizes | None") -> str:
    return f" in {count(clusters.total)} clusters" if clusters else ""


def _rows(calculation: "Calculation", target: float) -> list[list[str]]:
    """Return the table of estimands, with its headings as the first row."""
    verdict, paper = calculation.verdict, calculation.paper
    beside: dict[str, Mapping[str, Any]] = {}
    if calculation.test and paper:
        beside["Paper's N"] = {**calculation.results, **calculation.comparisons[paper.method]}
    elif not calculation.test:
        beside = {f"N, {name} test": rows for name, rows in calculation.tests.items()}
    rows = []
    for name, result in calculation.results.items():
        planned = verdict.effects[name]
        shown = planned if calculation.test else result
        row = {
            "Estimand": label(name) + " *" * (name in calculation.estimands),
            "Effect": "-" if result.effect is None else number(result.effect, 4),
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


def _say_paths(calculation: "Calculation") -> None:
    for name, row in calculation.tests.get(calculation.test or "", {}).items():
        if row.path_power and row.limiting_path and name in calculation.estimands:
            powers = series(
                f"{power_percent(p)} for {_PATHS[path]}" for path, p in row.path_power.items()
            )
            say_wrapped(
                f"Paths of {label(name)}: {powers}; {_PATHS[row.limiting_path]} is the limit."
            )


def _say_allocation(calculation: "Calculation") -> None:
    allocation = calculation.allocation
    best = allocation.get("planned", allocation[calculation.planned_analysis]).recommendation
    if best:
        finding = f"would need {count(best.randomized_total)} randomized"
        finding += ", by formula" if calculation.size_by_simulation else ""
        sizes, share = calculation.verdict.randomized, f"{percent(best.treated_share)} treated"
        if sizes.total > sum(sizes.arms):
            share = f"{number(1 / best.treated_share - 1)} in the control arm for 1 in each other"
        say_wrapped(
            f"The best allocation for the planned analysis, {share}, "
            f"{finding if best.saving else 'is already the design'}."
        )


def say_fragility(record: "Record") -> None:
    surface = record.robustness and record.robustness.surface
    for weaker in record.robustness.paths if record.robustness else ():
        name = surface.estimand if surface else record.verdict.hardest
        say_wrapped(
            f"If {_PATHS[weaker.path]} is {percent(weaker.factor)} of the plan: "
            f"{power_percent(weaker.power[name] or 0)} power for {label(name)}."
        )
    if record.assurance and record.uncertainty and (name := record.uncertainty.weakest or ""):
        chance, ceiling = record.assurance[name] or 0, record.uncertainty.ceiling[name] or 0
        say_wrapped(
            f"Assurance: {power_percent(chance)} for {label(name)}, "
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
        say_wrapped(f"{check.id}: {check.message}", _STATUS[check.status])


def say_warnings(calculation: "Calculation") -> None:
    say_checks(check for check in calculation.checks if check.id in calculation.verdict.warnings)


def say_scenarios(scenarios: "Sequence[ScenarioResult]") -> None:
    if scenarios:
        say()
    for scenario in scenarios:
        failures = " ".join(check.message for check in scenario.checks if check.status == "fail")
        answer = f"incoherent. {failures}"
        if needed := scenario.recommendation:
            at_minimum = scenario.verdict and needed.estimand in scenario.verdict.at_minimum
            why = "the smallest trial allowed" if at_minimum else f"for {label(needed.estimand)}"
            total = count(needed.randomized.total)
            answer = f"randomize {total}{_in_clusters(needed.clusters)}, {why}."
        say_wrapped(f'Scenario "{scenario.name}": {answer}')
        for check in scenario.checks:
            if check.id in _SCENARIO_WARNINGS:
                say_wrapped(f"{check.id}: {check.message}", _STATUS[check.status])
            elif "events.size" in check.values:  # Its remedy would simulate the main design.
                say_wrapped(f"{check.id}: {check.finding}", _STATUS[check.status])


def say_encoding(encoding: str) -> None:
    if encoding == ASSUMED_CODE_PAGE:
        complain("Note: the design is not UTF-8 and was read as Windows-1252. Check its accents.")

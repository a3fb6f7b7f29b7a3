"""Is the stated power that of the test? Sizes realistic designs, then simulates them.

Usage: python benchmarks/power.py [--rows model|robust|extended|total] [--designs K] [--trials T]
                                  [--seed S] [--threads K] [--details FILE] [MODEL or TOTAL TEST …]
"""

import argparse
import json
import math
import random
import statistics
from collections.abc import Iterator
from dataclasses import asdict, dataclass, replace
from itertools import cycle, islice
from pathlib import Path

from extended_designs import EXTENDED, follow_up_at_one_risk
from realistic_designs import GENERATORS, Design

import medreport
from medreport.core.estimands import TOTAL
from medreport.estimation.covariates import Covariates
from medreport.inference import TESTS
from medreport.planning.simulated_size import runner_for
from medreport.planning.solving import solved
from medreport.simulation.population import NULLS, PLANNED

SIZES, CLUSTERS = range(50, 2001), range(20, 121)
MARGIN, SHARE_WITHIN, HIGH_ERROR = 0.03, 0.8, 0.065
CHANCE_Z = 1.96
# The formula's own checks that say that a test's level may not hold.
LEVEL_WARNINGS = {"small_sample", "weight_variability", "expected_counts", "pooled_variance"}
LEVEL_WARNINGS |= {"sparse_cells", "few_clusters", "few_counts"}
# A continuous mediator has a least-squares fit. Clusters have robust errors of their own.
WITH_LEAST_SQUARES = [name for name in GENERATORS if name.startswith(("continuous", "several"))]
# Each row's outcome and total_test, then the test that they come to and whether it is adjusted.
TOTAL_TESTS = {
    "t": ("continuous", "t", ("t", False)),
    "welch": ("continuous", "t", ("welch", False)),
    "ancova": ("continuous", "t", ("t", True)),
    "ancova_hc2": ("continuous", "t", ("welch", True)),
    "chi_square": ("binary", "chi-square", ("chi-square", False)),
}
# These outcomes have one test of the total effect, so a row names only its designs.
OWN_TOTAL_TESTS = {
    "log_rank": follow_up_at_one_risk,
    "log_rank_mixed_risks": EXTENDED["follow_up"],
    "rate_ratio": EXTENDED["count"],
    "proportional_odds": EXTENDED["ordinal"],
}


@dataclass(frozen=True)
class Finding:
    design: Design
    n: int
    gap: float
    """Simulated power minus the target."""
    error: float
    """Its Monte Carlo standard error."""
    type_i_error: float
    """The largest, over every null and every estimand that it makes zero.

    It is the total effect's alone if that sets the size, and otherwise the natural effects'.
    """
    warned: bool


def with_keys(design: Design, table: str, **keys: object) -> Design:
    return design | {table: design.get(table, {}) | keys}


def with_test(design: Design, test: str) -> Design:
    return with_keys(design, "analysis", test=test)


def realistic(model: str, seed: int) -> Iterator[Design]:
    """Those that are coherent, and of a size that trials have."""
    draw = random.Random(f"{model} {seed}")
    while True:
        design = (GENERATORS | EXTENDED)[model](draw)
        try:
            sized = [medreport.calculate(with_test(design, test)) for test in TESTS]
        except medreport.MedreportError:
            continue
        needs = [each.recommendation for each in sized]
        if all(
            n.analyzed.total in SIZES and (not n.clusters or n.clusters.total in CLUSTERS)
            for n in needs
        ):
            yield design


def sized_for_total(row: str, seed: int) -> Iterator[Design]:
    """Those of every model with the outcome, in turn, whose total effect gets the row's test."""
    (outcome, test, comes_to), draw = TOTAL_TESTS[row], random.Random(f"{row} {seed}")
    for model in cycle(["binary", "continuous", "several"]):
        design = with_keys(GENERATORS[f"{model}_{outcome}"](draw), "design", estimands=[TOTAL.id])
        design = with_keys(design, "analysis", test="joint", total_test=test)
        try:
            needed = medreport.calculate(design).recommendation
        except medreport.MedreportError:
            continue
        plan = solved(medreport.load(design).tables).plan
        if (plan.total_test, plan.adjusted) == comes_to and needed.analyzed.total in SIZES:
            yield design


def sized_for_own_total(row: str, seed: int) -> Iterator[Design]:
    draw = random.Random(f"{row} {seed}")
    while True:
        design = with_keys(OWN_TOTAL_TESTS[row](draw), "design", estimands=[TOTAL.id])
        try:
            needed = medreport.calculate(design := with_test(design, "joint")).recommendation
        except medreport.MedreportError:
            continue
        if needed.analyzed.total in SIZES:
            yield design


def rows(
    kind: str, names: list[str], count: int, seed: int
) -> Iterator[tuple[str, str, list[Design]]]:
    if kind == "total":
        for tests, sized in [
            (TOTAL_TESTS, sized_for_total),
            (OWN_TOTAL_TESTS, sized_for_own_total),
        ]:
            for name in filter(tests.__contains__, names or tests):
                yield "total effect", name, list(islice(sized(name, seed), count))
        return
    models = {"model": GENERATORS, "robust": WITH_LEAST_SQUARES, "extended": EXTENDED}[kind]
    for model in filter(models.__contains__, names or models):
        designs = list(islice(realistic(model, seed), count))
        if kind == "robust":
            designs = [with_keys(design, "analysis", errors=kind) for design in designs]
        for test in TESTS:
            name = f"{model}, robust" if kind == "robust" else model
            yield name, test, [with_test(design, test) for design in designs]


def has_error(design: Design) -> bool:
    return any("reliability" in each for each in design.get("mediators") or [design["mediator"]])


def simulated(design: Design, trials: int, seed: int, threads: int | None = None) -> Finding:
    calculation, found = medreport.calculate(design), solved(medreport.load(design).tables)
    population = found.population(Covariates("score")).planned_only()
    runner, needed = runner_for(found, trials, seed), calculation.recommendation
    runner = replace(runner, threads=threads or runner.threads)
    # One more cluster in each arm can add several points, which the documents then state.
    stated = calculation.results[needed.estimand].power_at_recommended_n
    arms, target = needed.analyzed.arms, stated if needed.clusters else found.plan.power
    rejections = runner.count(population, arms, 0, "")[PLANNED].rejections[needed.estimand]
    false = []
    for stream, (null, kind) in enumerate(NULLS.items(), 1):
        zero = [estimand.id for estimand in found.plan.estimands if estimand.kind == kind]
        if not zero or (kind == TOTAL.kind) != (needed.estimand == TOTAL.id):
            continue
        # With error in the mediator, the estimated direct effect is not zero under its null.
        if kind == "direct" and has_error(design):
            continue
        counts = runner.count(population.under(null), arms, stream, "")[PLANNED].rejections
        false += [counts[name] for name in zero]
    warned = any(c.id in LEVEL_WARNINGS and c.status == "warn" for c in calculation.checks)
    error = math.sqrt(target * (1 - target) / trials)
    gap = rejections / trials - target
    return Finding(
        design, needed.analyzed.total, gap, error, max(false, default=0) / trials, warned
    )


def report(model: str, test: str, findings: list[Finding]) -> bool:
    """Prints a row of the manual's table, and says whether it meets every mark."""
    gaps = [finding.gap for finding in findings]
    within = sum(abs(gap) <= MARGIN + 1e-12 for gap in gaps)
    short = sum(f.gap + CHANCE_Z * f.error < -MARGIN for f in findings)
    high = [finding for finding in findings if finding.type_i_error > HIGH_ERROR]
    silent = sum(not finding.warned for finding in high)
    met = not short and not silent and within >= SHARE_WITHIN * len(findings)
    cells = [
        model,
        test,
        f"{within} of {len(findings)}",
        *(f"{100 * gap:+.1f}" for gap in (min(gaps), statistics.median(gaps), max(gaps))),
        f"{100 * max(finding.type_i_error for finding in findings):.1f}%",
        f"{len(high)} ({silent})",
        "met" if met else "MISSED",
    ]
    print(f"| {' | '.join(cells)} |", flush=True)
    return met


def main() -> None:
    parser = argparse.ArgumentParser()
    parser.add_argument("names", nargs="*", help="models, or tests of the total effect")
    kinds = ["model", "robust", "extended", "total"]
    parser.add_argument("--rows", action="append", choices=kinds, help="all by default")
    for flag, default in [("--designs", 40), ("--trials", 4000), ("--seed", 1), ("--threads", 0)]:
        parser.add_argument(flag, type=int, default=default)
    parser.add_argument("--details", type=Path, help="a file for each design's figures")
    options, met, details = parser.parse_args(), True, []
    if unknown := set(options.names) - {*GENERATORS, *EXTENDED, *TOTAL_TESTS, *OWN_TOTAL_TESTS}:
        parser.error(f"unknown: {', '.join(sorted(unknown))}")
    print("| Model | Test | Within 3 points | Lowest | Median | Highest |", end="")
    print(" Largest type I error | Above 6.5% (unwarned) | Marks |")
    for kind in options.rows or kinds:
        for model, test, designs in rows(kind, options.names, options.designs, options.seed):
            findings = [
                simulated(design, options.trials, 1000 * options.seed + number, options.threads)
                for number, design in enumerate(designs)
            ]
            met &= report(model, test, findings)
            details += [json.dumps(asdict(finding)) + "\n" for finding in findings]
            if options.details:
                options.details.write_text("".join(details))
    raise SystemExit(not met)


if __name__ == "__main__":
    main()

"""Is the stated power that of the test? Sizes realistic designs, then simulates them.

Usage: python benchmarks/power.py [--designs K] [--trials T] [--seed S] [--details FILE] [MODEL …]
"""

import argparse
import json
import math
import random
import statistics
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from itertools import islice
from pathlib import Path

from realistic_designs import GENERATORS, Design

import medreport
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
LEVEL_WARNINGS |= {"sparse_cells", "few_clusters"}


@dataclass(frozen=True)
class Finding:
    design: Design
    n: int
    gap: float
    """Simulated power minus the target."""
    error: float
    """Its Monte Carlo standard error."""
    type_i_error: float
    """The largest, over every null and every estimand that it makes zero."""
    warned: bool


def with_test(design: Design, test: str) -> Design:
    return design | {"analysis": design.get("analysis", {}) | {"test": test}}


def realistic(model: str, seed: int) -> Iterator[Design]:
    """Those that are coherent, and of a size that trials have."""
    draw = random.Random(f"{model} {seed}")
    while True:
        design = GENERATORS[model](draw)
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


def simulated(design: Design, trials: int, seed: int) -> Finding:
    calculation, found = medreport.calculate(design), solved(medreport.load(design).tables)
    population = found.population(Covariates("score")).planned_only()
    runner, needed = runner_for(found, trials, seed), calculation.recommendation
    # One more cluster in each arm can add several points, which the documents then state.
    stated = calculation.results[needed.estimand].power_at_recommended_n
    arms, target = needed.analyzed.arms, stated if needed.clusters else found.plan.power
    rejections = runner.count(population, arms, 0, "")[PLANNED].rejections[needed.estimand]
    false = []
    for stream, (null, kind) in enumerate(NULLS.items(), 1):
        counts = runner.count(population.under(null), arms, stream, "")[PLANNED].rejections
        false += [counts[e.id] for e in found.plan.estimands if e.kind == kind]
    warned = any(c.id in LEVEL_WARNINGS and c.status == "warn" for c in calculation.checks)
    error = math.sqrt(target * (1 - target) / trials)
    gap = rejections / trials - target
    return Finding(design, needed.analyzed.total, gap, error, max(false) / trials, warned)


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
    parser.add_argument("models", nargs="*", default=list(GENERATORS))
    for flag, default in [("--designs", 40), ("--trials", 4000), ("--seed", 1)]:
        parser.add_argument(flag, type=int, default=default)
    parser.add_argument("--details", type=Path, help="a file for each design's figures")
    options, met, details = parser.parse_args(), True, []
    print("| Model | Test | Within 3 points | Lowest | Median | Highest |", end="")
    print(" Largest type I error | Above 6.5% (unwarned) | Marks |")
    for model in options.models:
        designs = list(islice(realistic(model, options.seed), options.designs))
        for test in TESTS:
            findings = [
                simulated(with_test(design, test), options.trials, 1000 * options.seed + number)
                for number, design in enumerate(designs)
            ]
            met &= report(model, test, findings)
            details += [json.dumps(asdict(finding)) + "\n" for finding in findings]
            if options.details:
                options.details.write_text("".join(details))
    raise SystemExit(not met)


if __name__ == "__main__":
    main()

"""The commands against the imports that they cannot avoid, and `calculate` in process.

Usage: python benchmarks/speed.py [--grids | --extended]
"""

import argparse
import copy
import math
import random
import re
import statistics
import sys
import tempfile
from collections.abc import Iterable
from functools import partial
from itertools import islice, product
from pathlib import Path

from extended_designs import OUTCOMES, design_of
from measure import EXAMPLES, MEDREPORT, Targets, processor_seconds, run, seconds
from power import realistic, with_keys, with_test
from realistic_designs import GENERATORS

import medreport
from medreport.estimators.regression.link_laws import slope_for
from medreport.estimators.rmpw.known_ratio import weight_moments
from medreport.estimators.rmpw.probit_outcome import effect_for_odds_ratio, solve_probit
from medreport.inference import TESTS
from medreport.mediators import index, joint
from medreport.outcomes import ordinal

CHECK_IMPORTS = "numpy, scipy.special, click, pydantic"
BUILD_IMPORTS = f"{CHECK_IMPORTS}, jinja2, matplotlib.figure, weasyprint"
ROUNDS = 5
CALCULATE_MS = 50
"""The target for any design with no planned size. A planned size has none."""
GRID_RATIO = 15
MORE_CACHES = [
    each
    for module in (index, joint, ordinal)
    for each in vars(module).values()
    if hasattr(each, "cache_clear") and each.__module__ == module.__name__
]
TIMING = {"unit": "months", "at": 12, "recruitment": 24, "minimum": 12, "dropout": 0.05}
TIMING_RATIO, TWELVE_MIXED_MS = 2, 300


def ratio(command: list[object], imports: str) -> tuple[float, float]:
    """The median ratio of alternating runs, which see the same load; and the peak memory."""
    pairs = [
        (run(command), run([sys.executable, "-c", f"import {imports}"])) for _ in range(ROUNDS)
    ]
    ratios = [own.seconds / base.seconds for own, base in pairs]
    return statistics.median(ratios), max(own.megabytes for own, _ in pairs)


def calculate_afresh(design: medreport.Design) -> None:
    for cached in (solve_probit, weight_moments, effect_for_odds_ratio, slope_for):
        cached.cache_clear()
    for cached in MORE_CACHES:
        cached.cache_clear()
    medreport.calculate(design)


def time_calculate(targets: Targets, models: Iterable[str]) -> None:
    for model in models:
        stated = next(realistic(model, seed=1))
        del stated["design"]["estimands"]  # Every natural effect.
        for test, planned in product(TESTS, (None, 900)):
            fixed = with_test(stated, test) | {"design": stated["design"] | {"planned_n": planned}}
            work = partial(calculate_afresh, medreport.load(fixed))
            best = min(seconds(work, 5) for _ in range(20))
            name = f"calculate, {model}, {test}{', planned_n' * bool(planned)}"
            targets.report(name, 1000 * best, "ms", math.inf if planned else CALCULATE_MS)
        if any(key.startswith("mediator_") and "ratio" in key for key in stated["effects"]):
            # The mediator's coefficient must then be solved for.
            nie = medreport.calculate(stated).results["nie_treated"].effect
            effects = {k: v for k, v in stated["effects"].items() if not k.startswith("mediator_")}
            solved = medreport.load(stated | {"effects": effects | {"nie": nie}})
            best = min(seconds(partial(calculate_afresh, solved), 5) for _ in range(20))
            targets.report(f"calculate, {model}, from nie", 1000 * best, "ms", CALCULATE_MS)


def with_mediators(model: str, count: int) -> dict:
    stated = next(realistic(model, seed=1))
    entry = {key: value for key, value in stated["mediators"][0].items() if key != "shift"}
    key = next(key for key in entry if key.startswith("mediator_"))
    weaker = entry[key] / 3 if key == "mediator_effect" else entry[key] ** (1 / 3)
    entries = [entry | {"id": f"m{n}", "shift": 0.3 + 0.02 * n, key: weaker} for n in range(count)]
    plan = stated["design"] | {"mediator_correlation": 0.2, "estimands": None}
    return stated | {"design": plan, "mediators": entries}


def best_time(design: dict) -> float:
    work = partial(calculate_afresh, medreport.load(design))
    return 1000 * min(seconds(work, 3) for _ in range(10))


def time_larger_designs(targets: Targets) -> None:
    for model, test in product((name for name in GENERATORS if name.startswith("several")), TESTS):
        few, most = (best_time(with_test(with_mediators(model, k), test)) for k in (3, 12))
        targets.report(f"calculate, {model}, twelve, {test}", most, "ms", CALCULATE_MS)
        targets.report(f"calculate, {model}, twelve over three, {test}", most / few, "times", 4**3)
    for model, test in product(("clusters_continuous", "clusters_binary"), TESTS):
        design = with_test(next(realistic(model, seed=1)), test)
        targets.report(f"calculate, {model}, {test}", best_time(design), "ms", CALCULATE_MS)


def both_aims(model: str) -> tuple[dict, dict]:
    """Return a design, and the same as a secondary aim with its first mediator's effect unknown."""
    ordinary = next(realistic(model, seed=1))
    del ordinary["design"]["estimands"]
    ordinary.pop("analysis", None)
    secondary = copy.deepcopy(ordinary) | {"mechanism": {}}
    holder = secondary["mediators"][0] if "mediators" in secondary else secondary["effects"]
    for key in [key for key in holder if key == "nie" or key.startswith("mediator_")]:
        del holder[key]
    # The ordinary design takes the secondary aim's analysis and estimands.
    found = medreport.calculate(secondary)
    chosen = {k.split(".")[1]: v.value for k, v in found.inputs.items() if "analysis." in k}
    if isinstance(slope := ordinary["effects"].get("mediator_effect"), dict):
        ordinary["effects"]["mediator_effect"] = slope["control"]
    ordinary = with_keys(ordinary, "design", estimands=list(found.estimands))
    return with_keys(ordinary, "analysis", **chosen), secondary


def processor_times(*designs: dict) -> list[float]:
    """In milliseconds: each design's best of 20 alternating rounds."""
    works = [partial(calculate_afresh, medreport.load(each)) for each in designs]
    rounds = [list(map(processor_seconds, works)) for _ in range(20)]
    return [1000 * min(times) for times in zip(*rounds, strict=True)]


def time_follow_up_and_baseline(targets: Targets) -> None:
    models = [name for name in GENERATORS if name.endswith("time_to_event")]
    for model, test in product([*models, "continuous_binary", "several_binary"], TESTS):
        plain = with_keys(with_test(next(realistic(model, seed=1)), test), "design", estimands=None)
        added = {"baseline": with_keys(plain, "outcome", baseline_ratio=2)}
        if model in models:
            added["follow-up"] = plain | {"follow_up": TIMING}
            added["both, mediator_at"] = added["baseline"] | {
                "follow_up": TIMING | {"mediator_at": 3}
            }
        without, *times = processor_times(plain, *added.values())
        for name, time in zip(added, times, strict=True):
            label = f"{model}, {test}, {name}: {time:.1f} ms"
            targets.report(label, time / without, "times", TIMING_RATIO)


def mixed(outcome: str, kinds: str) -> dict:
    """Return the first coherent design. It has a baseline ratio and a binary mediator's score."""
    draw = random.Random(f"{outcome} {kinds}")
    while True:
        design = with_keys(design_of(draw, outcome, kinds), "design", estimands=None)
        design["design"]["mediator_correlation"] = 0.2
        design["outcome"] |= {} if outcome == "continuous" else {"baseline_ratio": 1.3}
        for entry in design["mediators"]:
            key, weaker = next(key for key in entry if key.startswith("mediator_")), 3 / len(kinds)
            entry[key] = entry[key] * weaker if key == "mediator_effect" else entry[key] ** weaker
            entry["r_squared"] = 0.2
        try:
            medreport.calculate(design)
        except medreport.IncoherentDesignError:
            continue
        return design


def time_mixed(targets: Targets) -> None:
    for outcome, (kinds, most) in product(
        OUTCOMES, [("bbc", CALCULATE_MS), ("bc" * 6, TWELVE_MIXED_MS)]
    ):
        times = processor_times(*(with_test(mixed(outcome, kinds), test) for test in TESTS))
        for test, time in zip(TESTS, times, strict=True):
            targets.report(f"calculate, {len(kinds)} mixed, {outcome}, {test}", time, "ms", most)


def time_extended(targets: Targets) -> None:
    time_follow_up_and_baseline(targets)
    time_mixed(targets)
    for model in ("count", "ordinal", "binary_by_regression", "binary_in_clusters", "reliability"):
        designs = [with_keys(d, "design", estimands=None) for d in islice(realistic(model, 1), 4)]
        times = processor_times(*(with_test(each, test) for each in designs for test in TESTS))
        targets.report(f"calculate, {model}, slowest of four", max(times), "ms", CALCULATE_MS)


def time_grids(targets: Targets) -> None:
    for model in GENERATORS:
        one, grid = processor_times(*both_aims(model))
        name = f"grid, {model}: {grid:.0f} ms over {one:.1f}"
        targets.report(name, grid / one, "times", GRID_RATIO)


def main() -> None:
    parser, targets = argparse.ArgumentParser(), Targets()
    parser.add_argument("--grids", action="store_true", help="time only a secondary aim's grids")
    parser.add_argument("--extended", action="store_true", help="time only the extended designs")
    options = parser.parse_args()
    if not options.extended:
        time_grids(targets)
    if not options.grids:
        time_extended(targets)
    if options.grids or options.extended:
        targets.finish()
    time_calculate(
        targets, (name for name in GENERATORS if name.startswith(("binary", "continuous")))
    )
    time_larger_designs(targets)
    for design in sorted(EXAMPLES.glob("*.toml")):
        times, _ = ratio([*MEDREPORT, "check", design], CHECK_IMPORTS)
        targets.report(f"check {design.name}", times, "times", 2)
        with tempfile.TemporaryDirectory() as folder:
            # A [simulation] table costs as much as the user asks of it; simulation.py times that.
            plain = Path(folder, design.name)
            plain.write_text(re.sub(r"\[simulation\][^[]*", "", design.read_text("utf-8")), "utf-8")
            times, megabytes = ratio([*MEDREPORT, "build", plain], BUILD_IMPORTS)
            short, _ = ratio([*MEDREPORT, "build", plain, "--document", "protocol"], BUILD_IMPORTS)
        targets.report(f"build {design.name}", times, "times", 3)
        targets.report(f"build {design.name}, protocol alone", short, "times", 2)
        targets.report(f"build {design.name}, memory", megabytes, "MB", 400)
    targets.finish()


if __name__ == "__main__":
    main()

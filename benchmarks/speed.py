"""The commands against the imports that they cannot avoid, and `calculate` in process."""

import re
import statistics
import sys
import tempfile
from collections.abc import Iterable
from functools import partial
from itertools import product
from pathlib import Path

from measure import EXAMPLES, MEDREPORT, Targets, run, seconds
from power import realistic, with_test

import medreport
from medreport.inference import TESTS
from medreport.models.common.risk.calibration import slope_for
from medreport.models.registry import MODELS
from medreport.models.rmpw.known_ratio import weight_moments
from medreport.models.rmpw.odds_ratio import effect_for_odds_ratio
from medreport.models.rmpw.probit_outcome import calibrate_probit

CHECK_IMPORTS = "numpy, scipy.special, click, pydantic"
BUILD_IMPORTS = f"{CHECK_IMPORTS}, jinja2, matplotlib.figure, weasyprint"
ROUNDS = 7


def ratio(command: list[object], imports: str) -> tuple[float, float]:
    """The median ratio of alternating runs, which see the same load; and the peak memory."""
    pairs = [
        (run(command), run([sys.executable, "-c", f"import {imports}"])) for _ in range(ROUNDS)
    ]
    ratios = [own.seconds / base.seconds for own, base in pairs]
    return statistics.median(ratios), max(own.megabytes for own, _ in pairs)


def calculate_afresh(design: medreport.Design) -> None:
    for cached in (calibrate_probit, weight_moments, effect_for_odds_ratio, slope_for):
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
            targets.report(name, 1000 * best, "ms", 50 if planned else 10)
        if any(key.startswith("mediator_") and "ratio" in key for key in stated["effects"]):
            # The mediator's coefficient must then be solved for.
            nie = medreport.calculate(stated).results["nie_treated"].effect
            effects = {k: v for k, v in stated["effects"].items() if not k.startswith("mediator_")}
            solved = medreport.load(stated | {"effects": effects | {"nie": nie}})
            best = min(seconds(partial(calculate_afresh, solved), 5) for _ in range(20))
            targets.report(f"calculate, {model}, from nie", 1000 * best, "ms", 10)


def main() -> None:
    targets = Targets()
    time_calculate(targets, (model.name() for model in MODELS))
    for design in sorted(EXAMPLES.glob("*.toml")):
        times, _ = ratio([*MEDREPORT, "check", design], CHECK_IMPORTS)
        targets.report(f"check {design.name}", times, "times", 1.5)
        with tempfile.TemporaryDirectory() as folder:
            # A [simulation] table costs as much as the user asks of it; simulation.py times that.
            plain = Path(folder, design.name)
            plain.write_text(re.sub(r"\[simulation\][^[]*", "", design.read_text("utf-8")), "utf-8")
            times, megabytes = ratio([*MEDREPORT, "build", plain], BUILD_IMPORTS)
            short, _ = ratio([*MEDREPORT, "build", plain, "--document", "protocol"], BUILD_IMPORTS)
        targets.report(f"build {design.name}", times, "times", 2.0)
        targets.report(f"build {design.name}, protocol alone", short, "times", 1.5)
        targets.report(f"build {design.name}, memory", megabytes, "MB", 400)
    targets.finish()


if __name__ == "__main__":
    main()

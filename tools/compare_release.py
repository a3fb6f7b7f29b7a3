"""Checks that random designs of every kind give the same numbers in two checkouts.

    python tools/compare_release.py write OLD.jsonl --checkout ../released
    python tools/compare_release.py write NEW.jsonl
    python tools/compare_release.py compare OLD.jsonl NEW.jsonl

Most designs are only calculated. Every tenth gets a whole record, with its sweeps, ranges and a
scenario, and every hundredth is also sized by simulation.
"""

import argparse
import json
import math
import os
import random
import sys
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

ROOT = Path(__file__).parents[1]
Design = dict[str, Any]
# These say when and where a record was made, and not what was calculated.
NOT_COMPARED = ("checksum", "created", "software", "environment", "revisions", "templates")
TOLERANCE = 1e-9


def restated(design: Design, draw: random.Random) -> None:
    """Sometimes state the effects in another of the ways that a design may."""
    effects, outcome = design["effects"], design["outcome"]
    key = next((key for key in effects if key.startswith("mediator_") or key == "nie"), None)
    ways = ["proportion_mediated"]
    if "sd" in outcome and "shift" in design.get("mediator", {}):
        ways.append("partial_correlation")
    if "probability" in outcome:
        ways.append("nie" if key != "nie" else "mediator_odds_ratio")
    if key and draw.random() < 0.4:
        way, size = draw.choice(ways), draw.uniform(0.15, 0.5)
        del effects[key]
        effects[way] = {"nie": size / 10, "mediator_odds_ratio": 1 + 4 * size}.get(way, size)
    if "ate" in effects and draw.random() < 0.25:
        effects["nde"] = {draw.choice(["control", "treated"]): effects.pop("ate") / 2}
    if "sd" in outcome and "mediators" in design and draw.random() < 0.4:
        entry = design["mediators"][0]
        way = draw.choice(["nie", "proportion_mediated"])
        entry[way] = entry.pop("mediator_effect") * entry["shift"]
    if "sd" in outcome and "r_squared" not in outcome and draw.random() < 0.2:
        outcome["variance"] = {arm: sd * sd for arm, sd in outcome.pop("sd").items()}
        if "shift" in design.get("mediator", {}):
            outcome["residual_sd"] = 0.7


def varied(design: Design, number: int, draw: random.Random) -> Design:
    plan, analysis = design["design"], design.setdefault("analysis", {})
    restated(design, draw)
    if test := draw.choice(["joint", "joint", "wald", None]):
        analysis["test"] = test
    if draw.random() < 0.3:
        del plan["estimands"]
    if draw.random() < 0.3:
        plan["attrition"] = {"control": 0.1, "treated": draw.choice([0.1, 0.25])}
    if draw.random() < 0.15:
        plan |= {"treated_arms": draw.choice([2, 3]), "multiplicity": "bonferroni"}
    if draw.random() < 0.15 and "cluster" in design:
        design["cluster"]["planned"] = draw.choice([36, 60])
    elif draw.random() < 0.15 and "cluster" not in design:
        plan["planned_n"] = draw.choice([240, 600, 1500])
    if len(entries := design.get("mediators", [])) == 3 and draw.random() < 0.5:
        plan["mediator_correlation"] = [[1, 0.3, -0.2], [0.3, 1, 0.1], [-0.2, 0.1, 1]]
        entries.reverse()
    if number % 10 == 0:
        design["scenarios"] = [{"name": "other", "design": {"power": 0.85}}]
        key = "mediators.m0.nie" if entries and "sd" in design["outcome"] else "effects.ate"
        key = draw.choice([key, "effects.ate" if entries else "effects.nie.treated"])
        design["uncertainty"] = {key: {"low": -0.05, "high": 0.2}}
        design["simulation"] = {"trials": 40, "covariates": draw.choice(["score", "mixed"])}
    if number % 100 == 0:
        analysis["sizing"] = "simulation"
        plan["estimands"] = ["nie_via_m0" if entries else "nie_treated"]
        design["simulation"]["covariates"] = "score"
        del design["scenarios"]
    return design


def outcomes(count: int) -> Iterator[dict[str, Any]]:
    from realistic_designs import GENERATORS

    import medreport
    from medreport.audit.record import make_record

    for kind, generate in GENERATORS.items():
        for number in range(count):
            draw = random.Random(f"{kind} {number}")
            design = varied(generate(draw), number, draw)
            try:
                if number % 10 == 0:
                    found = make_record(medreport.load(design))
                else:
                    found = medreport.calculate(design).to_dict()
            except medreport.IncoherentDesignError as error:
                found = {"incoherent": [[check.id, check.message] for check in error.checks]}
            except medreport.InputError as error:
                found = {"refused": sorted({str(problem.key) for problem in error.problems})}
            yield {"kind": kind, "number": number, "found": found}


def differences(old: Any, new: Any, path: str = "") -> Iterator[tuple[str, Any, Any]]:
    """Fields and checks that only the newer checkout has are no difference."""
    if path.endswith("checks") and isinstance(old, list):
        old, new = ({check["id"]: check for check in each} for each in (old, new))
    if isinstance(old, dict) and isinstance(new, dict):
        for key in old.keys() - set(NOT_COMPARED):
            yield from differences(old[key], new.get(key, "absent"), f"{path}.{key}")
    elif isinstance(old, list) and isinstance(new, list) and len(old) == len(new):
        for before, after in zip(old, new, strict=True):
            yield from differences(before, after, f"{path}[]")
    elif isinstance(old, float) and isinstance(new, float):
        if not math.isclose(old, new, rel_tol=TOLERANCE, abs_tol=1e-12):
            yield path, old, new
    elif old != new:
        yield path, old, new


def compare(old: Path, new: Path) -> int:
    places, designs = Counter[str](), Counter[str]()
    with old.open() as before, new.open() as after:
        for first, second in zip(map(json.loads, before), map(json.loads, after), strict=False):
            found = {path: values for path, *values in differences(first, second)}
            refusal = {"incoherent", "refused"} & first["found"].keys()
            designs.update(["different" if found else "same", *refusal])
            for path in found.keys() - places.keys():
                print(first["kind"], first["number"], path, str(found[path])[:300])
            places.update(found.keys())
    print(dict(designs))
    return int(bool(places))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("action", choices=["write", "compare"])
    parser.add_argument("files", nargs="+", type=Path)
    parser.add_argument("--checkout", type=Path, default=ROOT)
    parser.add_argument("--count", type=int, default=500, help="designs of each kind")
    options = parser.parse_args()
    if options.action == "compare":
        return compare(*options.files)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    sys.path[:0] = [str(options.checkout), str(ROOT / "benchmarks")]
    with options.files[0].open("w") as stream:
        stream.writelines(json.dumps(outcome) + "\n" for outcome in outcomes(options.count))
    return 0


if __name__ == "__main__":
    sys.exit(main())

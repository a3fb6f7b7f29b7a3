"""A large pilot file, and how time and memory grow at ten times the usual size of each input."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import EXAMPLES, MEDREPORT, Cost, Targets, run

COVARIATES = [f"x{number}" for number in range(30)]
Command = list[object]


def pilot(folder: Path, rows: int) -> Command:
    data = folder / "pilot.csv"
    # Written by another process: a child's peak memory would otherwise start from this one's.
    run([sys.executable, __file__, data, rows])
    roles = [
        "--treatment",
        "a",
        "--mediator",
        "m",
        "--outcome",
        "y",
        "--covariates",
        ",".join(COVARIATES),
    ]
    return ["calibrate", data, *roles, "--bootstrap", 0, "-o", folder / "pilot.toml"]


def write_pilot(path: str, rows: int) -> None:
    random = np.random.default_rng(1)
    covariates, arm = random.standard_normal((rows, len(COVARIATES))), np.arange(rows) % 2
    mediator = 0.5 * arm + 0.1 * covariates.sum(axis=1) > random.standard_normal(rows)
    outcome = 0.2 * arm + 0.4 * mediator + 0.2 * covariates[:, 0] + random.standard_normal(rows)
    table, header = (
        np.column_stack([arm, mediator, outcome, covariates]),
        ",".join(["a,m,y", *COVARIATES]),
    )
    np.savetxt(path, table, "%.6g", ",", header=header, comments="")


def design_with(folder: Path, addition: str) -> Path:
    (folder / "trial.toml").write_text(
        (EXAMPLES / "knee-pain.toml").read_text("utf-8") + addition, "utf-8"
    )
    return folder / "trial.toml"


def scenarios(folder: Path, count: int) -> Command:
    entries = (f'[[scenarios]]\nname = "{n}"\neffects.ate = {-7 - n / 50}\n' for n in range(count))
    return ["build", design_with(folder, "".join(entries))]


def verified_scenarios(folder: Path, count: int) -> Command:
    run([*MEDREPORT, *scenarios(folder, count), "--format", "txt"])
    return ["verify", folder / "trial.audit.json"]


def text(folder: Path, characters: int) -> Command:
    reason = ("many words " * characters)[:characters]
    entry = f'[[revisions]]\nversion = "1"\ndate = 2026-12-21\nreason = "{reason}"\n'
    return ["build", design_with(folder, entry * 5)]


def trials(folder: Path, count: int) -> Command:
    return ["simulate", EXAMPLES / "smoking.toml", "--n", 500, "--trials", count]


def participants(folder: Path, n: int) -> Command:
    return ["simulate", EXAMPLES / "smoking.toml", "--n", n]


def cost(prepare: Callable[[Path, int], Command], size: int) -> Cost:
    with tempfile.TemporaryDirectory() as folder:
        return run([*MEDREPORT, *prepare(Path(folder), size)])


def main() -> None:
    targets, large = Targets(), cost(pilot, 100_000)
    targets.report("pilot of 100,000 rows and 30 covariates", large.seconds, "s", 5)
    targets.report("pilot of 100,000 rows and 30 covariates, memory", large.megabytes, "MB", 1000)
    usual_sizes = {pilot: 100_000, scenarios: 10, verified_scenarios: 10, text: 1000}
    for prepare, usual in (usual_sizes | {trials: 2000, participants: 500}).items():
        before, after = cost(prepare, usual), cost(prepare, 10 * usual)
        name = f"{prepare.__name__}, {usual:,} to {10 * usual:,}"
        # A tenth is allowed for noise.
        targets.report(f"{name}: time", after.seconds / before.seconds, "times", 11)
        targets.report(f"{name}: memory", after.megabytes / before.megabytes, "times", 11)
    targets.finish()


if __name__ == "__main__":
    write_pilot(sys.argv[1], int(sys.argv[2])) if sys.argv[1:] else main()

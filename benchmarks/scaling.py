"""A large data file under each model, and how time and memory grow with each input's size."""

import sys
import tempfile
from collections.abc import Callable
from pathlib import Path

import numpy as np
from measure import EXAMPLES, MEDREPORT, Cost, Targets, run

COVARIATES = [f"x{number}" for number in range(30)]
CLUSTER_SIZE = 50
_SEVERAL = "--mediator m1 --mediator m2 --mediator m3"
_TIMED = "--outcome died --time days --follow-up 365"
MODELS = {
    "weighting": "--mediator m --outcome y",
    "weighting, binary outcome": "--mediator m --outcome event",
    "least squares": "--mediator m1 --outcome y",
    "logistic": "--mediator m1 --outcome event",
    "Cox": f"--mediator m1 {_TIMED}",
    "Cox, binary mediator": f"--mediator m {_TIMED}",
    "three mediators": f"{_SEVERAL} --outcome y",
    "three mediators, logistic": f"{_SEVERAL} --outcome event",
    "three mediators, Cox": f"{_SEVERAL} {_TIMED}",
    "clusters": "--mediator m1 --outcome y --cluster ward",
    "clusters of five": "--mediator m1 --outcome y --cluster home",
    "clusters, three mediators, logistic": f"{_SEVERAL} --outcome event --cluster ward",
}
Command = list[object]


def data_file(folder: Path, rows: int) -> Path:
    # Written by another process: a child's peak memory would otherwise start from this one's.
    run([sys.executable, __file__, folder / "pilot.csv", rows])
    return folder / "pilot.csv"


def columns(model: str) -> Command:
    return ["--treatment", "a", *MODELS[model].split(), "--covariates", ",".join(COVARIATES)]


def pilot(folder: Path, rows: int) -> Command:
    options = ["--bootstrap", 0, "-o", folder / "pilot.toml"]
    return ["calibrate", data_file(folder, rows), *columns("weighting"), *options]


def write_pilot(path: str, rows: int) -> None:
    random = np.random.default_rng(1)
    covariates, arm = random.standard_normal((rows, len(COVARIATES))), np.arange(rows) % 2
    ward = np.arange(rows) // (2 * CLUSTER_SIZE) * 2 + arm
    noise = random.standard_normal((4, rows)) + 0.2 * random.standard_normal((4, rows))[:, ward]
    *mediators, left = 0.5 * arm + 0.1 * covariates.sum(axis=1) + noise
    outcome = left - 0.3 * arm + 0.2 * sum(mediators) + 0.2 * covariates[:, 0]
    days = np.ceil(500 * random.exponential(size=rows) * np.exp(-outcome / 3))
    leaving = random.integers(1, 2000, rows)
    table = {"a": arm, "m": mediators[0] > 0, "y": outcome, "event": outcome > 0.5, "ward": ward}
    table["home"] = np.arange(rows) // 10 * 2 + arm
    table |= {"days": np.minimum(days, leaving), "died": days <= leaving}
    table |= dict(zip(["m1", "m2", "m3", *COVARIATES], [*mediators, *covariates.T], strict=True))
    np.savetxt(
        path,
        np.column_stack(list(table.values())),
        "%.6g",
        ",",
        header=",".join(table),
        comments="",
    )


def large_trials(targets: Targets) -> None:
    """100,000 rows and 30 covariates, with no bootstrap; and then with the usual one."""
    with tempfile.TemporaryDirectory() as folder:
        data = data_file(Path(folder), 100_000)
        for number, model in enumerate(MODELS):
            design, flags = Path(folder) / f"{number}.toml", [*columns(model), "--bootstrap", 0]
            for command in (["calibrate", data, "-o", design], ["analyze", design, data]):
                found, name = run([*MEDREPORT, *command, *flags]), f"{command[0]}, {model}"
                targets.report(name, found.seconds, "s", 5)
                targets.report(f"{name}, memory", found.megabytes, "MB", 1000)
            if model in ("logistic", "Cox"):
                found = run([*MEDREPORT, "analyze", design, data, *columns(model)])
                targets.report(f"analyze, {model}, with its bootstrap", found.seconds, "s", 120)
                targets.report(
                    f"analyze, {model}, with its bootstrap, memory", found.megabytes, "MB", 1000
                )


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
    targets = Targets()
    large_trials(targets)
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

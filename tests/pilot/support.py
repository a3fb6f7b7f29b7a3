import csv
import tomllib

import numpy as np
import pandas as pd
import pytest

from tests.support import ROOT, run

SAMPLE = ROOT / "examples/simulated-pilot.csv"
ROLES = ["--treatment", "arm", "--mediator", "doses_taken", "--outcome", "sbp"]
ROLES += ["--covariates", "age,baseline_sbp,site"]


def sample_rows():
    """The header and rows, with decimals in one column so that the decimal mark matters."""
    header, *rows = list(csv.reader(SAMPLE.read_text().splitlines()))[1:]
    return [
        header,
        *([row[0], f"{row[1]}.{order % 4 * 25}", *row[2:]] for order, row in enumerate(rows)),
    ]


def as_text(rows, delimiter=",", ending="\n"):
    return "".join(delimiter.join(row) + ending for row in rows)


def calibrate(data, folder, *flags, bootstrap=0):
    """The command's result, and the design that it wrote, if it wrote one."""
    target = folder / "calibrated.toml"
    target.unlink(missing_ok=True)
    result = run("calibrate", data, *flags, "--bootstrap", bootstrap, "-o", target)
    return result, tomllib.loads(target.read_text("utf-8")) if target.exists() else None


COLUMNS = [
    "--treatment",
    "arm",
    "--mediator",
    "adh",
    "--outcome",
    "sbp",
    "--covariates",
    "age,site",
]


def trial():
    """50 controls and 70 treated. The participant with id k is on line k + 1 of a text file."""
    random = np.random.default_rng(5)
    arm, site = random.permutation(np.repeat([0, 1], [50, 70])), random.integers(3, size=120)
    age = random.integers(40, 81, 120)
    adh = 0.8 * arm + 0.5 * (site == 1) + (age - 60) / 40 - 0.6 > random.normal(size=120)
    sbp = 120 + 0.3 * age - 4 * arm - 6 * adh + 5 * (site == 1) + 7 * random.normal(size=120)
    frame = pd.DataFrame({"id": np.arange(1, 121), "arm": arm, "adh": adh * 1.0, "age": age * 1.0})
    frame["site"], frame["sbp"] = np.array(["east", "north", "west"])[site], sbp.round(1)
    frame.loc[[3, 40, 77], "sbp"] = np.nan
    frame.loc[[8, 59], "adh"] = np.nan
    return frame


def numbers(design):
    """What must be the same in every format, with the rounding of the eighth digit forgiven."""
    inputs = {
        f"{table}.{key}.{arm}": value
        for table in ("mediator", "outcome", "effects")
        for key, pair in design[table].items()
        for arm, value in (pair.items() if isinstance(pair, dict) else [(None, pair)])
        if key not in ("name", "type")
    }
    pilot = design["pilot"]
    return inputs | pilot["rows_used"] | {"left out": pilot["rows_left_out"]}


def assert_same(design, expected):
    assert numbers(design) == pytest.approx(numbers(expected), rel=2e-7)


def refusal(data, folder, *flags):
    result, design = calibrate(data, folder, *flags)
    assert (result.exit_code, design) == (2, None), result.output
    return result.stderr


def warnings_of(result):
    return "\n".join(line for line in result.stdout.splitlines() if line.startswith("WARN  data"))

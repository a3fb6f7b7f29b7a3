"""Whatever `calibrate` writes, `build` builds or refuses with a message."""

import os
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.pilot.support import calibrate
from tests.support import record_in, run, text_of

CASES = Path(__file__).with_name("cases")
TIMED = ["--outcome", "event", "--time", "time", "--follow-up", 10]
ONE, BINARY = ["--mediator", "m"], ["--mediator", "mb"]
SEVERAL = [*ONE, "--mediator", "m2"]
MODELS = {
    "weighting": [*BINARY, "--outcome", "y"],
    "weighting, binary": [*BINARY, "--outcome", "yb"],
    "linear": [*ONE, "--outcome", "y"],
    "logistic": [*ONE, "--outcome", "yb"],
    "Cox": [*ONE, *TIMED],
    "Cox, binary mediator": [*BINARY, *TIMED],
    "several": [*SEVERAL, "--outcome", "y"],
    "several, logistic": [*SEVERAL, "--outcome", "yb"],
    "several, Cox": [*SEVERAL, *TIMED],
    "clusters": [*ONE, "--outcome", "y", "--cluster", "ward"],
    "clusters, logistic": [*ONE, "--outcome", "yb", "--cluster", "ward"],
}


def pilot(seed, size, level):
    """`level` moves the risks, from about a tenth to about nine tenths."""
    random = np.random.default_rng(seed)
    arm, (base, common, *noise) = np.arange(size) % 5 < 3, random.normal(size=(6, size))
    m, m2 = 0.8 * arm + 0.3 * base + noise[0] + 0.3 * common, -0.5 * arm + noise[1] + 0.4 * common
    index = level - 0.4 * arm - 0.6 * m + 0.3 * m2 + 0.4 * base
    time = np.minimum(10 * random.exponential(size=size) / np.exp(index), 11).round(1)
    columns = {"arm": arm * 1, "base": base, "m": m, "m2": m2, "mb": (m > 0.5) * 1}
    columns |= {"y": index + noise[2], "yb": (index > random.logistic(size=size)) * 1}
    return pd.DataFrame(
        columns | {"time": time, "event": (time < 11) * 1, "ward": np.arange(size) % 10}
    )


def designed(frame, folder, *flags):
    frame.to_csv(folder / "pilot.csv", index=False)
    return calibrate(folder / "pilot.csv", folder, "--treatment", "arm", *flags, bootstrap=40)


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(int(os.environ.get("MEDREPORT_EXAMPLES", "40")) // 20))
@pytest.mark.parametrize("model", MODELS)
def test_a_small_pilot(model, seed, tmp_path):
    random = np.random.default_rng([seed, list(MODELS).index(model)])
    frame = pilot(random, random.choice([30, 50, 80]), random.choice([-1.5, 0, 2]))
    covariates, with_ranges = ["--covariates", "base"] * random.integers(2), seed % 2 == 1
    result, design = designed(frame, tmp_path, *MODELS[model], *covariates)
    if design:
        path = tmp_path / "calibrated.toml"
        head, heading, ranges = path.read_text("utf-8").partition("# [uncertainty]")
        if with_ranges:
            path.write_text(head + re.sub("(?m)^# ", "", heading + ranges), "utf-8")
        result = run("build", path, "-o", tmp_path, "--format", "txt")
    # Anything but a refusal has been raised by now.
    if result.exit_code:
        assert result.stderr.startswith("Error: ")
    else:
        assert not re.search(r"\b(nan|inf)\b", text_of(tmp_path / "calibrated.sap.txt"))


@pytest.mark.slow
@pytest.mark.parametrize("model", MODELS)
def test_from_a_data_file_to_every_document(model, tmp_path):
    result, _ = designed(pilot(3, 80, 0), tmp_path, *MODELS[model], "--covariates", "base")
    assert result.exit_code == 0, result.output
    documents = ["sap", "protocol", "ethics", "grant"]
    flags = ["-o", tmp_path, "--format", "txt", "--document", ",".join(documents)]
    assert run("build", tmp_path / "calibrated.toml", *flags).exit_code == 0
    total = record_in(tmp_path, "calibrated")["recommendation"]["randomized"]["total"]
    for document in documents:
        assert f"{total:,}" in text_of(tmp_path / f"calibrated.{document}.txt")
    assert run("verify", tmp_path / "calibrated.audit.json").exit_code == 0


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "columns", "impossible"),
    [
        ("build-crash", ["m", "e", "t"], ("effects.nde", "treated", "lower")),
        (
            "risk-of-one",
            ["marker", "relapse", "months"],
            ("outcome.probability", "control", "upper"),
        ),
    ],
)
def test_an_end_of_an_interval_that_no_trial_could_have(name, columns, impossible, tmp_path):
    flags = [
        w for pair in zip(["--mediator", "--outcome", "--time"], columns, strict=True) for w in pair
    ]
    flags += ["--treatment", "arm", "--follow-up", 12]
    _, design = calibrate(CASES / f"{name}.csv", tmp_path, *flags, bootstrap=1000)
    assert (
        run("build", tmp_path / "calibrated.toml", "-o", tmp_path, "--format", "txt").exit_code == 0
    )
    places = [(each["input"], each.get("arm")) for each in design["pilot"]["intervals"]]
    ends = record_in(tmp_path, "calibrated")["pilot"]["interval_ends"][places.index(impossible[:2])]
    marked = {end: ends[end]["incoherent"] for end in ("lower", "upper") if ends[end]["incoherent"]}
    assert marked == {impossible[2]: "supported_range"}
    assert "A dash marks a value that cannot hold" in text_of(tmp_path / "calibrated.sap.txt")
    assert run("verify", tmp_path / "calibrated.audit.json").exit_code == 0

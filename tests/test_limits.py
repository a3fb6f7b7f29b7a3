import pytest

from medreport.core import limits
from tests.pilot.support import ROLES, SAMPLE, as_text, calibrate, sample_rows
from tests.support import CONTINUOUS, ROOT, changed, run, saved


@pytest.mark.parametrize(
    ("design", "limit"),
    [
        ("#" * (limits.DESIGN_BYTES + 1), "1 MiB"),
        ("a = " + "[" * 100_000, "16 levels"),
        ("a." * 100_000 + "b = 1", "16 levels"),
        (changed(CONTINUOUS, trial__title="x" * 1001), "1,000 characters"),
        (changed(CONTINUOUS, sources={"effects.nie": "x" * 10_001}), "10,000 characters"),
        (changed(CONTINUOUS, analysis__covariates=["x"] * 1001), "1,000 entries"),
        (changed(CONTINUOUS, scenarios=[{"name": str(n)} for n in range(101)]), "limit of 100"),
        (changed(CONTINUOUS, simulation__trials=1_000_001), "1,000,000"),
        (changed(CONTINUOUS, simulation__trials=1, design__planned_n=200_002), "200,000"),
        (changed(CONTINUOUS, simulation__trials=10**6, design__planned_n=10**4), "2,000,000,000"),
    ],
    ids=lambda value: str(value)[:12],
)
def test_a_design_past_a_limit(design, limit, tmp_path):
    result = run("build", saved(design, tmp_path))
    assert (result.exit_code, "limit" in result.stderr, limit in result.stderr) == (2, True, True)


def test_a_simulation_past_a_limit(tmp_path):
    assert "limit of 200,000" in run("simulate", saved(CONTINUOUS, tmp_path), "--n", 200_001).stderr


@pytest.mark.parametrize(
    ("text", "limit"),
    [
        (SAMPLE.read_text() + "1\n" * (limits.PILOT_ROWS + 50), "2,000,000 rows"),
        (
            as_text([[*row, *["x"] * limits.PILOT_COLUMNS] for row in sample_rows()[:3]]),
            "5,000 columns",
        ),
        (
            as_text(
                [
                    [*row[:3], f"id{n}" if n else "site", *row[4:]]
                    for n, row in enumerate(sample_rows() + sample_rows()[1:])
                ]
            ),
            "300 terms",
        ),
    ],
    ids=["rows", "columns", "terms"],
)
def test_a_pilot_past_a_limit(text, limit, tmp_path):
    assert (
        f"limit of {limit}"
        in calibrate(saved(text, tmp_path, "pilot.csv"), tmp_path, *ROLES)[0].stderr
    )


def test_the_manual_states_every_limit():
    manual = (ROOT / "docs/limits.md").read_text("utf-8")
    for name, value in vars(limits).items():
        if name.isupper() and isinstance(value, int) and name != "MIB":
            assert (
                f"{value // limits.MIB} MiB" if name.endswith("BYTES") else f"{value:,}"
            ) in manual, name

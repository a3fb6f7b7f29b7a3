import hashlib
import math

import numpy as np
import pandas as pd
import pytest
import statsmodels.formula.api as smf
from scipy.stats import norm

from tests.pilot.support import ROLES, SAMPLE, as_text, calibrate, sample_rows
from tests.support import NATURAL, PUBLISHED, arms, record_in, run, run_json, text_of

BINARY = [*ROLES, "--mediator-at-least", 80]


def inputs_by_statsmodels(data, covariates, binary_mediator, binary_outcome):
    """The paper's S5 and S6, on columns named a, m and y."""
    terms, groups = " + ".join(covariates), [data[data.a == arm] for arm in (0, 1)]

    def each(function):
        return arms(function(groups[0]), function(groups[1]))

    outcome = (
        {"probability": each(lambda g: g.y.mean())}
        if binary_outcome
        else {"sd": each(lambda g: g.y.std())}
    )
    if not binary_mediator:
        first = smf.ols(f"m ~ a + {terms}", data).fit()
        outcome["residual_sd"] = each(
            lambda g: math.sqrt(smf.ols(f"y ~ m + {terms}", g).fit().scale)
        )
        nie = each(lambda g: first.params["a"] * smf.ols(f"y ~ m + {terms}", g).fit().params["m"])
        return {"shift": first.params["a"], "residual_sd": math.sqrt(first.scale)}, outcome, nie
    probit = smf.probit(f"m ~ a + {terms}", data).fit(disp=0, tol=1e-12)
    chances = [probit.predict(data.assign(a=arm)) for arm in (0, 1)]
    score = pd.Series(norm.ppf(chances[0]), data.index)
    law = [(1 - data.m - chance.clip(1e-4, 1 - 1e-4)).abs() for chance in chances]

    def mean(group, arm):
        return np.average(group.y, weights=(law[arm] / law[group.a.iloc[0]])[group.index])

    outcome["score_correlation"] = each(lambda g: g.y.corr(score))
    mediator = {
        "prevalence": arms(*(c.mean() for c in chances)),
        "r_squared": score.var() / (1 + score.var()),
    }
    return mediator, outcome, each(lambda g: mean(g, 1) - mean(g, 0))


def assert_agrees(design, data, covariates):
    types = [design[table]["type"] == "binary" for table in ("mediator", "outcome")]
    mediator, outcome, nie = inputs_by_statsmodels(data, covariates, *types)
    for table, values in [("mediator", mediator), ("outcome", outcome), ("effects", {"nie": nie})]:
        for key, value in values.items():
            assert design[table][key] == pytest.approx(value, rel=1e-6), key


@pytest.mark.parametrize("threshold", [80, None])
def test_the_sample_agrees_with_statsmodels(threshold, tmp_path):
    result, design = calibrate(SAMPLE, tmp_path, *(BINARY if threshold else ROLES))
    data = pd.read_csv(SAMPLE, skiprows=1).dropna()
    mediator = (data.doses_taken >= threshold) * 1 if threshold else data.doses_taken
    assert_agrees(
        design,
        data.assign(a=(data.arm == "coaching") * 1, m=mediator, y=data.sbp),
        ["age", "baseline_sbp", "site"],
    )
    assert "arm = coaching is treated" in result.stdout
    assert design["design"]["allocation"] == arms(120, 120)
    assert design["pilot"]["rows_used"] == arms(116, 114)
    assert design["pilot"]["missing"] == [
        {"column": "sbp", "control": 4, "treated": 6, "unknown_arm": 0}
    ]
    assert design["pilot"]["sha256"] == hashlib.sha256(SAMPLE.read_bytes()).hexdigest()


def test_the_bootstrap_is_seeded_and_has_the_textbook_width_for_a_difference_in_means(tmp_path):
    first, again, other = (
        calibrate(SAMPLE, tmp_path, *BINARY, "--seed", s, bootstrap=600)[1] for s in (1, 1, 2)
    )
    assert first == again != other
    interval, sd = first["pilot"]["intervals"][-1], first["outcome"]["sd"]
    width = 2 * 1.96 * math.sqrt(sd["control"] ** 2 / 116 + sd["treated"] ** 2 / 114)
    # The width of a percentile interval from 600 draws has a relative error of 4%.
    assert (interval["input"], interval["upper"] - interval["lower"]) == (
        "effects.ate",
        pytest.approx(width, rel=0.12),
    )


@pytest.mark.slow
def test_the_report_shows_the_pilot_and_n_at_the_ends_of_its_intervals(tmp_path):
    calibrate(SAMPLE, tmp_path, *BINARY, "--resample", bootstrap=200)
    design = tmp_path / "calibrated.toml"
    assert "pilot_targets" in run("build", design, "--format", "html").stdout
    pilot, text = (
        record_in(tmp_path, "calibrated")["pilot"],
        text_of(tmp_path / "calibrated.sap.html"),
    )
    interval, ends = pilot["summary"]["intervals"][2], pilot["interval_ends"][2]
    edited = design.read_text("utf-8").replace(
        f"r_squared = {interval['estimate']}", f"r_squared = {interval['upper']}"
    )
    design.write_text(edited, "utf-8")
    found = run_json("check", design)
    assert ends["upper"]["randomized_total"] == found["recommendation"]["randomized"]["total"]
    total = found["recommendation"]["randomized"]["total"]
    assert all(
        part in text
        for part in [f" {total:,} ", "6 in the treated arm and 4 in the control", "noisy target"]
    )
    # The total effect's interval excludes zero, but takes a direct effect through it.
    assert pilot["summary"]["intervals"][-1]["upper"] < 0
    assert pilot["interval_ends"][-1]["includes_zero"]


def edited(folder, column, value_of):
    header, *rows = sample_rows()
    rows = [dict(zip(header, row, strict=True)) for row in rows]
    rows = [row | {column: str(value_of(row))} for row in rows]
    (folder / "pilot.csv").write_text(as_text([list(rows[0]), *(row.values() for row in rows)]))
    return folder / "pilot.csv"


@pytest.mark.parametrize(
    ("value_of", "note"),
    [
        (lambda row: 7, "extra is constant"),
        (lambda row: 2 * float(row["age"]) - float(row["baseline_sbp"]), "extra is collinear"),
        (lambda row: row["arm"], "extra is collinear"),
    ],
)
def test_a_useless_covariate_is_dropped_with_a_note(value_of, note, tmp_path):
    data = edited(tmp_path, "extra", value_of)
    result, design = calibrate(data, tmp_path, *BINARY, "--covariates", "extra")
    assert note in result.stdout
    assert design["mediator"] == calibrate(data, tmp_path, *BINARY)[1]["mediator"]


@pytest.mark.parametrize(
    ("column", "value_of", "flags", "message"),
    [
        ("age", lambda row: row["doses_taken"], [], 'column "age"\n  There is separation'),
        (
            "site",
            lambda row: "top" if int(row["doses_taken"]) > 97 else row["site"],
            [],
            'column "site"\n  There is separation',
        ),
        (
            "doses_taken",
            lambda row: row["doses_taken"] if row["arm"] == "coaching" else 0,
            [],
            "empty cell",
        ),
        (
            "arm",
            lambda row: 1 + (row["arm"] == "coaching"),
            [],
            "1 (120 times) and 2 (120 times). Name the level that is treated with --treated",
        ),
        (
            "sbp",
            lambda row: "high" if row["sbp"] > "150" else "low",
            [],
            '"low" (161 times). Name the level that counts as yes with --event',
        ),
        ("age", lambda row: "NA", [], 'column "age"\n  The control arm has 0 complete rows'),
        ("age", lambda row: row["age"], ["--treated", "pills"], 'no level "pills"'),
        ("age", lambda row: row["age"], ["--power", "80"], "--power = 80"),
        ("age", lambda row: row["age"], ["--covariates", "sbp"], "more than once"),
    ],
)
def test_refusals_name_the_column(column, value_of, flags, message, tmp_path):
    result, design = calibrate(edited(tmp_path, column, value_of), tmp_path, *BINARY, *flags)
    assert (result.exit_code, design) == (2, None)
    assert message in result.stderr


def test_flags_set_the_coding_and_the_plan(tmp_path):
    usual = calibrate(SAMPLE, tmp_path, *BINARY)[1]
    flags = ["--treated", "Usual Care", "--allocation", "1:2", "--power", "90%", "--attrition", 0.1]
    design = calibrate(SAMPLE, tmp_path, *BINARY, *flags)[1]
    assert design["effects"]["ate"] == -usual["effects"]["ate"]
    assert design["design"] == {
        "alpha": 0.05,
        "sides": 2,
        "power": "90%",
        "allocation": arms(1, 2),
        "attrition": 0.1,
    }


def test_a_design_is_never_overwritten(tmp_path):
    (tmp_path / "mine.toml").write_text("mine")
    assert run("calibrate", SAMPLE, *BINARY, "-o", tmp_path / "mine.toml").exit_code == 2
    assert (tmp_path / "mine.toml").read_text() == "mine"


# From the paper's ACTG175 table, in the order δ(1), δ(0), ζ(1), ζ(0).
@pytest.mark.parametrize(
    ("threshold", "targets", "powers"),
    [
        (25, [0.0293, 0.0373, 0.0809, 0.0889], [0.812, 0.780, 0.788, 0.786]),
        (50, [0.0285, 0.0333, 0.0849, 0.0897], [0.790, 0.778, 0.788, 0.800]),
        (100, [0.0191, 0.0259, 0.0923, 0.0991], [0.780, 0.816, 0.814, 0.788]),
    ],
)
def test_actg175(threshold, targets, powers, trial_data, tmp_path):
    data = trial_data / "actg175.csv"
    flags = ["--treatment", "treat", "--mediator", "cd4_change", "--outcome", "event_free"]
    flags += [
        "--covariates",
        ",".join(pd.read_csv(data).columns[3:]),
        "--mediator-at-least",
        threshold,
    ]
    design = calibrate(data, tmp_path, *flags, "--sides", 1, "--resample")[1]
    results = run_json("check", tmp_path / "calibrated.toml")["results"]
    (published,) = (
        e["published_n"] for e in PUBLISHED if e["name"] == f"ACTG175, threshold {threshold}"
    )
    assert [round(results[name]["effect"], 4) for name in NATURAL] == targets
    assert {name: results[name]["n"] for name in NATURAL} == published
    # Three standard errors of the difference between 500 and 2,000 resamples.
    assert [check["power"] for check in design["pilot"]["resampling"]] == pytest.approx(
        powers, abs=0.06
    )


JOBS = ["econ_hard", "depress1", "sex", "age", "occp", "marital", "nonwhite", "educ", "income"]
RIVERSIDE = [
    "emp_prior",
    "pqtrunc30",
    *(f"pqtrunc{n}" for n in range(49, 54)),
    "hispanic",
    "nevmar",
]


@pytest.mark.slow
@pytest.mark.parametrize(
    ("file", "mediator", "outcome", "covariates", "extra"),
    [
        ("jobs.csv", "job_dich", "depress2", JOBS, []),
        ("jobs.RData", "job_dich", "work1", JOBS, ["--event", "psyemp"]),
        ("jobs.csv", "job_seek", "depress2", JOBS, []),
        ("jobs.csv", "job_seek", "work1", JOBS, ["--event", "psyemp", "--mediator-at-least", 4]),
        ("riverside.csv", "emp", "trunc_dep12sm2", RIVERSIDE, []),
    ],
)
def test_jobs_and_riverside(file, mediator, outcome, covariates, extra, trial_data, tmp_path):
    flags = ["--treatment", "treat", "--mediator", mediator, "--outcome", outcome, *extra]
    design = calibrate(
        trial_data / file, tmp_path, *flags, "--covariates", ",".join(covariates), bootstrap=30
    )[1]
    data = pd.read_csv((trial_data / file).with_suffix(".csv"))
    m = (data[mediator] >= 4) * 1 if 4 in extra else data[mediator]
    assert_agrees(
        design,
        data.assign(a=data.treat, m=m, y=(data.work1 == "psyemp") * 1 if extra else data[outcome]),
        covariates,
    )
    assert run("build", tmp_path / "calibrated.toml", "--format", "txt").exit_code == 0
    assert f"a pilot of {len(data)} participants" in text_of(tmp_path / "calibrated.sap.txt")

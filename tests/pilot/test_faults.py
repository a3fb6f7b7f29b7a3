"""Faults that any format can have. Each is planted in a clean table, so its place is known."""

import numpy as np
import pandas as pd
import pytest

from tests.pilot.support import COLUMNS, assert_same, calibrate, refusal, trial, warnings_of
from tests.pilot.writers import saved

pytestmark = pytest.mark.usefixtures("in_this_process")


@pytest.fixture
def run_on(tmp_path):
    def run(frame, *flags, suffix="csv", bootstrap=0):
        path = saved(frame, tmp_path, suffix)
        return calibrate(path, tmp_path, *COLUMNS, *flags, bootstrap=bootstrap)

    return run


@pytest.fixture
def refused(tmp_path):
    return lambda frame, *flags, suffix="csv": refusal(
        saved(frame, tmp_path, suffix), tmp_path, *COLUMNS, *flags
    )


def planted(column, value, *rows, frame=None):
    frame = (trial() if frame is None else frame).astype({column: object})
    frame.loc[list(rows), column] = value
    return frame


def test_each_columns_range_and_counts_are_printed(run_on):
    frame = trial()
    result, _ = run_on(frame.assign(site=frame.site.map({"east": 1, "north": 2, "west": 3})))
    sbp, (no, yes) = frame.sbp, frame.adh.value_counts().sort_index()
    for line in [
        "arm: 0 (50), 1 (70).",
        f"adh: 0 ({no}), 1 ({yes}); 2 missing.",
        f"sbp: 117 values from {sbp.min():g} to {sbp.max():g}, median {sbp.median():g}; 3 missing.",
        "used as a number, unless you add --categorical site.",
        "Left out for missing values: lines 5, 10, 42, 61 and 79.",
    ]:
        assert line in result.stdout
    assert not warnings_of(result)


@pytest.mark.parametrize("code", [9, -9, 99, 7])
@pytest.mark.parametrize("flags", [[], ["--mediator-at-least", 1]])
def test_a_code_in_a_binary_mediator(code, flags, run_on, refused):
    frame = trial().fillna({"adh": code})
    message = refused(frame, *flags)
    assert 'lines 10 and 61: column "adh"' in message
    assert f"add --missing {code} (or, for this column alone, --missing adh={code})" in message
    assert_same(run_on(frame, "--missing", code, *flags)[1], run_on(trial())[1])


def test_a_far_value_can_be_declared_real(run_on):
    result, design = run_on(trial().fillna({"adh": 9}), "--continuous", "adh")
    assert (design["mediator"]["type"], warnings_of(result)) == ("continuous", "")


@pytest.mark.parametrize(
    ("column", "value", "scale"),
    [
        ("sbp", -99, None),
        ("sbp", 0, None),
        ("sbp", 1385, None),
        ("age", 99, None),
        ("age", 9, lambda frame: frame.id % 7 + 1),
        ("age", -1, lambda frame: frame.id % 60),
        ("adh", 2, None),
    ],
)
def test_a_value_apart_from_the_rest(column, value, scale, run_on, tmp_path):
    frame = trial().assign(**{column: scale} if scale else {})
    assert not warnings_of(run_on(frame)[0])
    warned = warnings_of(run_on(planted(column, value, 20, frame=frame))[0])
    assert f"{column} has {value} (once, line 22)" in warned
    assert f"--missing {value} " in warned
    assert f"warned of values of {column}" in (tmp_path / "calibrated.toml").read_text("utf-8")


def test_codes_at_both_ends_in_a_quarter_of_the_rows(run_on):
    frame = planted("sbp", 999, *range(20), frame=planted("sbp", -99, *range(20, 30)))
    assert "sbp has -99 (10 times) and 999 (20 times)" in warnings_of(run_on(frame)[0])


@pytest.mark.parametrize(
    "draw",
    [
        lambda random: random.exponential(size=120),
        lambda random: random.poisson(0.7, 120),
        lambda random: random.choice([70, 80, 90, 100], 120, p=[0.01, 0.03, 0.4, 0.56]),
        lambda random: random.integers(100, size=120) * (random.random(120) < 0.3),
    ],
)
def test_skewed_values_are_not_warned_of(draw, run_on):
    assert not warnings_of(run_on(trial().assign(age=draw(np.random.default_rng(2))))[0])


def test_a_missing_code_that_is_a_real_value_elsewhere(run_on):
    frame = trial().fillna({"sbp": 55})
    result, design = run_on(frame, "--missing", 55)
    assert f"removed {(frame.age == 55).sum()} of the values of age" in warnings_of(result)
    assert design["pilot"]["rows_left_out"] > 5
    result, design = run_on(frame, "--missing", "SBP=55")
    assert not warnings_of(result)
    assert_same(design, run_on(trial())[1])


@pytest.mark.parametrize("flags", [[], ["--categorical", "age"]])
def test_a_missing_code_that_is_the_end_of_another_scale(flags, run_on):
    frame = trial().fillna({"adh": 9}).assign(age=trial().id % 5 + 5)
    warned = warnings_of(run_on(frame, "--missing", 9, *flags)[0])
    assert "removed 24 of the values of age" in warned
    assert "adh" not in warned


def test_text_in_an_outcome(run_on, refused):
    frame = planted("sbp", "lost", 77, frame=planted("sbp", "not done", 3, 40))
    message = refused(frame)
    assert 'line 5: column "sbp"' in message
    assert '--missing "not done" --missing lost.' in message
    assert "--categorical" not in message
    assert "for covariates only" in refused(frame, "--categorical", "sbp")
    settled = run_on(frame, "--missing", "Not done", "--missing", "lost")[1]
    assert_same(settled, run_on(trial())[1])


def test_a_third_word_in_a_binary_mediator(refused):
    message = refused(trial().assign(adh=trial().adh.map({0: "no", 1: "yes"}).fillna("unknown")))
    assert '"unknown" (2 times, lines 10 and 61)' in message
    assert "--missing unknown" in message


def test_percentages_with_and_without_their_sign(refused):
    frame = planted("adh", 85, 12, frame=trial().assign(adh=trial().id.map("{}%".format)))
    assert 'line 14: column "adh"\n  Some of its cells have a percent sign' in refused(frame)


def visits(id_name="record_id", visit_name="redcap_event_name", baseline=None):
    later = trial().assign(visit="month_12")
    first = later.assign(visit="baseline", **baseline or {"sbp": later.sbp + 8})
    frame = pd.concat([first, later]).sort_values("id", kind="stable")
    frame = frame.rename(columns={"id": id_name, "visit": visit_name})
    return frame.drop(columns="", errors="ignore")


@pytest.mark.parametrize(
    ("frame", "suffix"),
    [
        (visits(), "csv"),
        (visits(), "xlsx"),
        (visits("USUBJID", "AVISIT"), "xpt"),
        (visits("subject", "week"), "rds"),
        (visits("Participant No.", ""), "csv"),
        (visits("probe", "Visit"), "sav"),
        (visits(baseline={"sbp": np.nan, "adh": np.nan}), "csv"),
    ],
)
def test_a_row_for_each_visit(frame, suffix, refused):
    message = refused(frame, suffix=suffix)
    assert "One row for each participant is needed, but 120 of 120 ids" in message
    assert f"{frame.columns[0]} 1 is on " in message


def test_visits_with_an_id_that_is_not_recognized(run_on, refused):
    frame = visits("probe", "visit")[["site", "probe", "visit", "arm", "adh", "age", "sbp"]]
    assert "visit suggests a row for each visit" in warnings_of(run_on(frame)[0])
    assert "probe 1 is on lines 2 and 3" in refused(frame, "--id", "probe")


def test_ids_that_start_again_at_each_site(run_on):
    frame = trial().assign(id=trial().groupby("site").cumcount(), key=trial().id)
    for flags in [(), ("--id", "site,id"), ("--id", "key")]:
        assert not warnings_of(run_on(frame, *flags)[0])
    assert "id repeats" in warnings_of(run_on(frame, "--id", "id")[0])
    twice = frame.iloc[[*range(120), 6]].drop(columns="key")
    site, number = frame.site[6], frame.id[6]
    assert f"site,id repeats: {site},{number} (lines 8 and 122)" in warnings_of(run_on(twice)[0])


def test_columns_that_repeat_by_design_are_not_ids(run_on):
    frame = trial().assign(STUDYID="BP-1", site_id=trial().id % 9, household=trial().id // 2)
    assert not warnings_of(run_on(frame.drop(columns="id")[["household", *frame.columns[1:-1]]])[0])


@pytest.mark.parametrize(
    ("id_name", "finding"),
    [
        ("Patient ID", "Patient ID repeats: 3 (lines 4 and 122), 5 (lines 6 and 123)"),
        ("probe", "probe repeats: 3 (lines 4 and 122)"),
        ("", "4 rows repeat an earlier one in every column used, as line 122 repeats line 4"),
    ],
)
def test_rows_entered_twice(id_name, finding, run_on, tmp_path):
    frame = pd.concat([trial(), trial().iloc[[2, 4, 50, 90]]]).rename(columns={"id": id_name})
    assert finding in warnings_of(run_on(frame.drop(columns="", errors="ignore"))[0])
    assert "122" not in (tmp_path / "calibrated.toml").read_text("utf-8").partition("format")[0]


def with_last_row(**cells):
    return pd.concat([trial(), pd.DataFrame([cells])])


@pytest.mark.parametrize("suffix", ["xlsx", "ods", "csv"])
@pytest.mark.parametrize("label", ["Total", None])
def test_a_row_of_totals(suffix, label, refused):
    message = refused(with_last_row(id=label, arm=70, adh=58, sbp=15_500), suffix=suffix)
    place = "line 122" if suffix == "csv" else "row 122"
    assert all(part in message for part in [place, "0 (50 times)", "1 (70 times)", "70 (once"])


def test_a_mean_for_one_arm_is_not_a_participant(refused):
    frame = with_last_row(id="Mean", arm=1, adh=1, sbp=131.2, age=60.4, site="east")
    assert 'line 122: column "arm"\n  It has a row headed "Mean"' in refused(frame)


def test_totals_with_no_arm_do_not_make_the_mediator_continuous(run_on):
    clean = run_on(trial())[1]
    result, design = run_on(with_last_row(id="TOTAL:", adh=58, sbp=15_500))
    assert "Left out as totals: line 122." in result.stdout
    assert_same(design, clean)
    assert run_on(with_last_row(adh=58, sbp=15_500))[1]["mediator"] == clean["mediator"]


def test_a_category_named_total_is_kept(run_on):
    frame = trial().assign(id=np.where(trial().id % 15, "partial", "total"))
    assert_same(run_on(frame.rename(columns={"id": "surgery"}))[1], run_on(trial())[1])


def test_a_misspelled_level(run_on, refused):
    frame = planted("site", "nroth", 30)
    message = refused(frame)
    assert '"nroth" (once, line 32)' in message
    assert 'a slip for "north"' in message
    # Least squares has an estimate all the same.
    assert '"nroth" (once, line 32)' in warnings_of(run_on(frame, "--continuous", "adh")[0])


def test_many_failed_resamples_are_traced_to_their_covariate(run_on):
    rows = [*trial().query("adh == 1").index[:2], trial().query("adh == 0").index[0]]
    warned = warnings_of(run_on(planted("site", "island", *rows), bootstrap=40)[0])
    assert "site predicted the mediator perfectly" in warned
    assert 'Merge its level "island" (3 times' in warned


def test_a_column_that_marks_the_controls(run_on, tmp_path):
    frame = trial().assign(placebo=1 - trial().arm)
    flags = [*COLUMNS, "--treatment", "placebo"]
    assert "with --treated" in refusal(saved(frame, tmp_path), tmp_path, *flags)

"""Data as trials keep it. The files in cases/ are invented; expected values are from R."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.pilot.support import calibrate, refusal, warnings_of
from tests.pilot.writers import saved
from tests.support import arms, run_json

CASES = Path(__file__).with_name("cases")
ADAM = ["--treatment", "TRTP", "--mediator", "CHG", "--time", "AVAL", "--follow-up", 24]
CODES = ["--treatment", "arm", "--mediator", "marker", "--outcome", "CNSR"]
CODES += ["--time", "months", "--follow-up", 24]
RISKS = arms(pytest.approx(0.762, abs=5e-4), pytest.approx(0.355, abs=5e-4))

pytestmark = pytest.mark.usefixtures("in_this_process")


def case(name):
    return pd.read_csv(CASES / f"{name}.csv")


def roles(mediator, outcome):
    return ["--treatment", "arm", "--mediator", mediator, "--outcome", outcome]


def designed(data, folder, *flags, bootstrap=0):
    result, design = calibrate(data, folder, *flags, bootstrap=bootstrap)
    assert result.exit_code == 0, result.output
    return result, design


@pytest.mark.parametrize("settled", [["--event", 0], ["--censored", 1]])
def test_a_censoring_flag(settled, tmp_path):
    data, flags = CASES / "censor-flag.csv", [*ADAM, "--outcome", "CNSR"]
    message = refusal(data, tmp_path, *flags)
    assert 'column "CNSR"' in message
    assert "If 1 means censored, as 1 does in CDISC's CNSR, add --event 0" in message
    designed(data, tmp_path, *flags, *settled)
    found = run_json("check", tmp_path / "calibrated.toml")
    assert found["results"]["ate"]["effect"] == pytest.approx(-0.492, abs=5e-4)
    assert found["recommendation"]["randomized"]["total"] == 94


@pytest.mark.parametrize("name", ["cens", "OS_CNSR", "is censored", "Censoring"])
@pytest.mark.parametrize("levels", [{0: 0, 1: 1}, {0: "No", 1: "Yes"}])
def test_other_names_for_censoring(name, levels, tmp_path):
    frame = case("censor-flag")
    data = saved(frame.assign(**{name: frame.CNSR.map(levels)}), tmp_path)
    assert "speaks of censoring" in refusal(data, tmp_path, *ADAM, "--outcome", name)
    assert "speaks of censoring" in refusal(data, tmp_path, *ADAM[:4], "--outcome", name)


@pytest.mark.parametrize("suffix", ["xpt", "dta", "sav"])
def test_a_label_that_speaks_of_censoring(suffix, tmp_path):
    frame = case("censor-flag").rename(columns={"CNSR": "STATUS"})
    data = saved(frame, tmp_path, suffix, column_labels={"STATUS": "Censor"})
    assert 'label, "Censor", speaks' in refusal(data, tmp_path, *ADAM, "--outcome", "STATUS")


def test_levels_that_say_which_is_censored_need_no_flag(tmp_path):
    frame = case("censor-flag")
    data = saved(frame.assign(CNSR=frame.CNSR.map({0: "Relapse", 1: "Censored"})), tmp_path)
    risks = designed(data, tmp_path, *ADAM, "--outcome", "CNSR")[1]["outcome"]["probability"]
    assert risks["treated"] - risks["control"] == pytest.approx(-0.492, abs=5e-4)


def test_a_name_that_only_holds_those_letters(tmp_path):
    data = saved(case("censor-flag").rename(columns={"CNSR": "license"}), tmp_path)
    designed(data, tmp_path, *ADAM, "--outcome", "license")


@pytest.mark.parametrize("event", [[], ["--event", 0]])
def test_several_censoring_codes(event, tmp_path):
    data = CASES / "censor-codes.csv"
    message = refusal(data, tmp_path, *CODES, *event)
    assert "add --censored 1 --censored 2. A competing event" in message
    assert "--missing" not in message
    result, design = designed(data, tmp_path, *CODES, *event, "--censored", 1, "--censored", 2)
    assert design["outcome"]["probability"] == RISKS
    assert design["pilot"]["rows_left_out"] == 0
    assert "stand apart" not in result.stdout


def test_an_empty_censoring_column(tmp_path):
    data = saved(case("censor-codes").assign(CNSR=None), tmp_path)
    assert "It is empty." in refusal(data, tmp_path, *CODES, "--censored", 1)


def test_a_code_for_lost_to_follow_up_is_censoring_and_not_missing(tmp_path):
    frame = case("censor-codes").replace({"CNSR": {2: 9}})
    labels = {"CNSR": {0: "relapse", 1: "completed", 9: "lost to follow-up"}}
    data = saved(frame, tmp_path, "sav", variable_value_labels=labels)
    flags = ["--censored", "completed", "--censored", 9]
    assert designed(data, tmp_path, *CODES, *flags)[1]["outcome"]["probability"] == RISKS


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--censored", 1], "leaves 0 (55 times) and 2 (39 times)"),
        (["--censored", 1, "--censored", 3], 'no level "3"'),
        (["--censored", 1, "--censored", 2, "--event", 2], "both name 2"),
        (["--censored", 0, "--censored", 1, "--censored", 2], "all of its levels"),
        (["--censored", 1, "--outcome-below", 1], "Keep one of them"),
    ],
)
def test_censoring_codes_must_leave_one_event(flags, message, tmp_path):
    assert message in refusal(CASES / "censor-codes.csv", tmp_path, *CODES, *flags)


@pytest.mark.parametrize("suffix", ["csv", "txt", "xlsx", "xpt", "rds"])
def test_a_flag_of_y_or_blank(suffix, tmp_path):
    frame = case("blank-flag")
    data = saved(frame.fillna("") if suffix in ("xpt", "rds") else frame, tmp_path, suffix)
    flags = [*roles("COMPLFL", "CHG"), "--mediator-level", "Y"]
    assert "add --blank-is-no COMPLFL" in refusal(data, tmp_path, *flags)
    design = designed(data, tmp_path, *flags, "--blank-is-no", "COMPLFL")[1]
    expected = (frame.COMPLFL == "Y").groupby(frame.arm).mean()
    assert design["mediator"]["prevalence"] == pytest.approx(arms(*expected))
    assert "A blank in COMPLFL counts as no (60 in all)." in design["pilot"]["coding"]


@pytest.mark.parametrize("mark", ["Y", "X", 1])
def test_a_covariate_of_a_mark_or_blank(mark, tmp_path):
    frame = case("comma-name").assign(old=lambda f: np.where(f["Age, years"] > 50, mark, None))
    data, flags = saved(frame, tmp_path), [*roles("m", "y"), "--covariates", "old"]
    assert "add --blank-is-no old" in refusal(data, tmp_path, *flags)
    design = designed(data, tmp_path, *flags, "--blank-is-no", "old")[1]
    plain = saved(frame.assign(old=frame.old.notna() * 1), tmp_path)
    assert design["mediator"] == designed(plain, tmp_path, *flags)[1]["mediator"]


def test_blanks_join_a_no_and_leave_na_and_empty_rows_alone(tmp_path):
    lines = (CASES / "blank-flag.csv").read_text().splitlines()
    lines[1:3] = ["0,N,0.3", "1,NA,2.3"]
    data = tmp_path / "flags.csv"
    data.write_text("\n".join([f"{line},x" for line in lines] + [",,,a remark"]))
    result, design = designed(data, tmp_path, *roles("COMPLFL", "CHG"), "--blank-is-no", "COMPLFL")
    assert 'COMPLFL: "N" (59), "Y" (40); 1 missing.' in result.stdout
    assert (design["pilot"]["rows_used"], design["pilot"]["rows_left_out"]) == (arms(50, 49), 1)


@pytest.mark.parametrize(
    ("name", "message"), [("CHG", "needs one level that means yes"), ("arm", 'names "arm"')]
)
def test_blank_is_no_is_for_flags_only(name, message, tmp_path):
    flags = [*roles("COMPLFL", "CHG"), "--blank-is-no", name]
    assert message in refusal(CASES / "blank-flag.csv", tmp_path, *flags)


@pytest.mark.parametrize("flags", [[], ["--id", "site,id"]])
@pytest.mark.parametrize("order", [["site", "id", "week"], ["week", "id", "site"]])
def test_visits_under_ids_that_restart(flags, order, tmp_path):
    frame, named = case("nested-id").sort_values(order), [*roles("coping", "pain"), *flags]
    assert "36 of 36 ids have more" in refusal(saved(frame, tmp_path), tmp_path, *named)
    result, design = designed(saved(frame[frame.week == 12], tmp_path), tmp_path, *named)
    assert design["pilot"]["rows_used"] == arms(23, 13)
    assert "repeat" not in warnings_of(result)


def test_visits_under_ids_that_restart_in_a_column_with_any_name(tmp_path):
    data = saved(case("nested-id").rename(columns={"site": "region"}), tmp_path)
    message = refusal(data, tmp_path, *roles("coping", "pain"))
    assert 'id 1 is on lines 2 to 5, with week "0", "4", "8" and "12"' in message


@pytest.mark.parametrize(
    ("heading", "place", "warns"), [("student", 0, False), ("stuid", 3, False), ("X", 0, True)]
)
def test_rows_that_repeat_under_unique_ids(heading, place, warns, tmp_path):
    frame = case("comma-name").iloc[[*range(40), *range(8)], :3]
    frame.insert(place, heading, range(1, 49))
    result, _ = designed(saved(frame, tmp_path), tmp_path, *roles("m", "y"))
    assert ("8 rows repeat" in warnings_of(result)) == warns


@pytest.mark.parametrize(
    "flags",
    [
        ["--covariates", "Age, years,Height, years"],
        ["--covariates", "age,years", "--covariate", "Height, years"],
        ["--covariate", "Age, years", "--covariate", "Height, years", "--continuous", "Age, years"],
    ],
)
@pytest.mark.parametrize("suffix", ["csv", "xlsx"])
def test_commas_in_names(flags, suffix, tmp_path):
    frame = case("comma-name").assign(**{"Height, years": np.arange(40) * 7 % 19})
    design = designed(saved(frame, tmp_path, suffix), tmp_path, *roles("m", "y"), *flags)[1]
    assert design["analysis"]["covariates"] == ["Age, years", "Height, years"]


def test_a_list_is_split_when_each_piece_is_a_column(tmp_path):
    frame = case("comma-name").assign(Age=np.arange(40) % 7, years=np.arange(40) * 7 % 19)
    for flag, names in [("--covariates", ["Age", "years"]), ("--covariate", ["Age, years"])]:
        design = designed(saved(frame, tmp_path), tmp_path, *roles("m", "y"), flag, "Age, years")[1]
        assert design["analysis"]["covariates"] == names


def test_the_allocation_is_as_randomized_and_attrition_is_offered_by_arm(tmp_path):
    data, flags = CASES / "allocation.csv", roles("activity", "mood")
    result, design = designed(data, tmp_path, *flags)
    assert design["design"]["allocation"] == arms(60, 60)
    assert "--attrition 0.033:0.32: " in result.stdout  # 2 of 60, and 19 of 60
    assert "# attrition = { control = 0.033, treated = 0.32 }" in (
        tmp_path / "calibrated.toml"
    ).read_text("utf-8")
    design = designed(data, tmp_path, *flags, "--attrition", "0.033:0.32")[1]
    assert design["design"]["attrition"] == arms(0.033, 0.32)
    assert "--attrition" in refusal(data, tmp_path, *flags, "--attrition", "0.1:most")


def test_a_direct_effect_whose_sign_is_not_the_pilots(tmp_path):
    frame = case("direct-sign").assign(age=np.arange(120) * 7 % 31)
    flags = [*roles("marker", "died"), "--time", "months", "--follow-up", 24, "--covariates"]
    message = warnings_of(designed(saved(frame, tmp_path), tmp_path, *flags, "severity")[0])
    assert "ζ(1) is −0.0489 in the design and +0.126 in the pilot" in message
    assert "δ" not in message
    imbalance = "imbalance in severity (a mean of 0.209 under control, and −0.19 under treatment)"
    assert imbalance in message
    assert imbalance in warnings_of(
        designed(saved(frame, tmp_path), tmp_path, *flags, "age,severity")[0]
    )


@pytest.mark.slow
def test_an_effect_that_varies_more_than_the_model_allows(tmp_path):
    flags = [*roles("mid", "end"), "--test", "joint", "--covariates", "base", "--adjust"]
    data = CASES / "direct-size.csv"
    result, _ = designed(data, tmp_path, *flags, "--estimands", "nde_control", bootstrap=500)
    needed = re.search(r"ζ\(0\) is .* about (\d+) analyzed, and not 170", warnings_of(result))
    # From 10,000 resamples in R. Ours are 2,500, whose variance has an error of 3%.
    assert int(needed[1]) == pytest.approx(265, rel=0.07)
    result, _ = designed(data, tmp_path, *flags, "--estimands", "ate", bootstrap=500)
    assert not warnings_of(result)


@pytest.mark.slow
def test_resamples_with_no_event_do_not_count_as_variance(tmp_path):
    flags = [*roles("m", "e"), "--time", "t", "--follow-up", 12]
    result, _ = designed(CASES / "build-crash.csv", tmp_path, *flags, bootstrap=1000)
    assert not warnings_of(result)

"""What a lay reader would be left believing. Chances come from `calculate` on a restated design."""

import json
import tomllib

import pytest

import medreport
from medreport.planning.calibration import calibrated
from tests.support import BINARY, CONTINUOUS, COX, LINEAR, LOGISTIC, ROOT, changed, prose, text_of


def example(name):
    stated = tomllib.loads((ROOT / f"examples/{name}.toml").read_text("utf-8"))
    return {key: table for key, table in stated.items() if key not in ("simulation", "scenarios")}


def chance(design, estimand, planned_n):
    result = medreport.calculate(changed(design, design__planned_n=planned_n)).results[estimand]
    return f"about {result.power_at_planned_n:.0%}"


def test_a_direct_effect_that_the_size_does_not_cover_has_its_chance(tmp_path):
    design = example("heart-failure")
    said = "not chosen for the direct effect: its chance of being detected is "
    assert said + chance(design, "nde_control", 1022) in prose(design, tmp_path, "ethics")
    assert said not in prose(example("diabetes"), tmp_path, "ethics")


def test_the_worst_error_is_told_where_weaker_paths_do_not_show_it(tmp_path):
    design = example("knee-pain")
    before, after = (
        chance(changed(design, effects__ate=ate), "nde_control", 454) for ate in (-8, -6.4)
    )
    assert (
        "The worst was in the size of the overall effect: the chance of detecting the direct "
        f"effect would fall from {before} to {after}."
    ) in prose(design, tmp_path, "ethics")


def test_the_protocol_tells_of_a_change_that_would_let_a_direct_effect_set_the_size(tmp_path):
    design = example("hypertension")
    needed = medreport.calculate(changed(design, effects__ate=-3.6)).recommendation.randomized.total
    said = f"would need {needed:,} participants in place of 770, and ζ(0) would set the size"
    assert said in prose(design, tmp_path, "protocol")


@pytest.mark.parametrize(
    ("doubted", "named"),
    [
        (["sleep"], "nightly sleep at 8 weeks"),
        (["sleep", "activity"], "each of 2 of the steps"),
        (["sleep", "activity", "rumination"], "each earlier step"),
    ],
)
def test_assurance_names_only_the_mediators_in_doubt(doubted, named, tmp_path):
    design = example("depression")
    slopes = {entry["id"]: entry["mediator_effect"] for entry in design["mediators"]}
    ranges = {
        name: {"mediator_effect": {"low": slopes[name] - 0.05, "high": slopes[name] + 0.05}}
        for name in doubted
    }
    said = prose(design | {"uncertainty": {"mediators": ranges}}, tmp_path, "ethics")
    assert f"our doubt about how much {named} matters, taking" in said


def test_assurance_names_the_effect_that_loses_most(tmp_path):
    said = prose(example("diabetes"), tmp_path, "ethics")
    (path,) = tmp_path.glob("*.audit.json")
    left = json.loads(path.read_bytes())["assurance"]["nie_treated"]
    fall = f"its chance would fall from more than 99% to about {left:.0%}"
    assert f"That doubt costs the indirect effect more: {fall}" in said


@pytest.mark.parametrize("design", [CONTINUOUS, BINARY, LINEAR, LOGISTIC, COX])
def test_the_panels_caption_says_whether_the_total_effect_stays(design, tmp_path):
    laws = calibrated(medreport.load(design).tables).laws
    stays = laws.rescaled(mediator_effect=1.5).targets.total == pytest.approx(laws.targets.total)
    said = "varies, the total effect stays as stated"
    built = medreport.build(design, tmp_path, formats="html")
    assert (said in text_of(built.document_paths[0])) == stays


@pytest.mark.parametrize(("name", "cautioned"), [("actg175", True), ("relapse", False)])
def test_the_reader_is_sent_to_cautions_only_if_they_are_printed(name, cautioned, tmp_path):
    said = prose(example(name), tmp_path, "ethics")
    assert ("statement ends with" in said, " to note." in said) == (cautioned, cautioned)


def test_a_warning_that_the_grant_omits_does_not_crowd_out_the_worst_error(tmp_path):
    assert "at 57% in place of 60%" in prose(example("relapse"), tmp_path, "grant")

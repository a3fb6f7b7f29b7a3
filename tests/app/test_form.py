"""The form, through the replies that the page gets."""

import copy
import difflib
import tomllib
from functools import cache
from itertools import product

import pytest
import tomlkit

import medreport
from medreport.app.entries import shape_of, value_of
from medreport.app.form import Form
from medreport.app.worksheet import Worksheet
from medreport.core.errors import InputError
from medreport.design.schema import DECLARED, INPUT_TABLES
from medreport.estimators.registry import TYPES
from medreport.keys.key import generic
from medreport.pipeline.starting import starter_text
from tests.app.support import Session, example
from tests.support import CONTINUOUS, EXAMPLES, PILOT, changed

SAMPLES = {
    "number": ("7", 7),
    "numbers": ("0.3, 0.7", [0.3, 0.7]),
    "matrix": ("1 0.2\n0.2 1", [[1, 0.2], [0.2, 1]]),
    "lines": ("a\nb, c", ["a", "b, c"]),
    "choices": ("ate", ["ate"]),
    "text": ("xy", "xy"),
    "passage": ("x y", "x y"),
    "date": ("2 March 2027", "2 March 2027"),
}


def starters():
    for choices in product(*TYPES.values(), (1, 2), (False, True), (False, True)):
        try:
            yield starter_text(*choices)
        except InputError:  # No such model.
            continue


def test_every_declared_key_can_be_set_in_the_form():
    left, opened = dict(DECLARED), cache(Session)
    assert {key.table for key in left.values()} >= set(INPUT_TABLES)
    for text in starters():
        if not left:
            break
        sheet = Worksheet(tomllib.loads(text))
        fields = Form(sheet, (), []).fields if {s.key.name for s in sheet.slots} & set(left) else ()
        offered = (slot for field in fields for slot in field.ways or [field.slot])
        for slot in (slot for slot in offered if slot.key.name in left):
            assert_can_be_set(copy.copy(opened(text)), slot)
            del left[generic(slot.whole_name)]
    assert list(left) == []


def assert_can_be_set(session, slot):
    name, widget = slot.name, slot.shape.widget
    for old in session.form.xpath("//*[@data-way][*/@value=$n][@data-way!=$n]/@data-way", n=name)[
        :1
    ]:
        session.do("way", old, name)
    if widget == "tables":
        session.do("add", name)
        name, widget = [n for n in session.shown if n.startswith(f"{name}.#")][-1], "text"
    name = name if name in session.shown else f"{name}.control"
    if widget == "choice":
        typed = session.options(name)[-1]
        expected = int(typed) if typed.isdigit() else typed
    else:
        typed, expected = SAMPLES[widget]
    session.type(name, typed)
    name = "mediators.xy.id" if name.startswith("mediators") and name.endswith(".id") else name
    assert Worksheet(session.content).get(name) == expected, name


@pytest.mark.parametrize("path", EXAMPLES, ids=lambda path: path.stem)
def test_typing_each_value_again_changes_nothing(path):
    session = Session(text := path.read_text("utf-8"))
    for box in session.form.xpath("//input[@class='number'][@value!='']")[-4:]:
        assert session.type(box.name, box.value).text == text


@pytest.mark.parametrize(
    ("key", "typed", "value"),
    [
        ("design.attrition", "0,15", 0.15),
        ("design.attrition", "12,5 %", 0.125),
        ("design.attrition", ".2", 0.2),
        ("design.alpha", "0,025", 0.025),
        ("effects.nie", "−1,25", -1.25),
        ("outcome.sd", "1,400", "1,400"),
        ("outcome.sd", "1,400.5", 1400.5),
        ("outcome.sd", "15%", "15%"),
        ("outcome.sd", "1,2,3", "1,2,3"),
        ("design.planned_n", "1,400", 1400),
        ("design.planned_n", "12 000", 12000),
        ("mechanism.shifts", "0,2 0,35", [0.2, 0.35]),
        ("mechanism.shifts", "0.2,0.35", [0.2, 0.35]),
        ("mechanism.shifts", "0,2; 30 %", [0.2, 0.3]),
        ("design.mediator_correlation", "0,3", 0.3),
    ],
)
def test_a_number_is_read_as_typed(key, typed, value):
    assert value_of(typed, shape_of(DECLARED[key])) == value


def test_a_keystroke_changes_one_line_and_gives_the_apis_answer():
    session = Session(before := example("hypertension")).type("mediator.prevalence.treated", "60%")
    lines = difflib.ndiff(before.splitlines(), session.text.splitlines())
    assert [line for line in lines if line[0] == "+"] == [
        "+ prevalence = { control = 0.35, treated = 0.60 }"
    ]
    assert session.reply["total"] == medreport.calculate(session.content).verdict.randomized.total
    assert "form" not in session.reply


@pytest.mark.parametrize(
    ("name", "typed", "field", "words"),
    [
        ("outcome.sd", "1,400", "outcome.sd", "Is this 1.400 or 1400?"),
        ("outcome.sd", "fifteen", "outcome.sd", "This is not a number."),
        ("outcome.sd", "", "outcome.sd", "Enter a value."),
        ("design.power", "80", "design.power", "For 80%, write 0.8 or 80%."),
        ("mediator.prevalence.treated", "", "mediator.prevalence", "Enter a value"),
        ("effects.nie", "-30", "effects.nie", "“Indirect effect” can run from -6.36 to 6.36"),
        ("uncertainty.effects.nie.low", "3", "effects.nie", "Its 95% range: Its low end"),
    ],
)
def test_bad_input_appears_at_its_field_and_is_kept(name, typed, field, words):
    session = Session(example("hypertension")).type(name, typed)
    assert words in session.errors[field]
    assert "parts" not in session.reply
    assert Session(session.text).form.xpath("//*[@name=$name]/@value", name=name) == [typed]


def test_an_error_with_no_field_names_its_line_and_can_be_removed():
    session = Session(example("insomnia").replace("sd = 6", "sd = 6\ncolour = 1"))
    (complaint,) = session.reply["complaints"]
    assert session.text.splitlines()[complaint["line"] - 1] == "colour = 1"
    assert session.do("remove", complaint["control"]).text == example("insomnia")


def test_text_that_is_not_toml_is_kept_and_takes_no_edit():
    broken = example("insomnia").replace("sd = 6", "sd = = 6")
    session = Session(example("insomnia")).do("text", text=broken).do("set", "outcome.sd", "5")
    assert session.text == broken
    assert [each["line"] for each in session.reply["complaints"]] == [35]


@pytest.mark.parametrize(
    "name", ["smoking", "knee-pain", "depression", "insomnia", "heart-failure", "relapse", "copd"]
)
def test_another_way_to_state_an_input_keeps_the_size(name):
    first = Session(example(name))
    stated = Worksheet(first.content)
    for old in [n for n in first.form.xpath("//@data-way") if stated.get(n) is not None][:6]:
        if stated.slot_of(old).group == "outcome baseline":  # These are different analyses.
            continue
        for new in set(first.ways(old)) - {old}:
            session = Session(first.text).do("way", old, new)
            assert Worksheet(session.content).get(new) is not None, (old, new)
            assert session.errors == {}, (old, new)
            assert abs(session.reply["total"] - first.reply["total"]) <= 2, (old, new)


def test_a_converted_value_is_the_one_worked_out_by_hand_and_takes_its_source():
    session = Session(example("hypertension")).do("way", "effects.nie", "effects.mediator_effect")
    assert session.content["effects"] == {"ate": -4.5, "mediator_effect": -1 / 0.2}
    assert "mediator_effect" in session.content["sources"]["effects"]
    session = Session(example("diabetes"))
    session.do("way", "effects.odds_ratio", "outcome.probability.treated")
    treated = 2.1 * 0.18 / (0.82 + 2.1 * 0.18)
    assert session.content["outcome"]["probability"] == pytest.approx(
        {"control": 0.18, "treated": treated}, rel=1e-5
    )
    assert "odds_ratio" not in session.content["effects"]


def test_a_value_that_cannot_be_converted_is_asked_for():
    session = Session(example("hypertension"))
    session.do("way", "outcome.score_correlation", "outcome.baseline_correlation")
    assert "please enter it" in session.reply["notices"][0]
    assert session.errors == {"outcome.baseline_correlation": "Enter a value."}


def test_standardized_values_stand_beside_their_fields():
    notes = Session(example("insomnia")).reply["notes"]
    assert notes["mediator.shift"] == "= −0.4 SDs of the mediator"  # −4 / 10
    assert notes["effects.ate"] == "= −0.3 SDs of the outcome"  # −1.8 / 6
    notes = Session(example("diabetes")).reply["notes"]
    assert notes["effects.mediator_odds_ratio"] == f"= {1.07**6:.2g} per SD of the mediator"


def test_only_what_applies_is_offered():
    session = Session(example("practices"))
    assert {"cluster.size", "cluster.planned"} <= set(session.shown)
    foreign = {
        "design.planned_n",
        "outcome.sd",
        "outcome.unit",
        "mechanism.power",
        "analysis.errors",
    }
    assert foreign.isdisjoint(session.shown)
    assert Session(example("diabetes")).options("analysis.total_test") == ["", "z", "chi-square"]
    assert "mediator.r_squared" in session.reply["hidden"]


def test_the_first_choices_lead_from_one_working_starter_to_another():
    session = Session(starter_text(None, "continuous")).type("outcome.type", "time-to-event")
    session.type("mediator.type", "continuous").do("aim", text="secondary").do("add", "mediators")
    assert session.text == starter_text("continuous", "time-to-event", 2, secondary=True)


def test_a_real_design_that_changes_type_gets_no_invented_value():
    session = Session(example("hypertension")).type("outcome.type", "binary")
    assert "Outcome SD" in session.reply["notices"][0]
    assert session.content["effects"] == {}
    assert set(session.errors) == {"outcome.probability.control", "effects.nie"}
    session.type("outcome.probability.control", "0.3").do(
        "way", "effects.ate", "effects.odds_ratio"
    )
    session.type("effects.odds_ratio", "1.8").type("effects.nie", "0.03")
    assert session.errors == {}
    assert session.content["trial"] == Session(example("hypertension")).content["trial"]


def test_a_mediator_can_be_added_renamed_and_removed():
    session = Session(example("diabetes"))
    before, total = session.content, session.reply["total"]
    session.do("add", "mediators").type("mediators.m1.id", "Weight")
    assert session.content["mediators"][0]["mediator_odds_ratio"] == 1.07
    assert "mediator_odds_ratio" in session.content["uncertainty"]["mediators"]["weight"]
    assert "must be one plain word" in session.type("mediators.m2.id", "weight").reply["notices"][0]
    assert "mediators.m2.shift" in session.errors
    session.do("remove", "mediators.m2")
    assert (session.content, session.reply["total"]) == (before, total)


def test_a_pinned_variant_becomes_a_scenario_with_its_own_size():
    pinned = example("diabetes")
    session = Session(pinned).type("mediator.shift", "2").type("design.attrition", "")
    variant = session.reply["total"]
    session.do("scenario", "Less", pinned, ["keeps_pinned"])
    assert session.text.startswith(pinned)
    expected = {"name": "Less", "design": {"attrition": 0}, "mediator": {"shift": 2}}
    assert session.content["scenarios"] == [expected]
    scenario = medreport.load(session.content).scenarios[0].tables
    assert scenario.mediator.shift == 2 != variant != session.reply["total"]


def test_a_variant_that_no_scenario_can_state_is_refused():
    session = Session(pinned := example("diabetes")).type("mediator.r_squared", "")
    variant = session.text
    session.do("scenario", "None", pinned, ["keeps_pinned"])
    assert session.text == variant
    assert "not remove it" in session.reply["notices"][0]


def test_any_edit_to_a_design_of_the_wrong_shape_gets_a_reply():
    for table, value in product([*CONTINUOUS, "mediators", "sources", "scenarios"], ["[[1]]"]):
        session = Session(f"{table} = {value}\n")
        for name in ["outcome.sd", "mediator.type", "sources.outcome.sd", "design.randomization"]:
            assert session.do("set", name, "cluster").reply["complaints"]
        assert session.do("add", "mediators").do("aim", text="secondary").reply["complaints"]


def test_a_source_follows_its_effect_through_every_way_to_state_it():
    session = Session(example("diabetes")).type("uncertainty.effects.odds_ratio.low", "1.5")
    session.type("uncertainty.effects.odds_ratio.high", "3")
    sources = Session(example("diabetes")).content["sources"]
    ways = [
        "effects.odds_ratio",
        "effects.risk_ratio",
        "outcome.probability.treated",
        "effects.ate",
    ]
    for old, new in zip(ways, [*ways[1:], ways[0]], strict=True):
        assert session.do("way", old, new).errors == {}
        assert Worksheet(session.content).get(f"sources.{new}") == sources["effects"]["odds_ratio"]
    assert session.content["effects"]["odds_ratio"] == 2.1
    assert session.content["sources"]["outcome"]["probability"] == {
        "control": sources["outcome"]["probability"]
    }


def test_a_value_is_not_converted_or_lost_while_another_is_wrong():
    session = Session(example("diabetes")).type("mediator.shift", "")
    text = session.text
    assert session.do("way", "effects.odds_ratio", "effects.risk_ratio").text == text
    assert "no errors" in session.reply["notices"][0]


def test_the_first_choices_keep_an_edit_to_the_trial_and_still_give_an_answer():
    session = Session(starter_text(None, "continuous")).type("design.power", "0.9")
    session.type("mediator.type", "continuous")
    assert session.text == starter_text("continuous", "continuous").replace("r = 0.80", "r = 0.9")


def test_a_planned_size_that_is_too_small_for_the_total_effect_is_marked():
    session = Session(example("insomnia")).type("design.planned_n", "200")
    power = medreport.calculate(session.content).verdict.effects["ate"].power
    assert f"only {100 * power:.1f}% power" in session.reply["parts"]["answer"]


def test_follow_up_can_be_left_out_and_added_again():
    session = Session(example("heart-failure")).do("follow-up")
    assert "follow_up" not in session.content
    assert "follow_up.minimum" not in session.shown
    assert session.errors == {}
    session.do("follow-up", text="yes")
    assert {"follow_up.unit", "follow_up.at", "follow_up.minimum"} <= set(session.errors)


@pytest.mark.parametrize(("unit", "recruitment"), [("months", 24), ("days", 0)])
def test_a_pilots_risks_come_with_their_own_time_and_leave_the_trials_schedule(unit, recruitment):
    own = CONTINUOUS | {
        "outcome": {"type": "time-to-event", "probability": {"control": 0.4, "treated": 0.3}},
        "effects": {"mediator_hazard_ratio": 0.6},
        "follow_up": {"unit": "months", "at": 12, "recruitment": 24, "minimum": 6},
    }
    timing = {"unit": unit, "at": 36, "recruitment": 0, "minimum": 36}
    pilot = changed(own, outcome__probability__control=0.7, follow_up=timing, pilot=PILOT)
    names = [f"outcome.probability.{arm}" for arm in ("control", "treated")]
    session = Session(tomlkit.dumps(own)).do("pilot", text=tomlkit.dumps(pilot), names=names)
    found = session.content["follow_up"]
    assert (found["unit"], found["at"], found["recruitment"]) == (unit, 36, recruitment)
    assert session.content["outcome"]["probability"]["control"] == 0.7


def test_a_reliability_is_converted_with_the_sd_that_it_is_a_share_of():
    session = Session(example("diabetes")).type("mediator.reliability", "0.8")
    total = session.reply["total"]
    session.do("way", "mediator.sd", "mediator.residual_sd")
    assert session.content["mediator"]["reliability"] == pytest.approx(1 - 0.2 / 0.85, rel=1e-5)
    assert session.reply["total"] == total


def test_a_binary_mediator_keeps_its_own_fields_among_several_and_alone_again():
    session = Session(example("hypertension")).do("add", "mediators")
    assert {"mediators.m1.prevalence.treated", "mediators.m2.shift"} <= set(session.shown)
    assert {"mediators.m1.shift", "mediators.m2.prevalence.treated"}.isdisjoint(session.shown)
    session.type("mediators.m2.type", "binary")
    assert "mediators.m2.prevalence" in session.errors
    mediator = session.do("remove", "mediators.m2").content["mediator"]
    assert mediator == Session(example("hypertension")).content["mediator"]


def test_the_estimator_of_a_binary_mediator_can_be_changed():
    session = Session(example("hypertension"))
    assert session.options("analysis.method") == ["", "rmpw", "baron-kenny"]
    session.type("analysis.method", "baron-kenny")
    assert (session.errors, "score_correlation" in session.text) == ({}, False)

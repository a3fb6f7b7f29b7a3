"""The designs that `init` writes."""

import re
import tomllib

import pytest

import medreport
from medreport.pipeline.starting import starter_text
from tests.support import run, saved

OUTCOMES = ["continuous", "binary", "time-to-event", "count", "ordinal"]
STARTERS = (
    [("binary", outcome, 1, False) for outcome in OUTCOMES]
    + [
        ("continuous", outcome, mediators, cluster)
        for outcome in OUTCOMES
        for mediators in (1, 2, 6, 7, 12)  # The values change above six mediators.
        for cluster in (False, True)
        if not (cluster and outcome not in OUTCOMES[:2])
    ]
)
STARTERS += [*(("binary", each, 1, True) for each in OUTCOMES[:2]), ("binary", "count", 2, False)]


def starter(folder, *choices):
    saved(starter_text(*choices), folder, "new.toml")
    return folder / "new.toml"


@pytest.mark.parametrize("choices", STARTERS, ids=str)
def test_a_starter_is_sized_for_indirect_effects_alone_and_has_no_warning(choices, tmp_path):
    found, mediators = medreport.calculate(starter(tmp_path, *choices)), choices[2]
    each = tuple(f"nie_via_habit{number + 1}" for number in range(mediators))
    assert found.estimands == (each if mediators > 1 else ("nie_treated",))
    assert found.verdict.warnings == ()


@pytest.mark.parametrize("choices", [each for each in STARTERS if each[2] < 3], ids=str)
def test_a_secondary_starter_is_sized_by_the_total_effect_with_no_guess(choices, tmp_path):
    found = medreport.calculate(starter(tmp_path, *choices, True))
    assert (found.recommendation.estimand, found.verdict.warnings) == ("ate", ())
    assert [name for name, result in found.results.items() if result.effect] == ["ate"]
    assert len({cell.mediator for cell in found.mechanism.grid if cell.power}) == choices[2]


@pytest.mark.parametrize("secondary", [False, True])
@pytest.mark.parametrize(
    ("choices", "total_test", "errors"),
    [
        (("binary", "binary", 1, False), "chi-square", None),
        (("continuous", "continuous", 1, False), "t", "robust"),
        (("continuous", "time-to-event", 2, False), "log-rank", "robust"),
        (("continuous", "continuous", 1, True), None, None),
    ],
    ids=str,
)
def test_a_starter_names_its_analysis_and_offers_only_keys_that_it_can_use(
    choices, total_test, errors, secondary, tmp_path
):
    text = starter(tmp_path, *choices, secondary).read_text("utf-8")
    analysis = tomllib.loads(text)["analysis"]
    assert (analysis.get("total_test"), analysis.get("errors")) == (total_test, errors)
    offered = r"(?m)^# (?=(?:stratified_by|design_effect|mediator_missing|shifts|strengths) = )"
    text, count = re.subn(offered, "", text)
    assert count == (2 if choices[3] else 3) + 2 * secondary
    assert medreport.calculate(saved(text, tmp_path)).verdict.warnings == ()


def test_a_secondary_starter_takes_a_size_from_elsewhere_as_its_comment_says(tmp_path):
    assert run("init", tmp_path / "new.toml", "--secondary").exit_code == 0
    text = (tmp_path / "new.toml").read_text("utf-8")
    for old, new in [("# planned_n", "planned_n"), ("power = 0.90", ""), ("ate = -4.0", "")]:
        assert old in text
        text = text.replace(old, new)
    found = medreport.calculate(saved(text, tmp_path))
    assert (found.recommendation, found.verdict.randomized.total) == (None, 1200)


def test_a_continuous_mediator_has_one_slope_and_the_comments_changes_work(tmp_path):
    text = starter(tmp_path, "continuous", "continuous").read_text("utf-8")
    comments = " ".join(re.findall(r"(?m)^# (.*)", text))

    def calculated(old="", new=""):
        return medreport.calculate(saved(text.replace(old, new), tmp_path))

    one = calculated()
    method = re.search(r'differ by arm, write ("\w+")', comments)[1]
    two = calculated('method = "baron-kenny"', f"method = {method}")
    assert (one.planned_analysis, two.planned_analysis) == ("baron_kenny", "regression")
    assert one.recommendation.randomized.total < two.recommendation.randomized.total
    added = re.search(r'total effect too, add ("\w+") to the list', comments)[1]
    listed = calculated('["nie_treated"]', f'["nie_treated", {added}]').estimands
    assert listed == ("nie_treated", "ate")


@pytest.mark.slow
@pytest.mark.parametrize("choices", [each for each in STARTERS if each[2] < 3], ids=str)
def test_a_starter_builds_with_no_warning_about_its_numbers(choices, tmp_path):
    result = run("build", starter(tmp_path, *choices), "--format", "txt")
    assert (result.exit_code, "WARN" in result.stdout) == (0, False)

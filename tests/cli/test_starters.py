"""The designs that `init` writes."""

import re

import pytest

import medreport
from medreport.pipeline.starting import write_starter
from tests.support import run, saved

OUTCOMES = ["continuous", "binary", "time-to-event"]
STARTERS = [("binary", outcome, 1, False) for outcome in OUTCOMES] + [
    ("continuous", outcome, mediators, cluster)
    for outcome in OUTCOMES
    for mediators in (1, 2, 6, 7, 12)  # The values change above six mediators.
    for cluster in (False, True)
    if not (cluster and outcome == "time-to-event")
]


def starter(folder, *choices):
    write_starter(folder / "new.toml", *choices)
    return folder / "new.toml"


@pytest.mark.parametrize("choices", STARTERS, ids=str)
def test_a_starter_is_sized_for_indirect_effects_alone_and_has_no_warning(choices, tmp_path):
    found, mediators = medreport.calculate(starter(tmp_path, *choices)), choices[2]
    each = tuple(f"nie_via_habit{number + 1}" for number in range(mediators))
    assert found.estimands == (each if mediators > 1 else ("nie_treated",))
    assert found.verdict.warnings == ()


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
